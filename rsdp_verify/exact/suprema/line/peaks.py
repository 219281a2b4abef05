"""A closed form for a supremum that is taken at a point with a closed form.

Bisection leaves a few short stretches. In each the point is guessed, and Taylor's theorem proves it the
highest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import sympy as sp
from flint import arb

from rsdp_verify.exact.enclose.expressions import FAR, derivative, substitute
from rsdp_verify.exact.enclose.intervals import ball_span, constant_span, end_number
from rsdp_verify.exact.enclose.taylor import LONGEST, Taylor
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, at_most, largest
from rsdp_verify.exact.suprema.line.bisection import Bisection, Segment
from rsdp_verify.exact.suprema.line.zeros import zeros
from rsdp_verify.exact.suprema.numbers import tidy

METHOD = "interval branch and bound with an exact peak"
MOST_STRETCHES = 40
LARGEST_DENOMINATOR = 10_000


def with_exact_peaks(
    search: Bisection, found: Supremum, known: Supremum, edges: Sequence[sp.Expr], goal: Goal
) -> Supremum:
    """`known` is the lower end that the search began with; `edges` are zeros of the constraints."""
    regions = [region for _, region in search.contenders()]
    stretches = _merged([region for region in regions if isinstance(region, Segment)])
    if len(stretches) > MOST_STRETCHES:
        return found
    critical = cache(lambda: zeros(derivative(search.f, search.x), search.x).points)
    parts = [Supremum(known.lower, known.lower, known.witness)]
    parts += [Supremum(upper=region.upper) for region in regions if not isinstance(region, Segment)]
    for stretch in stretches:

        def guesses(stretch: Segment = stretch) -> Iterator[sp.Expr]:
            yield from edges
            yield from _simple_numbers(stretch)
            yield from (point for point in critical() if not point.has(sp.CRootOf))

        peaks = (_peak(search, stretch, point) for point in guesses() if not goal.budget.spent)
        peak = next((peak for peak in peaks if peak is not None), None)
        if peak is None:
            return found
        parts.append(peak)
    best = largest(parts)
    # Everything that bisection discarded lies below its lower end.
    if best.is_exact and at_most(found.lower, best.upper):
        return Supremum.of(best.lower, best.upper, best.witness, METHOD).meet(found)
    return found


def _merged(segments: list[Segment]) -> list[Segment]:
    stretches: list[Segment] = []
    for segment in sorted(segments, key=lambda segment: segment.low):
        if stretches and segment.low <= stretches[-1].high:
            last = stretches.pop()
            segment = Segment(last.low, max(last.high, segment.high))
        stretches.append(segment)
    return stretches


def _simple_numbers(stretch: Segment) -> Iterator[sp.Expr]:
    def nearest(ball: arb) -> sp.Expr:
        value = ball_span(ball.mid())[0]
        return end_number(
            value.limit_denominator(LARGEST_DENOMINATOR) if isinstance(value, Fraction) else Fraction(0)
        )

    yield nearest(stretch.ball())
    yield sp.pi * nearest(stretch.ball() / arb.pi())


def _peak(search: Bisection, stretch: Segment, point: sp.Expr) -> Supremum | None:
    low, high = constant_span(point)
    width = stretch.high - stretch.low
    if not stretch.low - 4 * width <= low <= high <= stretch.high + 4 * width:
        return None
    ball = Segment(min(stretch.low, Fraction(low)), max(stretch.high, Fraction(high))).ball()
    sides, reached = {-1, 1}, True
    for g, taylor in search.constraints.items():
        at_point = sign(substitute(g, {search.x: point}))
        change = _change(g, taylor, search.x, point, ball) if at_point == 0 else None
        if change is not None:
            sides = {side for side in sides if change[side] > 0}
        reached = reached and (at_point == 1 or change is not None)
    if not sides:
        return Supremum(-sp.oo, -sp.oo)
    change = _change(search.f, search.taylor, search.x, point, ball)
    if change is None or any(change[side] > 0 for side in sides):
        return None
    value = tidy(substitute(search.f, {search.x: point}))
    return Supremum(value if reached else -sp.oo, value, {search.x: point + max(sides) / FAR})


def _change(f: sp.Expr, taylor: Taylor, x: sp.Symbol, point: sp.Expr, ball: arb) -> dict[int, int] | None:
    """The sign of f − f(point) throughout the ball, to the left (−1) and to the right (1) of the point."""
    coefficients = taylor(ball, LONGEST)
    for order in range(1, LONGEST if coefficients else 0):
        assert coefficients
        if not coefficients[order].contains(0):
            leading = 1 if coefficients[order] > 0 else -1
            return {1: leading, -1: leading * (-1 if order % 2 else 1)}
        f = derivative(f, x)
        if sign(substitute(f, {x: point})) != 0:
            break
    return None
