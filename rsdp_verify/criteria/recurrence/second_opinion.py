"""Holds a proved inequality against the coefficients as the user wrote them, at a few points of each box."""

from __future__ import annotations

from collections.abc import Callable
from operator import mul

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.bounds.interior import Coordinates
from rsdp_verify.bounds.second_opinion import Sample
from rsdp_verify.criteria.recurrence.inequality import Inequality
from rsdp_verify.exact.enclose.expressions import derivative
from rsdp_verify.exact.enclose.points import ball_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.model import Model

MOST_POINTS = 48


def confirm(inequality: Inequality, model: Model) -> None:
    """Raises `Contradiction` if it fails at one of them."""
    regimes = range(len(model.regimes)) if inequality.resting is None else [inequality.resting]
    count = max(1, MOST_POINTS // (len(regimes) * len(inequality.boxes) * model.dimension))
    for i in regimes:
        for box in inequality.boxes:
            sample = Sample(model.regimes[i], box)
            sample.points = sample.points[:count]
            sample.hold_points("𝒜V + cV", _left_side(inequality, model, i), inequality.d)


def _left_side(inequality: Inequality, model: Model, i: int) -> Callable[..., arb]:
    """𝒜V + cV in regime i, from a point and the values of b and of σ, row by row."""
    V, state = inequality.V[i], model.state
    slopes = [derivative(V, x) for x in state]
    curvatures = {(j, k): derivative(slope, x) for j, slope in enumerate(slopes) for k, x in enumerate(state)}
    rates = finite_chain(model).rates[i] if inequality.resting is None else ()
    rest = sp.Add(inequality.c * V, *map(mul, rates, inequality.V))

    def value(x: Coordinates, drift: list[arb], noise: list[arb]) -> arb:
        point, sigma = (
            dict(zip(state, map(sp.Rational, x), strict=True)),
            arb_mat(len(x), len(noise) // len(x), noise),
        )
        if any(ball_at(branch.args[0], point).contains(0) for branch in V.atoms(Branch)):
            return arb.nan()
        covariance = sigma * sigma.transpose()
        first = (b * ball_at(slope, point) for b, slope in zip(drift, slopes, strict=True))
        second = (covariance[place] * ball_at(f, point) / 2 for place, f in curvatures.items() if f != 0)
        return sum((*first, *second), ball_at(rest, point))

    return value
