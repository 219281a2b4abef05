"""A test function of a countable chain: a weight ξ on the regimes under which the squared gap falls.

With M = J + Jᵀ + S, let ξM + Qξ ⪯ −λξ in every regime. Then E ξ|Z|² falls at the rate λ. If also JᵀJ ⪯ ℓ²,
Qξ ≤ Gξ and Q²ξ ≤ Kξ, a step multiplies it by at most exp(−δλ + δ²(ℓ² + ½K exp(δG))).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.forms import Form, as_form, power, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.translation import number
from rsdp_verify.certificate.checker.document import Fields, Many, as_it_is, fraction
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.rules.constants import bounded_matrix, combined, identity
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, Fact
from rsdp_verify.certificate.checker.rules.steps import fact
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.checker.rules.tail import LONGEST_HEAD, TailSystem, jumps_from


def weights_shape(system: System) -> Fields:
    steps = dict.fromkeys(("to", "ell_squared", "G", "K", "fastest"), fraction)
    return {
        "head": Many(fraction, 0, LONGEST_HEAD),
        "xi": as_it_is,
        "least": fraction,
        "decay": fraction,
        "steps?": steps,
    }


def weights(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """ξ has the values of `head` and then the formula `xi`. It is at least `least`, and λ is `decay`."""
    assert isinstance(system, TailSystem)
    require(system.is_whole_space, "the state ranges over the whole space")
    require(system.has_mean_size, "the far regimes have a rate at δ = 0")
    head, formula, steps = given["head"], system.formula(given["xi"], "xi"), given.get("steps")
    require(min(given["least"], given["decay"]) > 0, "ξ and λ are positive")
    # Beyond `near`, two jumps of fixed length meet only formulas.
    last = max(len(head), system.size - 1)
    near, rates = last + 2 * system.reach, [rate for _, rate in system.moves]
    confirm_regular([formula], system.beyond(len(head)), proof, "ξ")
    confirm_regular(rates, system.beyond(last), proof, "each rate")

    def xi(i: int) -> Form:
        return as_form(head[i - 1]) if i <= len(head) else system.at(i)(formula.form)

    def flow(f: Callable[[int], Form], i: int) -> Form:
        return total(
            number(q, f"q {i} {j}") * (f(j) - f(i)) for j, q in jumps_from(system.countable, i).items()
        )

    @cache
    def first(i: int) -> Form:
        return flow(xi, i)

    def confirm(i: int | None, box: Box, weight: Form, once: Form, twice: Form) -> None:
        own, where = (
            system[min(i or near, system.size) - 1],
            f"in regime {i}" if i else f"beyond regime {near}",
        )
        proof.positive(weight - given["least"], box, f"ξ stays away from 0 {where}")
        growth, bend = (f * power(weight, -1) for f in (once, twice))
        bounds = {"rate": -growth - given["decay"]} | (
            {"ell_squared": as_form(steps["ell_squared"])} if steps else {}
        )
        for kind, level in bounds.items():
            matrix = [[system.at(i)(f) if i else f for f in row] for row in bounded_matrix(own, kind)]
            room = combined((1, identity(len(matrix), level)), (-1, matrix))
            proof.positive(room, {**system.domain, **box}, f"the test function bounds {kind} {where}")
        for room in (-growth + steps["G"], -bend + steps["K"]) if steps else ():
            proof.positive(room, box, f"Qξ ≤ Gξ and Q²ξ ≤ Kξ {where}")

    for i in range(1, near + 1):
        confirm(i, {}, xi(i), first(i), flow(first, i))
    once = system.flow(formula.form, xi)
    confirm(None, system.beyond(near), formula.form, once, system.flow(once, first))
    yield Fact(DIFFUSION, "square_contracts")
    if steps:
        to, square, G, K = (Real(steps[key]) for key in ("to", "ell_squared", "G", "K"))
        require(
            system.scheme == "euler" and min(steps.values()) >= 0,
            "it is Euler–Maruyama, and no bound is negative",
        )
        require(to > reals.ZERO, "there are steps")
        if formula.form.rational is None or set(head) - {formula.form.rational}:  # Taylor's formula needs it
            proof.positive(
                -total(q.form for q in rates) + steps["fastest"], system.beyond(near), "the rates are bounded"
            )
        cost = to * (square + K * reals.exp(to * G) / reals.TWO)
        require(cost <= Real(given["decay"]), f"δ(ℓ² + ½K exp(δG)) ≤ λ at δ = {steps['to']}")
        yield fact("square_contracts", Fraction(0), steps["to"])
