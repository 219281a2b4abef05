"""Branch and bound in several variables."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf

import numpy as np
import sympy as sp

from rsdp_verify.exact.enclose.expressions import OutOfReach
from rsdp_verify.exact.enclose.float_intervals import float_ends
from rsdp_verify.exact.enclose.intervals import end_number
from rsdp_verify.exact.suprema.boxes.charts import ordered_atlas, product_atlas, projective_atlas
from rsdp_verify.exact.suprema.boxes.subdivision import Subdivision
from rsdp_verify.exact.suprema.enclosure import NEGLIGIBLE, Goal, Supremum
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.sampling import Sampler

METHOD = "interval branch and bound"
MOST_VARIABLES = 8
# Steps for each chart without progress, after which another atlas is worth building.
_PATIENCE = 2


class _Atlas:
    def __init__(self, parts: Sequence[Subdivision]) -> None:
        self.parts = parts
        self.idleness = 0.0
        self._mark = self.upper

    @property
    def upper(self) -> float:
        return max(max(part.open_bound, part.dropped) for part in self.parts)

    def note_progress(self, lower: float) -> None:
        if self.upper - lower < 0.8 * (self._mark - lower):
            self._mark, self.idleness = self.upper, 0.0
        else:
            self.idleness += 1 / len(self.parts)


class BoxSearch:
    """Works on the atlas that last made progress; each proves an upper end on its own. It can be resumed."""

    def __init__(
        self, problem: Problem, sampler: Sampler, subdivision: type[Subdivision] = Subdivision
    ) -> None:
        self.sampler, self.found, self._subdivision = sampler, Supremum(), subdivision
        is_small = len(problem.variables) <= MOST_VARIABLES
        self._builders = [product_atlas, projective_atlas, ordered_atlas] if is_small else []
        self._problem = problem
        self._atlases: list[_Atlas] = []

    def run(self, found: Supremum, goal: Goal) -> Supremum:
        with np.errstate(all="ignore"):
            while not (goal.is_met(found) or goal.budget.spent) and (atlas := self._next_atlas()):
                found = self._step(atlas, found, goal)
        self.found = found
        return found

    def _next_atlas(self) -> _Atlas | None:
        while self._builders and all(atlas.idleness >= _PATIENCE for atlas in self._atlases):
            with suppress(OutOfReach):
                charts = self._builders.pop(0)(self._problem)
                self._atlases.append(_Atlas(list(map(self._subdivision, charts))))
        return min(self._atlases, key=lambda atlas: (atlas.idleness, atlas.upper), default=None)

    def _step(self, atlas: _Atlas, found: Supremum, goal: Goal) -> Supremum:
        lower = float_ends(found.lower)[0]
        level = max(
            lower + abs(lower) * float(goal.tolerance) / 2 if lower > -inf else lower,
            float(NEGLIGIBLE) / 2 if -NEGLIGIBLE / 4 < lower <= 0 else -inf,
            float_ends(goal.floor)[0],
        )
        for part in atlas.parts:
            part.drop(level)
        worst = max(atlas.parts, key=lambda part: (part.open_bound, -part.steps))
        if len(worst.bounds):
            points = dict(zip(worst.variables, worst.split(level), strict=True))
            found = self.sampler.improved(found, worst.chart.point, points)
        if worst.is_stuck or not len(worst.bounds):
            self._atlases.remove(atlas)
        atlas.note_progress(level)
        upper = end_number(atlas.upper if abs(atlas.upper) == inf else Fraction(atlas.upper))
        return found.meet(Supremum.of(-sp.oo, upper, {}, METHOD))
