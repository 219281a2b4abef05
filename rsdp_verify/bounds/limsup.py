"""Upper bounds on a function near some ends of the domain, or on all of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain
from math import ceil, inf
from random import Random

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.interior import point_inside
from rsdp_verify.exact.asymptotics.expansion import span_beyond
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import degree, multiplied_out
from rsdp_verify.exact.enclose.intervals import end_number, span
from rsdp_verify.exact.enclose.points import ball_at
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.exact.signs import extreme
from rsdp_verify.exact.suprema.enclosure import Goal, at_most, larger_bound
from rsdp_verify.exact.suprema.inequalities import box_supremum, decide
from rsdp_verify.exact.suprema.monomials.young import young_bound, young_edges
from rsdp_verify.exact.suprema.numbers import rounded_up
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import upper_limit
from rsdp_verify.model.domain import Box

_SIZES = tuple(sp.Integer(2) ** k for k in (1, 2, 3, 4, 6, 8, 12, 16, 24, 40, 100, 400))
_HORIZON = sp.Integer(2) ** 16
_FLOOR = -(sp.Integer(2) ** 12)
_MARGINS = (sp.Rational(1, 32), sp.Rational(1, 2**12))
_SHARE = 0.25


def rough_goal(budget: Budget, floor: sp.Expr = -sp.oo) -> Goal:
    return Goal(budget, Fraction(1, 200), floor, wants_closed_form=False, absolute=Fraction(1, 2000))


def short_above(value: sp.Expr) -> sp.Expr:
    """A decimal with two digits that is at least the value."""
    return rounded_up(value, 2)


def upper_bound(f: sp.Expr, domain: Box, budget: Budget, thorough: bool = True) -> sp.Expr:
    """A short number that is at least 0 and at least f on the domain, or ∞.

    In several variables Young's inequality is quick. Unless `thorough`, the search only sharpens its bound.
    """
    box, bound = dict(domain.items()), sp.oo
    if len(box) > 1:
        bound = young_bound(f, box, budget)
        if not thorough:
            return short_above(bound)
        budget = budget if bound is sp.oo else Budget.of(min(budget.remaining / 4, 0.25))
    found = box_supremum(f, box, rough_goal(budget, sp.S.Zero)).upper
    return min(short_above(bound), short_above(larger_bound(found, sp.S.Zero)))


class Neighbourhood:
    """The part of a box near some of its ends. With no ends given, it is the whole box."""

    def __init__(self, box: Box, ends: Sequence[End], budget: Budget) -> None:
        self.box, self.ends, self.budget = box, tuple(ends), budget
        self._limits: dict[sp.Expr, sp.Expr] = {}

    @classmethod
    def all_around(cls, box: Box, budget: Budget) -> Neighbourhood:
        return cls(box, ends_of(box), budget)

    @property
    def _has_series(self) -> bool:
        return len(self.box) == 1 and bool(self.ends)

    def limit(self, f: sp.Expr) -> sp.Expr:
        """An upper bound on lim sup f towards the ends, or with no ends on sup f. It may be infinite."""
        if f not in self._limits:
            self._limits[f] = self._limit(f) if f.free_symbols else f
        return self._limits[f]

    def _limit(self, f: sp.Expr) -> sp.Expr:
        if self.budget.spent:
            return sp.oo
        goal = rough_goal(self.budget.share(_SHARE), _FLOOR)
        if not self._has_series:
            if (top := self._of_a_form(f)) is not None:
                return top
            guess = max(self.estimate(f), float(_FLOOR))
            level = sp.Rational(ceil(1024 * guess + 1), 1024) if guess < inf else sp.oo
            if level is not sp.oo and self.by_young([f - level], _MARGINS[-1]):
                return level
            return box_supremum(*self._far(f), goal).upper
        try:
            limits = (upper_limit(end.along(f), Goal(goal.budget)).upper for end in self.ends)
            return reduce(larger_bound, limits)
        except OutOfReach:
            return sp.oo

    def _of_a_form(self, f: sp.Expr) -> sp.Expr | None:
        """λ_max(M), if the ends are infinite and (1 + |x|²)f is xᵀMx plus terms of the order of |x|."""
        state, form = self.box.state, sp.S.Zero
        square = sp.Add(1, *(x**2 for x in state))
        is_far = self.ends and self.box.is_whole_space
        if not (is_far and 1 / square in sp.Mul.make_args(f) and f.free_symbols <= set(state)):
            return None
        for term in sp.Add.make_args(multiplied_out(f * square)):
            powers, rest = sp.sift(sp.Mul.make_args(term), lambda g: degree(g) is not None, binary=True)
            order = sum(degree(g) or 0 for g in powers)
            if order == 2 and not rest:
                form += term
            elif order > 1 or inf in map(abs, span(sp.Mul(*rest))):
                return None
        return largest_eigenvalue((sp.hessian(form, state) / 2).tolist(), DEFAULT_DIGITS).upper

    def grows(self, f: sp.Expr) -> bool:
        """Whether f is shown to tend to ∞ at the ends."""
        if self._has_series:
            return self.limit(-f) is -sp.oo
        return self.estimate(-f) < -100 and self.limit(self._slowly_growing - f) is not sp.oo

    def vanishes(self, f: sp.Expr) -> bool:
        """Whether f ≥ 0 is shown to tend to 0 at the ends."""
        if self._has_series:
            return bool(self.limit(f) == 0)
        return self.estimate(f) < 0.01 and self.limit(self._slowly_growing * f) is not sp.oo

    @property
    def _slowly_growing(self) -> sp.Expr:
        return sp.Add(1, *{end.size**2 for end in self.ends}) ** sp.Rational(1, 16)

    def _far(self, f: sp.Expr) -> tuple[Problem, dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]]:
        """On a set that holds every point beyond the horizon of an end."""
        if len(self.ends) <= 1:
            box = self.ends[0].beyond(self._horizon, self.box) if self.ends else self.box
            return Problem.of(f), dict(box.items())
        distance = sp.Add(*{end.size**2 for end in self.ends})
        return Problem.of(f, constraints=[distance - self._horizon**2]), dict(self.box.items())

    @property
    def _horizon(self) -> sp.Expr:
        return max(_HORIZON, *(next(self._sizes(end), _SIZES[-1]) for end in self.ends))

    def _sizes(self, end: End) -> Iterator[sp.Expr]:
        line = Box((end.x,), (dict(self.box.items())[end.x],))
        return (size for size in _SIZES if line.contains([end.where(size)]))

    def estimate(self, f: sp.Expr) -> float:
        """The largest value at a few points far out. It only says whether a search is worth its time."""
        values = (ball_at(f, point) for point in ([] if self._has_series else self._points()))
        return max((float(value) for value in values if value.is_finite()), default=-inf)

    def _points(self) -> Iterator[Point]:
        random = Random(0)
        for k in range(16):
            reach = (3, 3, 2**10, 2**24)[k % 4]
            point = point_inside(self.box, [random.randint(-reach, reach) + Fraction(1, 7) for _ in self.box])
            end = random.choice(self.ends) if self.ends else None
            yield point if end is None else point | {end.x: end.where(self._horizon * 2**8)}

    def where(self, bounds: Sequence[tuple[sp.Expr, sp.Expr]]) -> tuple[Box, ...] | None:
        """A neighbourhood of each end, on which every function stays at or below its level."""

        def holds(
            problem: sp.Expr | Problem, box: Box | dict[sp.Symbol, tuple[sp.Expr, sp.Expr]], level: sp.Expr
        ) -> bool:
            return decide(problem, dict(box.items()), level, self.budget.share(_SHARE)).is_proved

        bounds = list(dict.fromkeys(bounds))
        if not self._has_series:
            excesses = [f - level for f, level in bounds]
            if boxes := next(filter(None, (self.by_young(excesses, margin) for margin in _MARGINS)), None):
                return boxes
            if not all(holds(*self._far(f), level) for f, level in bounds):
                return None
            return tuple(end.beyond(self._horizon, self.box) for end in self.ends) or (self.box,)
        found = []
        for end in self.ends:
            sizes, along = list(self._sizes(end)), [(end.along(f), level) for f, level in bounds]
            # The series alone is quick, and usually enough.
            by_series = (
                size
                for size in sizes
                if all(
                    at_most(end_number(span_beyond(f, Fraction(int(size)))[1]), level) for f, level in along
                )
            )
            by_search = (
                size
                for size in sizes
                if not self.budget.spent
                and all(holds(f, end.beyond(size, self.box), level) for f, level in bounds)
            )
            if (size := next(chain(by_series, by_search), None)) is None:
                return None
            found.append(end.beyond(size, self.box))
        return tuple(found)

    def by_young(self, functions: Sequence[sp.Expr], margin: sp.Expr) -> tuple[Box, ...] | None:
        """A neighbourhood of each end on which the functions are at most 0, if they end below −margin."""
        if len(self.box) == 1 or not self.ends:
            return None
        ends, found = [(end.x, end.side) for end in self.ends], []
        for f in dict.fromkeys(functions):
            if (edges := young_edges(f, margin, dict(self.box.items()), ends, self.budget)) is None:
                return None
            found.append(edges)
        pairs = zip(self.ends, zip(*found, strict=True), strict=True)
        return tuple(end.past(extreme(edges, highest=end.side > 0), self.box) for end, edges in pairs)
