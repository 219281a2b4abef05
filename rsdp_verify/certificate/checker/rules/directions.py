"""A scheme on an affine model with additive noise, whose gap may shrink in no norm and yet on average.

F_i(z) = Σ_k w_ik log|T_kz|², with Σ_k w_ik = 1, is log|z|² plus a bounded function of the direction. If one
step lowers its mean from every direction, the gap falls exponentially.
"""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify.certificate.checker.calculus.forms import ONE, ZERO, Form, as_form, call, power, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.document import Fields, Many, fraction, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules import steps
from rsdp_verify.certificate.checker.rules.constants import identity, paired
from rsdp_verify.certificate.checker.rules.facts import Fact
from rsdp_verify.certificate.checker.rules.gaps import is_affine, motion
from rsdp_verify.certificate.checker.rules.system import System, dot


def directions_shape(system: System) -> Fields:
    term = {"weight": fraction, "T": Many(Many(fraction, len(system.state)), len(system.state))}
    return {
        "from": fraction,
        "to": fraction,
        "order": whole(0, 8),
        "margin": fraction,
        "F": system.each(Many(term, 1, 100)),
    }


def directions(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    noises = (f for i in system.regimes for S in motion(system, "pairs", i).noise for row in S for f in row)
    require(is_affine(system) and all(f == ZERO for f in noises), "the model is affine, with additive noise")
    require(system.scheme in steps.THETA_METHODS and given["margin"] > 0, "it is a θ-method, with a margin")
    require(all(sum(term["weight"] for term in F) == 1 for F in given["F"]), "the weights add up to 1")
    cell, P = steps.between(given), steps.transitions(system, given["from"], given["order"])
    for term in (term for F in given["F"] for term in F):
        term["T"] = T = [list(map(as_form, row)) for row in term["T"]]
        proof.positive(paired(T, T), {}, "each T is invertible", strict=True)

    def F(i: int, j: int, later: bool, z: list[Form]) -> Form:
        """Before a step from i to j, or after it."""
        before, after, _ = steps.images(system, "pairs", i, j)
        image = [dot(row, z) for row in (after if later else before)]
        return total(
            call("log", total(power(dot(row, image), 2) for row in term["T"])) * term["weight"]
            for term in given["F"][j if later else i]
        )

    one = [identity(len(system.state))] * system.size
    for i in system.regimes:
        for M in (M for j in system.regimes for M in steps.one_step(system, "pairs", i, j, one)):
            proof.positive(M, cell, "no step takes a gap to 0", strict=True)
        for x in system.state:  # the faces of a cube hold every direction
            z = [ONE if y == x else y.form for y in system.state]
            face = {y: (-ONE, ONE) for y in system.state if y != x}
            ((after,),) = steps.mean_over(P, i, [[[F(i, j, True, z)]] for j in system.regimes])
            room = F(i, i, False, z) - after - given["margin"]
            proof.positive(room, {**face, **cell}, f"F falls in a step from regime {i + 1}")
    yield steps.fact("contracts", given["from"], given["to"])
