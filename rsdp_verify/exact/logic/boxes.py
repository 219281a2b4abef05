"""Covering a range of parameters with boxes on which a condition is proved, refuted or undecided."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.exact.balls import hull, precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.logic.points import holds_over
from rsdp_verify.exact.verdict import Status

MOST_BOXES = 1500
MOST_SOLVER_CALLS = 40
SOLVER_SHARE = 0.3
FINEST_SIDE = sp.Rational(1, 2**24)
FURTHEST_CUT = 2**20

Ranges = Mapping[sp.Symbol, tuple[sp.Number, sp.Number]]


@dataclass(frozen=True)
class Box:
    """The status holds at every admissible point of the closed ranges."""

    ranges: Ranges
    status: Status

    @property
    def condition(self) -> sp.Basic:
        return sp.And(
            *(x >= low for x, (low, _) in self.ranges.items() if low.is_finite),
            *(x <= high for x, (_, high) in self.ranges.items() if high.is_finite),
        )


def pave(
    sufficient: sp.Basic, necessary: sp.Basic, ranges: Ranges, domain: Domain, budget: Budget
) -> list[Box]:
    """Proved where `sufficient` holds throughout, and refuted where `necessary` fails throughout."""
    done: list[Box] = []
    waiting = deque([Box(ranges, Status.UNDECIDED)])
    solver_calls, solver_budget = 0, budget.share(SOLVER_SHARE)
    is_informative = sufficient is not sp.false or necessary is not sp.true
    while waiting and is_informative and len(done) + len(waiting) < MOST_BOXES and not budget.spent:
        box = waiting.popleft()
        status: Status | None = Status.UNDECIDED
        if all(end.is_finite for ends in box.ranges.values() for end in ends):
            status = _by_balls(box, sufficient, necessary, domain)
        elif (solver_calls := solver_calls + 1) <= MOST_SOLVER_CALLS and not solver_budget.spent:
            status = _by_solver(box, sufficient, necessary, domain)
        if status is Status.UNDECIDED and (halves := _halves(box)):
            waiting += halves
        elif status is not None:
            done.append(replace(box, status=status))
    return _merged([*done, *waiting])


def _by_balls(box: Box, sufficient: sp.Basic, necessary: sp.Basic, domain: Domain) -> Status | None:
    """None if the box has no admissible point."""
    with precision(96):
        balls = {x: hull(*ends) for x, ends in box.ranges.items()}
        if holds_over(domain.assumptions, balls) is False:
            return None
        if holds_over(sufficient, balls):
            return Status.PROVED
        return Status.REFUTED if holds_over(necessary, balls) is False else Status.UNDECIDED


def _by_solver(box: Box, sufficient: sp.Basic, necessary: sp.Basic, domain: Domain) -> Status | None:
    if domain.never(box.condition, TIDYING):
        return None
    if domain.always(sufficient, TIDYING, given=box.condition):
        return Status.PROVED
    return Status.REFUTED if domain.never(box.condition & necessary, TIDYING) else Status.UNDECIDED


def _halves(box: Box) -> list[Box]:
    """Cuts the widest side. An unbounded side loses a piece three times as long as its distance from 0."""
    cuts = {x: _cut(low, high) for x, (low, high) in box.ranges.items()}
    widths = {x: _width(*box.ranges[x]) for x, cut in cuts.items() if abs(cut) <= FURTHEST_CUT}
    x = max(widths, key=lambda x: widths[x], default=None)
    if x is None or widths[x] < FINEST_SIDE:
        return []
    low, high = box.ranges[x]
    return [replace(box, ranges={**box.ranges, x: ends}) for ends in ((low, cuts[x]), (cuts[x], high))]


def _width(low: sp.Number, high: sp.Number) -> sp.Number:
    """The length after squeezing the line into (−1, 1), so that far-out ranges count for little."""
    squeezed = [end / (1 + abs(end)) if end.is_finite else sp.sign(end) for end in (low, high)]
    return squeezed[1] - squeezed[0]


def _cut(low: sp.Number, high: sp.Number) -> sp.Number:
    if low.is_finite and high.is_finite:
        return (low + high) / 2
    if low < 0 < high:
        return sp.S.Zero
    return max(4 * low, sp.S.One) if low.is_finite else min(4 * high, sp.S.NegativeOne)


def _merged(boxes: list[Box]) -> list[Box]:
    for x in list(boxes[0].ranges) if boxes else ():

        def other_sides(box: Box, x: sp.Symbol = x) -> list[tuple[sp.Number, sp.Number]]:
            return [ends for y, ends in box.ranges.items() if y != x]

        joined: list[Box] = []
        for box in sorted(boxes, key=lambda box: (other_sides(box), box.ranges[x])):
            last = joined[-1] if joined else None
            is_alike = last and (last.status, other_sides(last)) == (box.status, other_sides(box))
            if last and is_alike and last.ranges[x][1] == box.ranges[x][0]:
                joined[-1] = replace(box, ranges={**box.ranges, x: (last.ranges[x][0], box.ranges[x][1])})
            else:
                joined.append(box)
        boxes = joined
    return boxes
