"""Lower ends from points. Floats choose the points, and balls confirm their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from math import inf

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import Point, in_order
from rsdp_verify.exact.enclose.float_intervals import Floats, float_ends, float_span
from rsdp_verify.exact.enclose.intervals import BITS, WHOLE_LINE, ball_span, end_number
from rsdp_verify.exact.functions import FUNCTIONS, Walk
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.forms import period
from rsdp_verify.exact.suprema.numbers import float_number
from rsdp_verify.exact.suprema.problem import Problem, Rows

FARTHEST = 1e9
_CLIMBERS, _TRIALS, _ROUNDS, _STALL = 12, 16, 70, 12


class _Floats(Walk[Floats]):
    def leaf(self, node: sp.Expr) -> Floats:
        return np.full_like(next(iter(self.known.values())), float_ends(node)[1])

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Floats:
        return np.asarray(self(base) ** float_ends(exponent)[1])

    def function(self, node: sp.Expr) -> Floats:
        return np.asarray(getattr(np, FUNCTIONS[node.func].in_numpy)(self(node.args[0])))


def approximate(expressions: Sequence[sp.Expr], values: Mapping[sp.Symbol, Floats]) -> list[Floats]:
    """Smooth expressions in floats, with nan where they overflow or are undefined."""
    with np.errstate(all="ignore"):
        return list(map(_Floats(values), expressions))


class Sampler:
    """For a smooth problem. Points are columns, with one row for each of the problem's variables."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.random = problem, np.random.default_rng(0)
        self._entries = [entry for row in self._rows() for entry in row]
        self._expressions = [*self._entries, *problem.constraints]
        self.box = dict.fromkeys(problem.variables, WHOLE_LINE) | bounding_box(problem.constraints)

    def _rows(self) -> Rows:
        return self.problem.matrix

    def _tops(self, matrices: Floats) -> Floats:
        values = np.linalg.eigvalsh(matrices)
        # Discounting the rounding error keeps a search from climbing on noise.
        return np.asarray(values[:, -1] - 1e-14 * np.abs(values).max(axis=1))

    def _reached(self, guess: Floats, matrix: arb_mat) -> arb:
        """A Rayleigh quotient of the matrix, of which `guess` is an approximation."""
        row = arb_mat([np.linalg.eigh(guess)[1][:, -1].tolist()])
        return (row * matrix * row.transpose())[0, 0] / (row * row.transpose())[0, 0]

    def matrices(self, points: Floats) -> tuple[Floats, Floats]:
        """The matrices, and which of them are finite and within the constraints."""
        values = approximate(self._expressions, dict(zip(self.problem.variables, points, strict=True)))
        entries, limits = np.split(np.array(values), [len(self._entries)])
        valid = (np.abs(entries) < 1e140).all(axis=0) & (limits > 0).all(axis=0)
        return np.where(valid, entries, 0.0).T.reshape(points.shape[1], -1, self.problem.size), np.asarray(
            valid
        )

    def heights(self, points: Floats) -> Floats:
        matrices, valid = self.matrices(points)
        return np.where(valid, self._tops(matrices), -inf)

    def _into_box(self, points: Floats) -> Floats:
        """Folds points that are spread around the origin into the box."""
        low, high = np.array([float_span(ends) for ends in self.box.values()]).T[..., None]
        with np.errstate(invalid="ignore"):
            between = low + (high - low) * (1 + points / (1 + np.abs(points))) / 2
        above = np.where(high < inf, between, low + np.abs(points))
        return np.where(low > -inf, above, np.where(high < inf, high - np.abs(points), points))

    def _periods(self) -> Floats:
        """For each variable, a period of the sines and cosines if they share one, and otherwise 1."""
        waves = [node for node in in_order(self._expressions) if node.func in (sp.sin, sp.cos)]
        lengths = [[float_ends(period(waves, x) or sp.S.One)[1]] for x in self.problem.variables]
        return np.clip(lengths, 1 / FARTHEST, FARTHEST)

    def summits(self, budget: Budget, enough: float = inf) -> Floats:
        """A few local maxima, the highest first, or else the nearest points that are higher than enough."""
        count = len(self.problem.variables)
        points = self.random.normal(size=(count, 1500)) * 10 ** self.random.uniform(-1.5, 2.5, size=1500)
        points[:, 1:500] *= 10 ** self.random.uniform(-2, 1, size=(count, 499))
        points[:, 0] = 0
        points = self._into_box(points)
        heights = self.heights(points)
        if (is_enough := heights > enough).any():
            return np.asarray(points[:, is_enough][:, np.argsort(np.abs(points[:, is_enough]).max(axis=0))])
        best = np.argsort(-heights, kind="stable")[:_CLIMBERS]
        points, heights, own = points[:, best], heights[best], np.arange(_CLIMBERS)
        steps, periods = np.full(_CLIMBERS, 0.3), self._periods()
        records: list[float] = []
        for _ in range(_ROUNDS):
            records.append(float(heights.max()))
            if budget.spent or (
                len(records) > _STALL and records[-1] - records[-_STALL] <= 1e-10 * abs(records[-1])
            ):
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

    def highest(self, budget: Budget) -> Supremum:
        """The best lower end from `summits`."""
        points = self.summits(budget).T[:2]
        return reduce(Supremum.meet, map(self.confirmed, points), Supremum())

    def confirmed(self, point: Floats) -> Supremum:
        """A value at the point, which the essential supremum reaches by continuity."""
        exact = dict(zip(self.problem.variables, map(float_number, point), strict=True))
        guess, count = self.matrices(point[:, None])[0][0], len(self._entries)
        with precision(2 * BITS):
            balls = {x: to_ball(value) for x, value in exact.items()}
            values = [to_ball(expression, balls) for expression in self._expressions]
            if not all(limit > 0 for limit in values[count:]):
                return Supremum()
            value = self._reached(guess, arb_mat(*guess.shape, values[:count]))
        with precision(64):
            return Supremum(end_number(ball_span(value)[0]), witness=exact)

    def improved(self, found: Supremum, chart: Point, values: Mapping[sp.Symbol, Floats]) -> Supremum:
        """`found`, raised by the best of some points that are given in a chart's coordinates."""
        points = np.array(approximate([chart.get(x, sp.S.One) for x in self.problem.variables], values))
        heights = np.where(np.isfinite(points).all(axis=0), self.heights(points), -inf)
        lower = float_ends(found.lower)[1]
        return found.meet(self.confirmed(points[:, heights.argmax()])) if heights.max() > lower else found
