"""The supremum of a smooth function of one variable: bisection in the middle, and series towards the ends."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import inf

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import DEPTHS, Expansion
from rsdp_verify.exact.asymptotics.growth_orders import UNIT
from rsdp_verify.exact.asymptotics.series import Series
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import FAR, degree, restricted_arguments
from rsdp_verify.exact.enclose.intervals import BITS, End, constant_span, end_number, span
from rsdp_verify.exact.enclose.points import between
from rsdp_verify.exact.enclose.taylor import Taylor
from rsdp_verify.exact.evaluation import OutOfReach, ascending
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.enclosure import Goal, Search, Supremum, at_most, largest
from rsdp_verify.exact.suprema.forms import one_period, period
from rsdp_verify.exact.suprema.line.bisection import Bisection, Region, Segment, Tail
from rsdp_verify.exact.suprema.line.elimination import by_elimination
from rsdp_verify.exact.suprema.line.peaks import with_exact_peaks
from rsdp_verify.exact.suprema.line.upper_limits import METHOD, UpperLimits
from rsdp_verify.exact.suprema.line.zeros import zeros
from rsdp_verify.exact.suprema.problem import Problem

_STARTS = tuple(
    Fraction(2) ** k for k in (2, 4, 6, 8, 10, 12, 15, 18, 22, 27, 34, 44, 64, 100, 160, 260, 420)
)


@dataclass(frozen=True)
class _Edge:
    """An end of an interval, which lies to its right if `side` is 1."""

    point: sp.Expr
    side: int
    reach: Fraction = Fraction(1)

    @property
    def path(self) -> sp.Expr:
        return (
            -self.side * FAR * end_number(self.reach)
            if self.point.is_infinite
            else self.point + self.side * end_number(self.reach) / FAR
        )

    def at(self, r: End) -> Fraction:
        """A point just inside what the path covers from r on; for r = inf, just outside the interval."""
        if self.point.is_infinite:
            return Fraction(-self.side * r * self.reach)
        return Fraction(constant_span(self.point)[0 if self.side > 0 else 1]) + (
            0 if r == inf else self.side * self.reach / Fraction(r)
        )


def line_supremum(problem: Problem, goal: Goal, search: Search) -> Supremum:
    with precision(BITS):
        line = _Line(problem, UpperLimits(search, goal))
        points = line.breakpoints()
        regions: list[Region] = []
        for left, right in pairwise([-sp.oo, *points, sp.oo]):
            regions += line.cover(left, right)
            if goal.is_settled(reached := Supremum.of(line.known.lower, sp.oo, line.known.witness, METHOD)):
                return reached
        bisection = Bisection(line.f, line.x, problem.constraints, line.known)
        found = bisection.run(regions, goal)
        if not line.f.free_symbols and found.lower is not -sp.oo:
            return Supremum(line.f, line.f, found.witness)
        if goal.is_settled(found) or not (goal.is_met(found) or goal.is_decision):
            return found
        found = by_elimination(problem, found)
        return found if found.is_exact else with_exact_peaks(bisection, found, line.known, points, goal)


class _Line:
    def __init__(self, problem: Problem, upper_limits: UpperLimits) -> None:
        (self.x,) = problem.variables
        self.f, self.constraints = problem.matrix[0][0], problem.constraints
        self.polynomial = [g for g in self.constraints if degree(g) is not None and zeros(g, self.x).complete]
        self.others = [g for g in self.constraints if g not in self.polynomial]
        self.upper_limits = upper_limits
        self.known = Supremum()

    def breakpoints(self) -> list[sp.Expr]:
        """Where a polynomial constraint changes sign, and where the formula may be singular."""
        found = [zeros(g, self.x) for g in (*self.polynomial, *restricted_arguments([self.f]))]
        return ascending(point for part in found if part.complete for point in part.points)

    def cover(self, left: sp.Expr, right: sp.Expr) -> list[Region]:
        low, high = constant_span(left)[1], constant_span(right)[0]
        if not low < high:
            raise OutOfReach("two breakpoints are too close")
        finite = [Fraction(end) for end in (low, high) if isinstance(end, Fraction)]
        signs = {sign(g.xreplace({self.x: between(left, right)})) for g in self.polynomial}
        if signs & {-1, 0}:
            return []
        if None in signs:
            raise OutOfReach("the sign of a switch could not be decided")
        near = min(Fraction(1), finite[1] - finite[0]) if len(finite) == 2 else Fraction(1)
        near, far = (
            Fraction(1, 2 ** int(1 / near - 1).bit_length()),
            Fraction(2 ** int(max(map(abs, finite), default=0)).bit_length()),
        )
        edges = [_Edge(p, side, far if p.is_infinite else near) for p, side in ((left, 1), (right, -1))]
        singular = [
            not edge.point.is_infinite and Taylor(self.f)(to_ball(edge.point), 2) is None for edge in edges
        ]
        length = period([self.f, *self.others], self.x)
        if length is not None and len(finite) < 2 and not any(singular):
            segment = Segment(*one_period(length))
            size = segment.high - segment.low
            # The period is counted from inside the interval, whose end may be known only roughly.
            if low > -inf:
                return [Segment(edges[0].at(inf), finite[0] + size)]
            return [Segment(finite[0] - size, edges[1].at(inf)) if finite else segment]
        regions: list[Region] = []
        ends = []
        for edge, is_singular in zip(edges, singular, strict=True):
            has_tail = is_singular or edge.point.is_infinite
            ends.append(edge.at(_STARTS[0] if has_tail else inf))
            if has_tail:
                along = Problem.of(self.f, constraints=self.others).at({self.x: edge.path})
                found = self.upper_limits.upper_limit(along.linear[0][0], along.constraints)
                self.known = largest([self.known, found.through({self.x: edge.path})])
                if found.lower is sp.oo:
                    return []
                regions.append(self._tail(edge, along, 0))
        return [*regions, Segment(*ends)]

    def _tail(self, edge: _Edge, along: Problem, level: int) -> Tail:
        def shrink() -> list[Region]:
            if level + 1 == len(_STARTS):
                return []
            low, high = sorted((edge.at(_STARTS[level]), edge.at(_STARTS[level + 1])))
            return [Segment(low, high), self._tail(edge, along, level + 1)]

        return Tail(self._tail_bound(along, _STARTS[level]), shrink)

    def _tail_bound(self, along: Problem, start: Fraction) -> sp.Expr:
        f, box = along.linear[0][0], {FAR: (start, inf)}
        if any(span(g, box)[1] <= 0 for g in along.constraints):
            return -sp.oo
        best = Supremum(upper=end_number(span(f, box)[1]))
        for depth in DEPTHS:
            if at_most(best.upper, self.known.lower):
                break
            expansion = Expansion(start, depth, self.upper_limits.span)
            try:
                series, limits = expansion(f), _constraint_series(expansion, along)
                if any(expansion.sign(g) == -1 for g in limits):
                    return -sp.oo
                waves = [
                    g.constant
                    for g in limits
                    if g.rest is None and g.without([UNIT]).is_zero and g.constant.free_symbols
                ]
                top = self.upper_limits.highest(series.constant, waves).upper
                best = best.meet(Supremum(upper=top if top is -sp.oo else top + expansion.excess(series)))
            except OutOfReach:
                continue
            if series.terms:
                break
        return best.upper


def _constraint_series(expansion: Expansion, along: Problem) -> list[Series]:
    found = []
    for g in along.constraints:
        with suppress(OutOfReach):
            found.append(expansion(g))
    return found
