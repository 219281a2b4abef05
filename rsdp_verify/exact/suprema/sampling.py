"""Lower ends from points. Floats choose the points, and balls confirm their values."""

from __future__ import annotations

from functools import cached_property, reduce
from math import inf

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import in_order
from rsdp_verify.exact.enclose.float_intervals import float_ends, float_span
from rsdp_verify.exact.enclose.intervals import BITS, WHOLE_LINE, ball_span, end_number
from rsdp_verify.exact.functions import FUNCTIONS, Walk
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.forms import period
from rsdp_verify.exact.suprema.numbers import float_number
from rsdp_verify.exact.suprema.problem import Problem, Rows

FARTHEST = 1e9
_CLIMBERS, _TRIALS, _ROUNDS, _STALL = 12, 6, 70, 6
_STRIDES = (1 / 3, -1 / 3, 1.0, -1.0, 3.0, -3.0)


class Approximate(Walk[Floats]):
    """Expressions in standard form at many points, in floats. What overflows is infinite, or nan."""

    def step(self, node: sp.Expr) -> Floats:
        with np.errstate(all="ignore"):
            return super().step(node)

    def leaf(self, node: sp.Expr) -> Floats:
        like: Floats = next(iter(self.known.values()))
        return np.full_like(like, np.nan if node is sp.nan else float_ends(node)[1])

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Floats:
        return np.asarray(self(base) ** (float_ends(exponent)[1] if exponent.is_Rational else self(exponent)))

    def branch(self, switch: sp.Expr, *values: sp.Expr) -> Floats:
        below, at, above = map(self, values)
        return np.where(self(switch) < 0, below, np.where(self(switch) > 0, above, at))

    def function(self, node: sp.Expr) -> Floats:
        return np.asarray(getattr(np, FUNCTIONS[node.func].in_numpy)(self(node.args[0])))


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
        at = Approximate(dict(zip(self.problem.variables, points, strict=True)))
        entries, limits = np.split(np.array(list(map(at, self._expressions))), [len(self._entries)])
        valid = (np.abs(entries) < 1e140).all(axis=0) & (limits > 0).all(axis=0)
        stack = np.where(valid, entries, 0.0).T.reshape(points.shape[1], -1, self.problem.size)
        return stack, np.asarray(valid)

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

    @cached_property
    def _periods(self) -> Floats:
        """For each variable, a period of the sines and cosines if they share one, and otherwise 1."""
        waves = [node for node in in_order(self._expressions) if node.func in (sp.sin, sp.cos)]
        lengths = [[float_ends(period(waves, x) or sp.S.One)[1]] for x in self.problem.variables]
        return np.clip(lengths, 1 / FARTHEST, FARTHEST)

    def local_maxima(self, budget: Budget, enough: float = inf) -> Floats:
        """A few local maxima, the highest first, or else the nearest points that are higher than enough."""
        count = len(self.problem.variables)
        points = self.random.normal(size=(count, 1500)) * 10 ** self.random.uniform(-1.5, 2.5, size=1500)
        points[:, 1:500] *= 10 ** self.random.uniform(-2, 1, size=(count, 499))
        points[:, 0] = 0
        points = self._into_box(points)
        heights = self.heights(points)
        if (is_enough := heights > enough).any():
            return np.asarray(points[:, is_enough][:, np.argsort(np.abs(points[:, is_enough]).max(axis=0))])
        return self._climbed(points[:, np.argsort(-heights, kind="stable")[:_CLIMBERS]], budget)

    def _climbed(self, points: Floats, budget: Budget) -> Floats:
        """Each variable has a step of its own, since one may run off while another settles on a peak."""
        (count, climbers), heights, periods = points.shape, self.heights(points), self._periods
        steps, own = 0.3 * np.minimum(np.abs(points) + 0.3, periods), np.arange(climbers)
        axes, records = np.eye(count)[:, :, None], list[float]()
        for _ in range(_ROUNDS):
            records.append(float(heights.max()))
            if budget.spent or (
                len(records) > _STALL and records[-1] - records[-_STALL] <= 1e-10 * abs(records[-1])
            ):
                break
            # Going out by whole periods keeps the waves at their peaks while the other terms saturate.
            leaps = periods * np.round(3 * points / periods) + periods * np.sign(points)
            lengths = [steps * factor for factor in _STRIDES] + [leaps, -2 * points, -points / 2]
            moves = [axes * length[:, None] for length in lengths]
            wander = self.random.normal(size=(count, _TRIALS, climbers))
            wander *= 4 ** self.random.uniform(-1, 1, size=(_TRIALS, climbers)) * steps[:, None]
            trials = np.hstack([*moves, wander, leaps[:, None], 3 * points[:, None]]) + points[:, None]
            trials = np.clip(trials, -FARTHEST, FARTHEST)
            found = self.heights(trials.reshape(count, -1)).reshape(-1, climbers)
            # The best moves along the axes are also tried together.
            along = found[: len(lengths) * count].reshape(-1, count, climbers)
            picks, gains = along.argmax(axis=0), along.max(axis=0) > heights
            joint = np.take_along_axis(np.array(lengths), picks[None], axis=0)[0] * gains + points
            joint = np.clip(joint, -FARTHEST, FARTHEST)
            trials, found = np.hstack([trials, joint[:, None]]), np.vstack([found, self.heights(joint)])
            pick = found.argmax(axis=0)
            points = np.where(found[pick, own] > heights, trials[:, pick, own], points)
            heights = np.maximum(heights, found[pick, own])
            steps *= np.where(gains, np.abs([*_STRIDES, 1, 1, 1])[picks], 1 / 6)
        return np.asarray(points[:, np.argsort(-heights, kind="stable")])

    def highest(self, budget: Budget) -> Supremum:
        """The best lower end from `local_maxima`."""
        points = self.local_maxima(budget).T[:2]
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

    def improved(self, found: Supremum, points: Floats, budget: Budget, is_stalled: bool) -> Supremum:
        """`found`, raised by climbing from the best of some points, or from many if the search stalls."""
        points = np.where(np.isfinite(points), points, 0.0)
        heights, lower = self.heights(points), float_ends(found.lower)[1]
        best = points[:, [heights.argmax()]]
        if is_stalled:
            best = np.hstack([best, self.random.choice(points, 2 * _CLIMBERS, axis=1)])
        if is_stalled or heights.max() > (lower + 1e-9 * abs(lower) if lower > -inf else lower):
            best = self._climbed(best, budget)[:, :1]
        return found.meet(self.confirmed(best[:, 0])) if self.heights(best)[0] > lower else found
