"""Lower ends from points. Floats choose the points, and balls confirm their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf
from operator import add, mul

import numpy as np
import sympy as sp
from flint import arb_mat

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import Point, in_order
from rsdp_verify.exact.enclose.float_intervals import Floats, float_ends
from rsdp_verify.exact.enclose.intervals import BITS, ball_span, end_number
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.forms import period
from rsdp_verify.exact.suprema.problem import Problem

FARTHEST = 1e9
_CLIMBERS, _TRIALS, _ROUNDS = 12, 16, 70


@lru_cache(maxsize=64)
def _steps(expressions: tuple[sp.Expr, ...]) -> list[tuple[sp.Expr, bool]]:
    return [(node, bool(node.free_symbols)) for node in in_order(expressions)]


def approximate(expressions: Sequence[sp.Expr], values: Mapping[sp.Symbol, Floats]) -> list[Floats]:
    """Smooth expressions in floats, with nan where they overflow or are undefined."""
    known = dict(values)
    shape = next(iter(values.values())).shape
    with np.errstate(all="ignore"):
        for node, varies in _steps(tuple(expressions)):
            if not varies:
                known[node] = np.full(shape, float_ends(node)[1])
            elif node.args:
                parts = [known[argument] for argument in node.args]
                if node.is_Add or node.is_Mul:
                    known[node] = reduce(add if node.is_Add else mul, parts)
                else:
                    name = (
                        "power" if node.is_Pow else "arctan" if node.func is sp.atan else node.func.__name__
                    )
                    known[node] = getattr(np, name)(*parts)
    return [known[expression] for expression in expressions]


class Sampler:
    """For a smooth problem. Points are columns, with one row for each of the problem's variables."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._expressions = [*(entry for row in problem.matrix for entry in row), *problem.constraints]
        self.random = np.random.default_rng(0)

    def matrices(self, points: Floats) -> tuple[Floats, Floats]:
        """The matrices, and which of them are finite and within the constraints."""
        size = self.problem.size
        values = np.array(
            approximate(self._expressions, dict(zip(self.problem.variables, points, strict=True)))
        )
        valid = (np.abs(values[: size * size]) < 1e140).all(axis=0) & (values[size * size :] > 0).all(axis=0)
        return np.where(valid, values[: size * size], 0.0).T.reshape(-1, size, size), np.asarray(valid)

    def heights(self, points: Floats) -> Floats:
        matrices, valid = self.matrices(points)
        values = np.linalg.eigvalsh(matrices)
        # Discounting the rounding error keeps a search from climbing on noise.
        return np.where(valid, values[:, -1] - 1e-14 * np.abs(values).max(axis=1), -inf)

    def _periods(self) -> Floats:
        """For each variable, a period of the sines and cosines if they share one, and otherwise 1."""
        waves = [node for node, _ in _steps(tuple(self._expressions)) if node.func in (sp.sin, sp.cos)]
        lengths = [[float_ends(period(waves, x) or sp.S.One)[1]] for x in self.problem.variables]
        return np.clip(lengths, 1 / FARTHEST, FARTHEST)

    def summits(self, budget: Budget) -> Floats:
        """A few local maxima, the highest first."""
        count = len(self.problem.variables)
        points = self.random.normal(size=(count, 1500)) * 10 ** self.random.uniform(-1.5, 2.5, size=1500)
        points[:, 1:500] *= 10 ** self.random.uniform(-2, 1, size=(count, 499))
        points[:, 0] = 0
        heights = self.heights(points)
        best = np.argsort(-heights, kind="stable")[:_CLIMBERS]
        points, heights, own = points[:, best], heights[best], np.arange(_CLIMBERS)
        steps, periods = np.full(_CLIMBERS, 0.3), self._periods()
        for _ in range(_ROUNDS):
            if budget.spent:
                break
            moves = self.random.normal(size=(count, _TRIALS, _CLIMBERS))
            moves[:, ::2] *= self.random.random((count, _TRIALS // 2, _CLIMBERS)) < 1.5 / count
            sizes = steps * 4 ** self.random.uniform(-1, 1, size=(_TRIALS, _CLIMBERS))
            trials = points[:, None] + moves * sizes * (np.abs(points) + 0.3)[:, None]
            trials[:, 0] = points * 4
            # Going out by whole periods keeps the waves at their peaks while the other terms saturate.
            leaps = periods * np.round(3 * points / periods) + periods * np.sign(points)
            trials[:, 1] = points + leaps * (self.random.random(points.shape) < 0.6)
            trials = np.clip(trials, -FARTHEST, FARTHEST)
            found = self.heights(trials.reshape(count, -1)).reshape(_TRIALS, _CLIMBERS)
            pick = found.argmax(axis=0)
            better = found[pick, own] > heights
            points, heights = (
                np.where(better, trials[:, pick, own], points),
                np.maximum(heights, found[pick, own]),
            )
            steps = np.minimum(np.where(better, sizes[pick, own], steps / 3), 1.0)
        return np.asarray(points[:, np.argsort(-heights, kind="stable")])

    def confirmed(self, point: Floats) -> Supremum:
        """A Rayleigh quotient at the point, which the essential supremum reaches by continuity."""
        exact = {
            x: end_number(Fraction(value))
            for x, value in zip(self.problem.variables, point.tolist(), strict=True)
        }
        size = self.problem.size
        vector = arb_mat(size, 1, np.linalg.eigh(self.matrices(point[:, None])[0][0])[1][:, -1].tolist())
        with precision(2 * BITS):
            balls = {x: to_ball(value) for x, value in exact.items()}
            values = [to_ball(expression, balls) for expression in self._expressions]
            if not all(limit > 0 for limit in values[size * size :]):
                return Supremum()
            row = vector.transpose()
            quotient = (row * arb_mat(size, size, values[: size * size]) * vector)[0, 0] / (row * vector)[
                0, 0
            ]
        with precision(64):
            return Supremum(end_number(ball_span(quotient)[0]), witness=exact)

    def improved(self, found: Supremum, chart: Point, values: Mapping[sp.Symbol, Floats]) -> Supremum:
        """`found`, raised by the best of some points that are given in a chart's coordinates."""
        points = np.array(approximate([chart[x] for x in self.problem.variables], values))
        heights = np.where(np.isfinite(points).all(axis=0), self.heights(points), -inf)
        lower = float_ends(found.lower)[1]
        return found.meet(self.confirmed(points[:, heights.argmax()])) if heights.max() > lower else found
