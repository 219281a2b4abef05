"""The boxes of one chart, bounded and cut many at a time."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import sympy as sp

from rsdp_verify.exact.enclose.affine_forms import Evaluator
from rsdp_verify.exact.enclose.float_intervals import Intervals, float_span
from rsdp_verify.exact.libraries import Floats, Mask, np
from rsdp_verify.exact.suprema.atoms import decompose
from rsdp_verify.exact.suprema.boxes.charts import Chart
from rsdp_verify.exact.suprema.boxes.curves import Curve, middles
from rsdp_verify.exact.suprema.boxes.pencils import Pencil
from rsdp_verify.exact.suprema.boxes.polynomials import hide_polynomials

MOST_BOXES = 400_000
MOST_EDGES = 8
LARGEST_BATCH = 400
_BATCH_WORK = 60_000


def _cut_points(low: Floats, high: Floats, depths: Floats) -> tuple[Floats, Mask]:
    """Where each variable would be cut, and whether it still can be."""
    cuts = middles(low, high)
    is_resolved = (np.abs(cuts) < 1e100) & (high - low > 1e-100) & (depths < 120)
    return cuts, (low < cuts) & (cuts < high) & is_resolved


class Subdivision:
    """The boxes of one chart that may still hold the supremum."""

    def __init__(self, chart: Chart, pencil: type[Pencil] = Pencil) -> None:
        self.chart, self.variables, problem = chart, list(chart.box), chart.problem
        self._edges = min(len(self.variables) + 1, MOST_EDGES)
        is_scalar = problem.size == 1 and not problem.factor
        self._pencil = None if is_scalar else pencil(decompose(problem, set(self.variables)))
        self._atoms = self._pencil.atoms if self._pencil else problem.entries
        self._stretched = [
            sp.Mul(chart.stretch, a, evaluate=False) for a in self._atoms if chart.stretch != 1
        ]
        self._curves = [
            Curve(own, x, chart.box, is_alone=sum(atom.has(x) for atom in self._atoms) == 1)
            for x in self.variables
            if (own := [atom for atom in self._atoms if atom.free_symbols == {x}])
        ]
        on_curves = {atom for curve in self._curves for atom in curve.functions}
        self._rest = [*problem.constraints, chart.stretch, *self._stretched]
        self._rest += [atom for atom in self._atoms if atom not in on_curves]
        expressions, polynomials = hide_polynomials(self._rest, self.variables)
        self._evaluate = Evaluator(expressions, chart.box, polynomials)
        self.low, self.high = np.array([float_span(ends) for ends in chart.box.values()]).T[:, :, None]
        self.bounds, self.depths = self.bounded(self.low, self.high, proved=True), np.zeros_like(self.low)
        self.dropped, self.steps = -inf, 0
        self.is_stuck = False

    @property
    def open_bound(self) -> float:
        return float(self.bounds.max(initial=-inf))

    def bounded(self, low: Floats, high: Floats, proved: bool) -> Floats:
        models = dict(zip(self._rest, self._evaluate(low, high), strict=True))
        for curve in self._curves:
            models.update(zip(curve.functions, curve(low, high), strict=True))

        def top(atoms: Sequence[sp.Expr]) -> Floats:
            found = [models[atom] for atom in atoms]
            return self._pencil.bounds(found, self._edges, proved) if self._pencil else found[0].values.high

        bounds = top(self._atoms)
        if self._stretched:
            # The first product keeps the sign next to a face, and the second is of second order elsewhere.
            bounds = (Intervals(np.minimum(bounds, 1e300), bounds) * models[self.chart.stretch].values).high
            bounds = np.minimum(bounds, top(self._stretched))
        if (level := self.chart.level) is not None:
            bounds = np.where(bounds <= 0, level, inf) if proved else bounds + level
        for g in self.chart.problem.constraints:
            bounds = np.where(models[g].values.high <= 0, -inf, bounds)
        return np.where(np.isnan(bounds), inf, bounds)  # a nan would be dropped like a low bound

    def drop(self, level: float) -> None:
        kept = self.bounds > level
        self.dropped = max(self.dropped, float(self.bounds[~kept].max(initial=-inf)))
        self.low, self.high, self.depths = self.low[:, kept], self.high[:, kept], self.depths[:, kept]
        self.bounds = self.bounds[kept]

    def split(self, level: float) -> Floats:
        """Halves the highest boxes, and returns the points at which they were cut."""
        count, self.steps = len(self.variables), self.steps + 1
        batch = max(8, min(LARGEST_BATCH, _BATCH_WORK // (2**self._edges * self.chart.problem.size**2)))
        # Most charts of an atlas hold no peak, and a few boxes are enough to show that.
        batch = min(batch, (32 if self._pencil else 128) * self.steps**2)
        ranking = np.lexsort((self.depths.sum(axis=0), -self.bounds))
        chosen, rest = ranking[:batch], ranking[batch:]
        low, high, depths, bounds = (
            self.low[:, chosen],
            self.high[:, chosen],
            self.depths[:, chosen],
            self.bounds[chosen],
        )
        cuts, can_cut = _cut_points(low, high, depths)
        self.is_stuck = not can_cut.any(axis=0).all() or len(rest) > MOST_BOXES
        if self.is_stuck:
            return cuts
        scores = self._cut_scores(low, high, cuts, depths, level)
        # Bounding a few boxes costs as much as bounding a batch, so a few are cut several times over.
        for _ in range(max(1, (batch // len(chosen)).bit_length() - 1)):
            cuts, can_cut = _cut_points(low, high, depths)
            if not can_cut.any(axis=0).all():
                break
            cut = np.arange(count)[:, None] == np.where(can_cut, scores, -1.0).argmax(axis=0)
            low, high = (
                np.hstack([low, np.where(cut, cuts, low)]),
                np.hstack([np.where(cut, cuts, high), high]),
            )
            depths, scores, bounds = (np.tile(part, 2) for part in (depths + cut, scores / (1 + cut), bounds))
        self.bounds = np.concatenate(
            [self.bounds[rest], np.minimum(self.bounded(low, high, proved=True), bounds)]
        )
        self.low, self.high = np.hstack([self.low[:, rest], low]), np.hstack([self.high[:, rest], high])
        self.depths = np.hstack([self.depths[:, rest], depths])
        return cuts

    def _cut_scores(self, low: Floats, high: Floats, cuts: Floats, depths: Floats, level: float) -> Floats:
        """Highest for the variable whose halving lowers a box's bound most, or else for the least cut one."""
        count = len(self.variables)
        if count == 1:
            return np.ones_like(low)
        axes = np.eye(count, dtype=bool)[:, :, None]
        lows = [low, *(part for cut in axes for part in (low, np.where(cut, cuts, low)))]
        highs = [high, *(part for cut in axes for part in (np.where(cut, cuts, high), high))]
        estimates = self.bounded(np.hstack(lows), np.hstack(highs), proved=False).reshape(-1, low.shape[1])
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
