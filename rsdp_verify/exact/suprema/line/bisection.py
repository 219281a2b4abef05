"""Branch and bound for a smooth function of one variable, in ball arithmetic."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import count
from math import inf

import sympy as sp
from flint import arb

from rsdp_verify.exact.enclose.expressions import degree, in_order
from rsdp_verify.exact.enclose.intervals import (
    End,
    ball_span,
    constant_span,
    end_ball,
    end_number,
    span,
    upper_end,
)
from rsdp_verify.exact.enclose.taylor import Taylor
from rsdp_verify.exact.suprema.enclosure import Contradiction, Goal, Supremum, at_most, larger_bound

METHOD = "interval branch and bound"
# Steps are cheap, and a narrow enclosure helps to find a closed form, so these many go on past the goal.
FREE_STEPS = 300
_LEAST_ORDER = 4
_FINE, _TINY, _NARROWEST = Fraction(1, 2**72), Fraction(1, 2**130), Fraction(1, 2**160)


@dataclass(frozen=True)
class Segment:
    low: Fraction
    high: Fraction

    def ball(self) -> arb:
        return end_ball(self.low).union(end_ball(self.high))

    def halves(self) -> list[Segment]:
        near, far = sorted((abs(self.low), abs(self.high)))
        if self.high - self.low < _NARROWEST * max(far, _TINY):
            return []
        middle = (self.low + self.high) / 2
        if self.low * self.high > 0 and far > 16 * near:
            middle = Fraction(2) ** (int(far / near).bit_length() // 2) * (near if self.low > 0 else -near)
        return [Segment(self.low, middle), Segment(middle, self.high)]


@dataclass(frozen=True)
class Tail:
    """A region next to infinity or to a singular point, with its bound and a way to shrink it."""

    upper: sp.Expr
    shrink: Callable[[], list[Segment | Tail]]


Region = Segment | Tail


class Bisection:
    """Use it at the precision `BITS`."""

    def __init__(self, f: sp.Expr, x: sp.Symbol, constraints: Iterable[sp.Expr], known: Supremum) -> None:
        self.f, self.x, self.taylor = f, x, Taylor(f)
        self.constraints = {g: Taylor(g) for g in constraints}
        self._known, self._order = known, _order(f)
        self._discarded: End = -inf
        self._lower: End = constant_span(known.lower)[0]
        self._best: Fraction | None = None
        self._heap: list[tuple[End, int, Region]] = []
        self._stuck: list[tuple[End, int, Region]] = []
        self._ticket = count()

    def run(self, regions: Iterable[Region], goal: Goal) -> Supremum:
        for region in regions:
            self._add(region, inf)
        floor, ceiling = constant_span(goal.floor)[0], constant_span(goal.ceiling)[1]
        for step in count():
            if not self._heap or goal.budget.spent:
                break
            top = -self._heap[0][0]
            if top <= floor or (
                -inf < self._lower and top < inf and top - self._lower <= max(_FINE * max(top, -top), _TINY)
            ):
                break
            is_free = goal.wants_closed_form and step < FREE_STEPS
            if self._lower > ceiling or (not is_free and step % 8 == 0 and self._is_enough(top, goal)):
                break
            entry = heapq.heappop(self._heap)
            parts = entry[2].halves() if isinstance(entry[2], Segment) else entry[2].shrink()
            if not parts:
                self._stuck.append(entry)
            for part in parts:
                self._add(part, top)
        return self._enclosure()

    def _is_enough(self, top: End, goal: Goal) -> bool:
        beyond_repair = any(-entry[0] >= top for entry in self._stuck)
        return beyond_repair or goal.is_met(Supremum(end_number(self._lower), end_number(top)))

    def contenders(self) -> list[tuple[End, Region]]:
        """The regions that may still hold the supremum, with their bounds."""
        return [(-key, region) for key, _, region in (*self._heap, *self._stuck) if -key >= self._lower]

    def _enclosure(self) -> Supremum:
        found = replace(self._known, upper=sp.oo)
        if self._best is not None:
            found = found.meet(Supremum(end_number(self._lower), witness={self.x: end_number(self._best)}))
        highest = max([self._discarded, *(-key for key, _, _ in (*self._heap, *self._stuck))])
        if highest < self._lower:
            raise Contradiction("a value lies above the bound of every region")
        upper = larger_bound(
            found.lower, end_number(max((end for end, _ in self.contenders()), default=-inf))
        )
        return Supremum.of(found.lower, upper, found.witness, METHOD)

    def _add(self, region: Region, inherited: End) -> None:
        bound = min(
            self._bound(region) if isinstance(region, Segment) else constant_span(region.upper)[1], inherited
        )
        if (
            bound < self._lower
            or bound == -inf
            or (not isinstance(region, Segment) and at_most(region.upper, self._known.lower))
        ):
            self._discarded = max(self._discarded, bound)
        else:
            # Among equal bounds the oldest goes first, so one hopeless region cannot starve the others.
            heapq.heappush(self._heap, (-bound, next(self._ticket), region))

    def _bound(self, segment: Segment) -> End:
        box, ball = {self.x: (segment.low, segment.high)}, segment.ball()
        middle = (segment.low + segment.high) / 2
        inside = True
        for g, taylor in self.constraints.items():
            low, high = span(g, box)
            if low > 0 or (low == 0 < high and degree(g) == 1):
                continue
            if high <= 0 or _taylor_bound(taylor, segment, ball, _LEAST_ORDER)[1] <= 0:
                return -inf
            inside = inside and (value := taylor(end_ball(middle), 1)) is not None and value[0] > 0
        centre, bound = _taylor_bound(self.taylor, segment, ball, self._order)
        if inside and centre > self._lower:
            self._lower, self._best = centre, middle
        # Term by term, a long sum is bounded far worse, unless its series is of no use at all.
        size = max(centre, -centre)
        doubt = size / 1000 if self._order == _LEAST_ORDER else 1000 * (1 + size)
        is_wide = bound == inf or centre == -inf or bound - centre > doubt
        return min(bound, span(self.f, box)[1]) if bound > self._lower and is_wide else bound


def _order(f: sp.Expr) -> int:
    """The terms of a long sum may cancel, which the remainder of a short series cannot see."""
    nodes = in_order([f])
    power = max((int(node.exp) for node in nodes if node.is_Pow and node.exp.is_Integer), default=0)
    return _LEAST_ORDER if power <= 6 and len(nodes) <= 60 else min(max(12, power + 2), 48)


def _taylor_bound(taylor: Taylor, segment: Segment, ball: arb, order: int) -> tuple[End, End]:
    """A lower bound at the midpoint, and an upper bound on the segment."""
    at_middle = taylor(end_ball((segment.low + segment.high) / 2), order)
    if at_middle is None:
        return -inf, inf
    centre, over = ball_span(at_middle[0])[0], taylor(ball, order + 1)
    if over is None:
        return centre, inf
    h = end_ball((segment.high - segment.low) / 2)
    value, slope, bend, *higher = at_middle
    # The rest of the series is at most bend·t², and then slope·|t| + bend·t² is bounded on [0, h].
    rest = reduce(lambda total, c: (total + abs(c)) * h, reversed([*higher, over[order]]), arb(0))
    slope, bend = slope.abs_upper(), (bend + rest).upper()
    peak_is_inside = bend < 0 and not slope + 2 * bend * h > 0
    rise = -slope * slope / (4 * bend) if peak_is_inside else slope * h + bend * h * h
    return centre, min(upper_end(value + rise), upper_end(over[0]))
