"""Branch and bound in several variables."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from math import inf

import sympy as sp

from rsdp_verify.exact.enclose.float_intervals import float_ends
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.libraries import np
from rsdp_verify.exact.suprema.boxes.charts import Chart, atlases
from rsdp_verify.exact.suprema.boxes.pencils import Pencil
from rsdp_verify.exact.suprema.boxes.subdivision import LARGEST_BATCH, Subdivision
from rsdp_verify.exact.suprema.enclosure import NEGLIGIBLE, Goal, Supremum
from rsdp_verify.exact.suprema.numbers import float_number
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.sampling import Approximate, Sampler

METHOD = "interval branch and bound"
MOST_VARIABLES = 8
# The work without progress after which another atlas is worth building; a full step counts as 1.
_PATIENCE, _LEAST_WORK = 4, 0.2


class _Atlas:
    """Its charts are made one at a time, since there may be many, and another atlas may finish first."""

    def __init__(self, parts: Iterator[Subdivision]) -> None:
        self._pending: Iterator[Subdivision] | None = parts
        self.parts: list[Subdivision] = []
        self.idleness, self._mark, self._open = 0.0, inf, inf

    @property
    def upper(self) -> float:
        bounds = (max(part.open_bound, part.dropped) for part in self.parts)
        return inf if self._pending else max(bounds, default=-inf)

    def grows(self) -> bool:
        """Adds a chart if one is missing."""
        part = next(self._pending or iter(()), None)
        if part is None:
            self._pending = None
        else:
            self.parts.append(part)
            self.idleness += _LEAST_WORK / 4
        return part is not None

    def note_progress(self, lower: float, work: float) -> None:
        gap, count = self.upper - lower, sum(part.open_bound > lower for part in self.parts)
        if gap < 0.8 * (self._mark - lower) or count < self._open:
            self._mark, self._open, self.idleness = self.upper, count, 0.0
        else:
            self.idleness += _LEAST_WORK + work


@lru_cache(maxsize=16)
def box_search(problem: Problem, sampler: type[Sampler], pencil: type[Pencil]) -> BoxSearch:
    """A second attempt goes on from the boxes that the first one left."""
    return BoxSearch(sampler(problem), pencil)


class BoxSearch:
    """Works on the atlas that last made progress; each proves an upper end on its own. It can be resumed."""

    def __init__(self, sampler: Sampler, pencil: type[Pencil]) -> None:
        self.sampler, self.found, self._pencil = sampler, Supremum(), pencil
        self._unused: list[Iterator[Chart]] = []
        self._atlases: list[_Atlas] = []
        self._goal: Goal | None = None

    def run(self, found: Supremum, goal: Goal) -> Supremum:
        found, problem = found.meet(self.found), self.sampler.problem
        # The boxes that were dropped for an easier goal would be missed.
        lower = float_ends(found.lower)[0]
        level, before = _enough(lower, goal), self._goal
        is_new = before is None or level < _enough(lower, before) or before.ceiling != goal.ceiling
        if is_new and len(problem.variables) <= MOST_VARIABLES:
            is_plain = self._pencil is Pencil
            sign_level = level if is_plain and goal.is_decision and level > -inf else None
            self._unused, self._atlases = atlases(problem, is_plain, sign_level), []
        self._goal = goal
        with np.errstate(all="ignore"):
            while not (goal.is_met(found) or goal.budget.spent) and (atlas := self._next_atlas()):
                # An atlas that an error left half done would no longer cover the domain.
                self._atlases.remove(atlas)
                with suppress(OutOfReach):
                    found, goes_on = (found, True) if atlas.grows() else self._step(atlas, found, goal)
                    self._atlases += [atlas] * goes_on
        self.found = found
        return found

    def _next_atlas(self) -> _Atlas | None:
        if self._unused and all(atlas.idleness >= _PATIENCE for atlas in self._atlases):
            self._atlases.append(_Atlas(Subdivision(chart, self._pencil) for chart in self._unused.pop(0)))
        return min(self._atlases, key=lambda atlas: atlas.idleness, default=None)

    def _step(self, atlas: _Atlas, found: Supremum, goal: Goal) -> tuple[Supremum, bool]:
        """Cuts the highest boxes, and says whether the atlas can do more."""
        level = _enough(float_ends(found.lower)[0], goal)
        for part in atlas.parts:
            part.drop(level)
        # Charts with equal bounds take turns of a few steps, which close most of them.
        worst = max(atlas.parts, key=lambda part: (part.open_bound, -(part.steps // 4), part.steps))
        if is_open := len(worst.bounds) > 0:
            cuts = worst.split(level)
            at = Approximate(dict(zip(worst.variables, cuts, strict=True)))
            points = np.array(
                [at(worst.chart.point.get(x, sp.S.One)) for x in self.sampler.problem.variables]
            )
            # A gap that stays as it is may be the fault of the lower end.
            is_stalled = atlas.idleness > 1 and worst.steps % 4 == 0 and atlas.upper < inf
            found = self.sampler.improved(found, points, goal.budget, is_stalled)
            atlas.note_progress(level, cuts.shape[1] / LARGEST_BATCH)
        bound = Supremum.of(-sp.oo, float_number(atlas.upper), {}, METHOD)
        return found.meet(bound), is_open and not worst.is_stuck


def _enough(lower: float, goal: Goal) -> float:
    """A box whose bound is at most this need not be cut."""
    floor = float_ends(goal.floor)[0]
    if goal.is_decision or lower == -inf:
        return floor
    near_zero = float(NEGLIGIBLE) / 2 if -NEGLIGIBLE / 4 < lower <= 0 else -inf
    return max(lower + max(abs(lower) * float(goal.tolerance), float(goal.absolute)) / 2, near_zero, floor)
