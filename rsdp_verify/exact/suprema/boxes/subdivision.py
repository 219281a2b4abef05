"""The boxes of one chart, bounded and cut many at a time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import inf, isqrt

import numpy as np
from numpy.typing import NDArray

from rsdp_verify.exact.enclose.affine_forms import Evaluator, LinearModel
from rsdp_verify.exact.enclose.float_intervals import TINY, Floats, Intervals, float_span
from rsdp_verify.exact.suprema.boxes.charts import Chart
from rsdp_verify.exact.suprema.eigenvalues import top_eigenvalue_bounds

MOST_BOXES = 400_000
_BATCH_WORK = 40_000
_ROUNDING = 2.0**-44


class _Stack:
    """The models of a matrix's entries as arrays, with the box first."""

    def __init__(self, models: Sequence[LinearModel]) -> None:
        size = isqrt(len(models))

        def square(parts: list[Floats]) -> Floats:
            return np.moveaxis(np.array(parts), 0, -1).reshape(*parts[0].shape, size, size)

        self.size = size
        self.centre, self.error = square([m.centre for m in models]), square([m.error for m in models])
        self.slopes = square([m.slopes for m in models])
        self.low, self.high = square([m.values.low for m in models]), square([m.values.high for m in models])
        # Only the upper end of a diagonal entry matters, so its lower end may be infinite.
        flat = np.eye(size, dtype=bool) & (self.error == inf)
        self.centre, self.error = np.where(flat, self.high, self.centre), np.where(flat, 0.0, self.error)

    def corners(self, signs: Floats | None) -> Floats:
        """Matrices, one of which dominates each value on the box if all the corners' signs are given.

        With None, the two corners that a first-order estimate picks.
        """
        vector = np.linalg.eigh(np.clip(np.nan_to_num(self.centre), -1e100, 1e100))[1][..., -1]
        if signs is None:
            best = np.where(np.einsum("kbij,bi,bj->kb", self.slopes, vector, vector) < 0, -1.0, 1.0)
            moves = np.einsum("kb,kbij->bij", best, self.slopes) * np.array([1.0, -1.0])[:, None, None, None]
        else:
            moves = np.einsum("ck,kbij->cbij", signs, self.slopes)
        # 2|vᵢvⱼ| ≤ vᵢ²wⱼ/wᵢ + vⱼ²wᵢ/wⱼ moves the errors to the diagonal, for any positive weights.
        weights = np.abs(vector) + 0.02
        error = self.error + _ROUNDING * (np.abs(self.centre) + np.abs(self.slopes).sum(axis=0)) / 16
        shifts = (error * weights[:, None, :]).sum(axis=-1) / weights * (1 + _ROUNDING) + TINY
        return np.asarray(
            self.centre + moves + np.where(np.eye(self.size, dtype=bool), shifts[..., None], 0.0)
        )

    def majorant(self) -> Floats:
        """Dominates every value entry by entry, and so in λ_max. It suits boxes with infinite ends."""
        matrix = np.where(np.eye(self.size, dtype=bool), self.high, np.maximum(-self.low, self.high))
        return np.asarray(matrix)


def _estimates(stack: Floats) -> Floats:
    valid = np.asarray((np.abs(stack) < 1e140).all(axis=(-2, -1)))
    return np.where(valid, np.linalg.eigvalsh(np.where(valid[..., None, None], stack, 0.0))[..., -1], inf)


def _middles(low: Floats, high: Floats) -> Floats:
    near, far = np.minimum(np.abs(low), np.abs(high)), np.maximum(np.abs(low), np.abs(high))
    outwards = np.sign(low + high) * np.where(far == inf, np.maximum(4 * near, 1.0), np.sqrt(near * far))
    is_long = (far == inf) | ((near > 0) & (far > 8 * near))
    return np.where(
        (low < 0) & (high > 0) & (far == inf),
        0.0,
        np.where(is_long & ~((low < 0) & (high > 0)), outwards, low / 2 + high / 2),
    )


def _cut_points(low: Floats, high: Floats, depths: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Where each variable would be cut, and whether it still can be."""
    middles = _middles(low, high)
    return middles, (low < middles) & (middles < high) & (np.abs(middles) < 1e60) & (depths < 120)


class Subdivision:
    """The boxes of one chart that may still hold the supremum."""

    def __init__(self, chart: Chart) -> None:
        self.chart, self.variables = chart, list(chart.box)
        entries = [entry for row in chart.problem.linear for entry in row]
        self._evaluate = Evaluator([*entries, chart.stretch, *chart.problem.constraints], chart.box)
        self._signs = np.array(list(product((-1.0, 1.0), repeat=len(self.variables))))
        self.low, self.high = np.array([float_span(ends) for ends in chart.box.values()]).T[:, :, None]
        self.bounds, self.depths = self._bounds(self.low, self.high, proved=True), np.zeros_like(self.low)
        self.dropped, self.steps = -inf, 0
        self.is_stuck = False

    @property
    def open_bound(self) -> float:
        return float(self.bounds.max(initial=-inf))

    def _entries(self, models: Sequence[LinearModel], proved: bool) -> Sequence[LinearModel]:
        """The matrix whose λ_max bounds the objective on each box, row by row."""
        return models

    def _bounds(self, low: Floats, high: Floats, proved: bool) -> Floats:
        count = self.chart.problem.size**2
        models = self._evaluate(low, high)
        stack, (stretch, *limits) = _Stack(self._entries(models[:count], proved)), models[count:]
        top = top_eigenvalue_bounds if proved else _estimates
        bounds = np.minimum(
            top(stack.corners(self._signs if proved else None)).max(axis=0), top(stack.majorant())
        )
        bounds = (Intervals(np.minimum(bounds, 1e300), bounds) * stretch.values).high
        for limit in limits:
            bounds = np.where(limit.values.high <= 0, -inf, bounds)
        return np.asarray(bounds)

    def drop(self, level: float) -> None:
        kept = self.bounds > level
        self.dropped = max(self.dropped, float(self.bounds[~kept].max(initial=-inf)))
        self.low, self.high, self.depths = self.low[:, kept], self.high[:, kept], self.depths[:, kept]
        self.bounds = self.bounds[kept]

    def split(self, level: float) -> Floats:
        """Halves the highest boxes, and returns the points at which they were cut."""
        count, self.steps = len(self.variables), self.steps + 1
        batch = max(8, min(400, _BATCH_WORK // (len(self._signs) * self.chart.problem.size**2)))
        # Most charts of an atlas hold no peak, and a few boxes are enough to show that.
        batch = min(batch, 32 * self.steps**2)
        ranking = np.lexsort((self.depths.sum(axis=0), -self.bounds))
        chosen, rest = ranking[:batch], ranking[batch:]
        low, high, depths, bounds = (
            self.low[:, chosen],
            self.high[:, chosen],
            self.depths[:, chosen],
            self.bounds[chosen],
        )
        middles, can_cut = _cut_points(low, high, depths)
        self.is_stuck = not can_cut.any(axis=0).all() or len(rest) > MOST_BOXES
        if self.is_stuck:
            return middles
        scores = self._cut_scores(low, high, middles, depths, level)
        # Bounding a few boxes costs as much as bounding a batch, so a few are cut several times over.
        for _ in range(max(1, (batch // len(chosen)).bit_length() - 1)):
            middles, can_cut = _cut_points(low, high, depths)
            if not can_cut.any(axis=0).all():
                break
            cut = np.arange(count)[:, None] == np.where(can_cut, scores, -1.0).argmax(axis=0)
            low, high = (
                np.hstack([low, np.where(cut, middles, low)]),
                np.hstack([np.where(cut, middles, high), high]),
            )
            depths, scores, bounds = (np.tile(part, 2) for part in (depths + cut, scores / (1 + cut), bounds))
        self.bounds = np.concatenate(
            [self.bounds[rest], np.minimum(self._bounds(low, high, proved=True), bounds)]
        )
        self.low, self.high = np.hstack([self.low[:, rest], low]), np.hstack([self.high[:, rest], high])
        self.depths = np.hstack([self.depths[:, rest], depths])
        return middles

    def _cut_scores(self, low: Floats, high: Floats, middles: Floats, depths: Floats, level: float) -> Floats:
        """Highest for the variable whose halving lowers a box's bound most, or else for the least cut one."""
        count = len(self.variables)
        if count == 1:
            return np.ones_like(low)
        cuts = np.eye(count, dtype=bool)[:, :, None]
        lows = [low, *(part for cut in cuts for part in (low, np.where(cut, middles, low)))]
        highs = [high, *(part for cut in cuts for part in (np.where(cut, middles, high), high))]
        estimates = self._bounds(np.hstack(lows), np.hstack(highs), proved=False).reshape(-1, low.shape[1])
        excess = np.maximum(estimates - max(level, -1e100), 0.0)
        shares = np.where(
            excess[1:] == inf, 1.0, np.clip(np.nan_to_num(excess[1:] / excess[0], nan=1.0), 0.0, 1.0)
        )
        halves = shares.reshape(count, 2, -1)
        gains = 1 - halves.mean(axis=1)
        neglect = depths.max(axis=0) - depths
        # Peeling off a harmless half is no progress while the other half stays as high.
        helps = halves.max(axis=1).min(axis=0) < 0.97
        return np.asarray(np.where(helps, gains * (1 + neglect / 8), 1 + neglect + 6 * gains))
