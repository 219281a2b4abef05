"""Holds a proved inequality against the coefficients as the user wrote them, at a few points of each box."""

from __future__ import annotations

import sympy as sp
from flint import arb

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
            sample.hold_points("𝒜V + cV", _LeftSide(inequality, model, i), inequality.d)


class _LeftSide:
    def __init__(self, inequality: Inequality, model: Model, i: int) -> None:
        self._state, V = model.state, inequality.V[i]
        self._slopes = [derivative(V, x) for x in model.state]
        self._curvatures = [[derivative(slope, x) for x in model.state] for slope in self._slopes]
        jumps = (
            zip(finite_chain(model).rates[i], inequality.V, strict=True) if inequality.resting is None else ()
        )
        self._rest = sp.Add(inequality.c * V, *(rate * value for rate, value in jumps))
        self._switches = [branch.args[0] for branch in V.atoms(Branch)]

    def __call__(self, x: Coordinates, drift: list[arb], noise: list[arb]) -> arb:
        point, width = dict(zip(self._state, map(sp.Rational, x), strict=True)), len(noise) // len(x)
        if any(ball_at(switch, point).contains(0) for switch in self._switches):
            return arb.nan()
        total = sum(
            (b * ball_at(slope, point) for b, slope in zip(drift, self._slopes, strict=True)),
            ball_at(self._rest, point),
        )
        for j, row in enumerate(self._curvatures):
            for k, curvature in enumerate(row):
                if curvature != 0:
                    covariance = sum(
                        (noise[j * width + m] * noise[k * width + m] for m in range(width)), arb(0)
                    )
                    total += covariance * ball_at(curvature, point) / 2
        return total
