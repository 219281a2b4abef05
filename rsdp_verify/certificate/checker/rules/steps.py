"""The rules about a scheme. The step δ is one more variable of each inequality.

A θ-method follows U = Y − θδb(Y, i), with i the regime of the step before. Euler–Maruyama is θ = 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import factorial
from typing import Any

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.calculus.claims import Box
from rsdp_verify.certificate.checker.calculus.forms import (
    ONE,
    Form,
    Rewriting,
    as_form,
    call,
    power,
    total,
    variable,
)
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.translation import HALF, number, translated
from rsdp_verify.certificate.checker.document import REMEDY, Fields, Many, flag, fraction, one_of, read, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.rules.constants import bounded_matrix, combined, identity, paired
from rsdp_verify.certificate.checker.rules.facts import SCHEME, Fact, Steps
from rsdp_verify.certificate.checker.rules.gaps import (
    OUTCOMES,
    is_affine,
    is_constant,
    is_linear,
    motion,
    regions,
    symmetric,
    tangents_shape,
)
from rsdp_verify.certificate.checker.rules.system import Matrix, System, dot
from rsdp_verify.certificate.checker.syntax import Tree, parse
from rsdp_verify.errors import InputError

STEP = variable("the step")
DELTA = STEP.form
MAX_CELLS = 1000
THETA_METHODS = ("euler", "backward", "theta", "split_step")


def in_delta(text: Any, place: str) -> Form:
    """A sum of whole powers of `delta`. It is continuous, so what it meets almost everywhere it meets."""
    form = Rewriting({}, expand=True)(
        translated(parse(text, place, {"delta": Tree("variable", name=STEP.label)}, 2)[0]).form
    )
    if not form.atoms <= {STEP} or any(e.denominator > 1 for monomial, _ in form.terms for _, e in monomial):
        raise InputError(place, "this must be a sum of multiples of whole powers of delta", REMEDY)
    return form


def upper_end(text: Any, place: str) -> Fraction | None:
    return None if text == "inf" else fraction(text, place)


RANGE = {"from": fraction, "to": upper_end}


def between(cell: Fields) -> Box:
    require(cell["from"] >= 0, "no step is negative")
    return {STEP: (as_form(cell["from"]), None if cell["to"] is None else as_form(cell["to"]))}


def fact(name: str, start: Fraction, end: Fraction | None) -> Fact:
    require(end is None or start < end, "there are steps")
    return Fact(SCHEME, name, Steps(Real(start), None if end is None else Real(end)))


def solvable_shape(system: System) -> Fields:
    return {"to": upper_end, "beta?": fraction}


def solvable(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """y − θδb(y) is a homeomorphism if J + Jᵀ ⪯ β with θδβ < 2; or, for an affine b, if it is one-to-one."""
    end, one, cell = given["to"], identity(len(system.state)), between(given | {"from": Fraction(0)})
    require(system.is_whole_space, "the state ranges over the whole space")
    for i in system.regimes:
        if "beta" in given:
            room = combined((given["beta"], one), (-1, bounded_matrix(system[i], "drift_rate")))
            proof.positive(room, system.domain, f"J + Jᵀ ⪯ β in regime {i + 1}")
            require(
                given["beta"] <= 0 or (end is not None and system.theta * end * given["beta"] <= 2), "θδβ < 2"
            )
        else:
            J = motion(system, "pairs", i).drift
            require(is_constant(J), "the drift is affine")
            slope = combined((1, one), (DELTA * -system.theta, J))
            proof.positive(
                paired(slope, slope), cell, f"I − θδJ is invertible in regime {i + 1}", strict=True
            )
    yield fact("defined", Fraction(0), end)


def images(
    system: System, gauge: str, i: int, j: int, tangents: Sequence[Sequence[Fraction]] = ()
) -> tuple[Matrix, Matrix, list[Matrix]]:
    """Z before a step from i to j, its mean afterwards, and its noise. A tangent k gives ΔW the mean −δk."""
    theta, (Z, drift, _) = system.theta, motion(system, gauge, i)
    acting = i if theta == 0 or system.scheme == "split_step" else j
    _, later, noise = motion(system, gauge, acting)
    tilt = ((DELTA * -k, S) for k, S in zip(tangents[acting] if tangents else (), noise, strict=False))
    return (
        combined((1, Z), (DELTA * -theta, drift)),
        combined((1, Z), (DELTA * (1 - theta), later), *tilt),
        noise,
    )


def one_step(
    system: System,
    gauge: str,
    i: int,
    j: int,
    R: Sequence[Matrix],
    tangents: Sequence[Sequence[Fraction]] = (),
) -> tuple[Matrix, Matrix]:
    """ZᵀRZ before the step, and its mean afterwards."""
    before, after, noise = images(system, gauge, i, j, tangents)
    spread = ((DELTA, paired(S, S, R[j])) for S in noise)
    return paired(before, before, R[i]), combined((1, paired(after, after, R[j])), *spread)


def transitions(system: System, start: Fraction, order: int) -> Callable[[int, int], Form]:
    """P_ij(δ) for δ ≥ start, as Taylor's polynomial. The last coefficient is a mean over i of its values."""
    chain, time = system.model.chain, Real(start)

    @cache
    def column(j: int) -> list[list[Real]]:
        terms = [chain.evolve([Real(int(i == j)) for i in system.regimes], time)]
        for _ in range(order):
            terms.append(chain.generate(terms[-1]))
        return [
            *terms[:-1],
            [reals.between(reals.smallest(terms[-1]), reals.largest(terms[-1]))] * system.size,
        ]

    return lambda i, j: total(
        number(term[i], f"P {i} {j} {k}") * power(DELTA - start, k) * Fraction(1, factorial(k))
        for k, term in enumerate(column(j))
    )


def mean_over(P: Callable[[int, int], Form], i: int, values: Sequence[Matrix]) -> Matrix:
    """Σ_j P_ij values_j."""
    others = ((P(i, j), combined((1, M), (-1, values[i]))) for j, M in enumerate(values) if values[i] != M)
    return combined((1, values[i]), *others)


def cell_shape(system: System) -> Fields:
    def row(value: Any, place: str) -> Any:
        return read(value, system.each(in_delta) if isinstance(value, list) else in_delta, place)

    cell = RANGE | {
        "order": whole(0, 8),
        "margin": fraction,
        "metric?": system.each(symmetric(system, in_delta)),
    }
    return cell | {"factors?": system.each(row), "tangents?": tangents_shape(system), "grows?": flag}


def factors_shape(system: System) -> Fields:
    return {
        "gauge": one_of(*OUTCOMES),
        "radius?": fraction,
        "offset?": fraction,
        "cells": Many(cell_shape(system), 1, MAX_CELLS),
    }


def factors(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """On each cell of steps, ZᵀRZ falls in the mean; or it grows by the factors m_ij, and ΣμP log m < 0."""
    gauge, cells = given["gauge"], given["cells"]
    allowed = (*THETA_METHODS, *["projected"] * (not cells[0].get("grows")))
    require(system.is_whole_space and system.scheme in allowed, "the scheme is a θ-method on the whole space")
    require(gauge == "far" or given.keys().isdisjoint({"radius", "offset"}), "all states count")
    require(all(a["to"] == b["from"] for a, b in pairwise(cells)), "the cells leave no gap")
    for cell in cells:
        on_a_cell(system, given, cell, proof)
    is_square = gauge != "far" and not any("factors" in cell for cell in cells)
    grows = {cell.get("grows", False) for cell in cells}
    require(
        grows == {False} or (grows == {True} and is_square and is_linear(system)),
        "only a linear model is shown to grow",
    )
    name = "not mean_square_stable" if True in grows else "square_" * is_square + OUTCOMES[gauge]
    yield fact(name, cells[0]["from"], cells[-1]["to"])


def on_a_cell(system: System, given: Fields, cell: Fields, proof: Proof) -> None:
    """The margin keeps each inequality strict at the two ends, which the proof itself leaves out.

    For the gauge "far" it is enough to look beyond a `radius`, or to allow for an `offset` times δ.
    """
    gauge, boxes = given["gauge"], regions(system, given.get("radius"))
    spare = [(DELTA * given["offset"], [[ONE]])] if "offset" in given else []
    n, steps, words = len(system.state), between(cell), f"for δ from {cell['from']}"
    R, P = cell.get("metric", [identity(n)] * system.size), transitions(system, cell["from"], cell["order"])
    margin, logs = power(DELTA, -1 if cell["to"] is None else 1) * cell["margin"], []
    tangents, side = cell.get("tangents", ()), -1 if cell.get("grows") else 1
    require(cell["margin"] > 0 and ("factors" in cell or not tangents), "the margin is positive")
    require(system.scheme != "projected" or all(identity(n, M[0][0]) == M for M in R), "the metric is round")
    for i in system.regimes:
        proof.positive(
            combined((1, R[i]), (-cell["margin"], identity(n))), steps, f"R is positive definite {words}"
        )
        (before, *_), after = zip(
            *(one_step(system, gauge, i, j, R, tangents) for j in system.regimes), strict=True
        )
        row = cell["factors"][i] if "factors" in cell else ONE - margin * side
        if isinstance(row, Form):  # one factor for the mean over j
            row, after = [row], (mean_over(P, i, after),)
        for m, M in zip(row, after, strict=True):
            for box in boxes:
                proof.positive(
                    combined((m * side, before), (-side, M), *spare),
                    {**box, **steps},
                    f"a step from regime {i + 1} is within its factor {words}",
                )
            if "factors" in cell:
                proof.positive(m, steps, f"the factors are positive {words}", strict=True)
        if "factors" in cell:
            own = [[[call("log", m)]] for m in row]
            cost = DELTA * sum(k * k / 2 for k in (tangents[i] if tangents else ()))
            logs.append((mean_over(P, i, own) if row[1:] else own[0])[0][0] + cost)
    if logs:
        proof.positive(
            -dot(system.law, logs) - margin, steps, f"the mean logarithm of the factors is negative {words}"
        )


def pathwise_shape(system: System) -> Fields:
    slopes = {"drift": Many(fraction, 2), "noise": Many(Many(fraction, 2), system.model.noise_dimension)}
    shape = {"gauge": one_of("pairs", "origin"), "slopes": system.each(slopes), "grows?": flag}
    return shape | {"from": fraction, "small": fraction, "to": fraction}


def pathwise(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    """On a line one step multiplies Z by (c + √v N)/d, where the slopes lie in the ranges that are given.

    The mean logarithm of that is largest at a corner. Up to the `small` step it is taken with the cubic bound
    of `intervals.mean_log`, which vanishes with δ.
    """
    start, small, end, side = given["from"], given["small"], given["to"], -1 if given.get("grows") else 1
    allowed = (*THETA_METHODS, *["projected"] * (side > 0))
    require(
        system.is_whole_space and len(system.state) == 1 and system.scheme in allowed,
        "it is a θ-method on a line",
    )
    require(0 <= start <= small > 0, "the small step is positive")
    require(side > 0 or (start == small and is_affine(system)), "only an affine model is shown to grow")
    near, further, positives = [], [], []
    for i, slopes in enumerate(given["slopes"]):
        own = motion(system, given["gauge"], i)
        Z, parts = own.Z[0][0], [own.drift, *own.noise]
        for ((f,),), (lower, upper) in zip(parts, [slopes["drift"], *slopes["noise"]], strict=True):
            for room in (f - Z * lower, Z * upper - f):
                proof.positive(room * Z, system.domain, f"the slopes of regime {i + 1} lie in their ranges")
        cs = [DELTA * a * (1 - system.theta) + 1 for a in slopes["drift"]]
        ds = [DELTA * a * -system.theta + 1 for a in slopes["drift"]]
        vs = [
            DELTA * sum(max(lower, -upper, 0) ** 2 for lower, upper in slopes["noise"]),
            DELTA * sum(max(-lower, upper) ** 2 for lower, upper in slopes["noise"]),
        ]
        least, most = vs[0] * power(cs[1], -2), vs[1] * power(cs[0], -2)
        corners = dict.fromkeys((power(c, 2), v) for c in cs for v in vs)
        near.append(
            call("log", cs[1])
            - call("log", ds[1])
            + (most * most * (most * 5 + Fraction(21, 2)) - least) * HALF
        )
        further.append(call("meanlog", *(part for corner in corners for part in corner)) - call("log", ds[1]))
        positives.append((cs[0], ds[1]))
        require(side > 0 or (len(corners) == 1 and ds[0] == ds[1]), "the slopes are exact")
    for logs, lower, upper in ((near, start, min(small, end)), (further, max(start, small / 2), end)):
        if lower < upper:
            steps = between({"from": lower, "to": upper})
            for f in (f for c, d in positives for f in ([c, d] if logs is near else [d])):
                proof.positive(f, steps, "the logarithms are defined", strict=True)
            proof.positive(
                dot(system.law, logs) * -side, steps, "the mean logarithm has its sign", strict=True
            )
    yield fact(OUTCOMES[given["gauge"]] if side > 0 else "separates", start, end)
