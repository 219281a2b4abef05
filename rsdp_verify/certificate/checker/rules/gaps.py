"""How fast a quadratic form ZᵀR_iZ grows, under the diffusion and in one step of a scheme.

The *gauge* says what Z is. For "pairs" it is the gap of two paths, which moves by the Jacobians of b and σ.
For "origin" it is the state, which moves by b and σ themselves. "far" is the same, beyond a radius.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.forms import Form, as_form, total
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.document import (
    Fields,
    Many,
    Reader,
    as_it_is,
    flag,
    fraction,
    one_of,
    read,
)
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.rules.constants import combined, identity, paired
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, Fact
from rsdp_verify.certificate.checker.rules.system import Matrix, System, dot, sign

OUTCOMES = {"pairs": "contracts", "origin": "shrinks", "far": "returns"}


class Motion(NamedTuple):
    """dZ = drift dt + Σ noise_k dW_k. Each column is one direction that Z may have."""

    Z: Matrix
    drift: Matrix
    noise: list[Matrix]


def motion(system: System, gauge: str, i: int) -> Motion:
    own = system[i]
    if gauge == "pairs":
        return Motion(identity(len(own.state)), own.jacobian(own.drift), list(map(own.jacobian, own.columns)))
    Z, drift, *noise = ([[f] for f in v] for v in ([x.form for x in own.state], own.drift, *own.columns))
    return Motion(Z, drift, noise)


def is_constant(matrix: Matrix) -> bool:
    return not any("variable" in f.heads for row in matrix for f in row)


def is_affine(system: System) -> bool:
    motions = (motion(system, "pairs", i) for i in system.regimes)
    return system.is_whole_space and all(is_constant(M) for own in motions for M in (own.drift, *own.noise))


def is_linear(system: System) -> bool:
    return is_affine(system) and all(system[i].rests_at_zero for i in system.regimes)


def regions(system: System, radius: Fraction | None) -> list[Box]:
    require(
        radius is None or (radius >= 3 and system.is_whole_space), "far out is beyond 3, in the whole space"
    )
    return [system.domain] if radius is None else [system.cone(end, radius) for end in system.ends]


def symmetric(system: System, entry: Reader) -> Reader:
    """Reads a lower triangle, or one entry that stands for a multiple of the identity."""
    n = len(system.state)

    def matrix(value: Any, place: str) -> Matrix:
        if not isinstance(value, list):
            return identity(n, as_form(entry(value, place)))
        rows = [
            read(row, Many(entry, j + 1), place)
            for j, row in enumerate(read(value, Many(as_it_is, n), place))
        ]
        return [[as_form(rows[max(j, k)][min(j, k)]) for k in range(n)] for j in range(n)]

    return matrix


def tangents_shape(system: System) -> Many:
    return system.each(Many(fraction, system.model.noise_dimension))


def rates_shape(system: System) -> Fields:
    shape = {"gauge": one_of("pairs", "origin"), "rates": system.each(fraction), "grows?": flag}
    return shape | {"metric?": system.each(symmetric(system, fraction)), "tangents?": tangents_shape(system)}


def growth(system: System, gauge: str, i: int, R: Sequence[Matrix], tangents: Sequence[Fraction]) -> Matrix:
    """V = ZᵀRZ times a bound on the drift of log V. Noise qV adds −q²/2 ≤ k²/2 − kq, for any k.

    On a line the noise's own square is q²V/4. With tangents the two are then taken together: −q²/4 ≤ k² − kq.
    """
    Z, drift, noise = motion(system, gauge, i)
    is_joined = len(Z) == 1 and len(tangents) > 0
    terms: list[tuple[Form | Fraction | int, Matrix]] = (
        [] if is_joined else [(1, paired(S, S, R[i])) for S in noise]
    )
    for weight, part in [(Fraction(1), drift), *((-k, S) for k, S in zip(tangents, noise, strict=False))]:
        terms += [(weight, paired(Z, part, R[i])), (weight, paired(part, Z, R[i]))]
    terms += [(rate, paired(Z, Z, combined((1, R[j]), (-1, R[i])))) for j, rate in system.rates_from(i)]
    return combined(*terms, (total(as_form(k * k / (2 - is_joined)) for k in tangents), paired(Z, Z, R[i])))


def rates(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """log V grows at most at the rate λ_i, and Σμλ < 0. If V itself falls in every regime, so does its mean.

    If it `grows`, the λ_i are lower bounds, and none is negative.
    """
    gauge, R = given["gauge"], given.get("metric", [identity(len(system.state))] * system.size)
    side = -1 if given.get("grows") else 1
    for i, rate in enumerate(given["rates"]):
        Z, tangents = motion(system, gauge, i).Z, given["tangents"][i] if "tangents" in given else ()
        proof.positive(R[i], {}, "the metric is positive definite", strict=True)
        room = combined((rate * side, paired(Z, Z, R[i])), (-side, growth(system, gauge, i, R, tangents)))
        proof.positive(room, system.domain, f"the rate {rate} is a bound in regime {i + 1}")
    require(sign(dot(system.law, list(map(as_form, given["rates"])))) == -side, "the mean rate has its sign")
    is_square = "tangents" not in given and all(rate * side < 0 for rate in given["rates"])
    require(side > 0 or (is_square and is_linear(system)), "only a linear model is shown to grow")
    yield Fact(DIFFUSION, "square_" * is_square + OUTCOMES[gauge] if side > 0 else "not mean_square_stable")
