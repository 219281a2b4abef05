"""Suprema and inequalities on an open box, and near its ends.

A function must be defined almost everywhere on the box, and may be singular at its ends. Every statement
ignores null sets, so for a continuous function it holds at every point.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import sympy as sp
from flint import arb_mat

from rsdp_verify.exact.asymptotics.expansion import eventual_sign, limit
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, OutOfReach, Point, standard, substitute
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.enclose.points import approach, ball_at
from rsdp_verify.exact.matrices import largest_eigenvalue_ball
from rsdp_verify.exact.suprema.cells import cells
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, largest, order
from rsdp_verify.exact.suprema.line.upper_limits import UpperLimits
from rsdp_verify.exact.suprema.paths import best_path, templates
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.sampling import Sampler
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

OpenBox = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
"""For each variable, a plain real symbol, its two ends: exact constants, or infinite."""

# Near the ends means beyond this size, or within its inverse of a finite end.
HORIZON = sp.Integer(2) ** 60
_LEAST_GAP = sp.Rational(1, 2**100)


def box_supremum(f: sp.Expr | Problem, box: OpenBox, goal: Goal) -> Supremum:
    """Encloses the supremum of a function, or of a problem's largest eigenvalue, on an open box.

    Args:
        f: The function or problem. A variable that the box does not name ranges over the whole line.
        box: The ends of each variable.
        goal: When to stop. Without `wants_closed_form` it is much quicker.

    Returns:
        The best enclosure found by the deadline.

    Example:
        >>> x = sp.Symbol("x", real=True)
        >>> box_supremum(sp.log(x) - x, {x: (0, sp.oo)}, Goal(Budget.of(60))).upper
        -1
    """
    try:
        return supremum(_on_box(f, box), goal)
    except OutOfReach as reason:
        return Supremum(methods=frozenset({str(reason)}))


def upper_limit(f: sp.Expr | Problem, box: OpenBox, goal: Goal) -> Supremum:
    """Encloses lim sup f as the point leaves every compact part of the box.

    Args:
        f: The function or problem.
        box: The ends of every variable of the space, also of those that f does not hold.
        goal: When to stop.

    Returns:
        An enclosure. In several variables its lower end is often −∞.

    Example:
        >>> x = sp.Symbol("x", real=True)
        >>> upper_limit((1 - x) / (1 + x), {x: (0, sp.oo)}, Goal(Budget.of(60))).upper
        1
    """
    try:
        problem = _on_box(f, box)
        if not set(problem.variables) <= set(box):
            raise ValueError("the box must name every variable")
        if len(box) == 1 and problem.size == 1:
            return largest(_limit_along(problem, path, goal) for path in _ways_out(box))
        goal = replace(goal, wants_closed_form=False)
        size = sp.Add(*(_closeness(x, *ends) for x, ends in box.items()))
        whole, outside = (problem.mapped(standard, [size - level]) for level in (0, HORIZON**2))
        found = largest(_by_leaving(cell, box, goal.share(0.2)) for cell in cells(whole))
        found = replace(found, upper=sp.oo)
        return found if goal.is_settled(found) else found.meet(replace(supremum(outside, goal), lower=-sp.oo))
    except OutOfReach as reason:
        return Supremum(methods=frozenset({str(reason)}))


def decide(
    f: sp.Expr | Problem,
    box: OpenBox,
    bound: sp.Expr | int,
    budget: Budget,
    *,
    strict: bool = False,
    near_ends: bool = False,
) -> Verdict:
    """Whether sup f ≤ bound. The search stops as soon as that is settled.

    Args:
        f: The function or problem.
        box: The ends of every variable of the space.
        bound: An exact constant.
        budget: The time limit.
        strict: Asks for sup f < bound instead, so f stays a positive distance below the bound.
        near_ends: Asks only whether it holds outside some compact part of the box.

    Returns:
        A verdict. A refutation's witness maps the variables' names to a point where it fails. Near the ends,
        or if no point will do, it is a path in `FAR` along which the claim fails in the limit.

    Example:
        >>> x = sp.Symbol("x", real=True)
        >>> decide(3 - x - 1 / x, {x: (0, sp.oo)}, 0, Budget.of(60)).status
        'refuted'
        >>> decide(3 - x - 1 / x, {x: (0, sp.oo)}, 0, Budget.of(60), strict=True, near_ends=True).status
        'proved'
    """
    excess = (f if isinstance(f, Problem) else Problem.of(sp.S(f))).minus(sp.S(bound))
    level = -_LEAST_GAP if strict else sp.S.Zero
    goal = Goal(budget, floor=level, ceiling=level, wants_closed_form=False)
    found = (upper_limit if near_ends else box_supremum)(excess, box, goal)
    side = order(found.upper, sp.S.Zero)
    # An upper limit of 0 may be approached from above.
    if side == -1 or (side == 0 and not strict and (not near_ends or _ends_below_zero(excess, box))):
        return Verdict.proved(", ".join(sorted(found.methods)))
    if order(found.lower, sp.S.Zero) in ((0, 1) if strict else (1,)):
        point = found.witness if near_ends else _failing_point(_on_box(excess, box), found.witness)
        witness = {str(x): value for x, value in point.items()}
        return Verdict.refuted(say("the values reach {}", found.lower + bound), witness)
    return Verdict.undecided(say("the search bounds it only by {}", found.upper + bound))


def _by_leaving(cell: Problem, box: OpenBox, goal: Goal) -> Supremum:
    """A lower end from simple paths along which some variable tends to one of its ends."""

    @cache
    def leaves(x: sp.Symbol, value: sp.Expr) -> bool:
        return value.has(FAR) and limit(substitute(_closeness(x, *box[x]), {x: value})) is sp.oo

    sampler = Sampler(cell)
    paths = [path for path in templates(sampler) if any(map(leaves, cell.variables, path))]
    return best_path(sampler, [], paths, Supremum(), goal, supremum) if paths else Supremum()


def _failing_point(excess: Problem, witness: Point) -> Point:
    """A rational point near the witness at which the excess is positive, or else the witness."""
    with precision(4 * BITS):
        for point, _ in approach(witness, excess.variables):
            matrix = arb_mat([[ball_at(entry, point) for entry in row] for row in excess.matrix])
            if all(ball_at(g, point) > 0 for g in excess.constraints) and largest_eigenvalue_ball(matrix) > 0:
                return point
    return witness


def _ends_below_zero(excess: Problem, box: OpenBox) -> bool:
    """Given an upper limit of 0. Unless it came from series, it is a supremum beyond the horizon."""
    if len(box) > 1 or excess.size > 1:
        return True
    f = standard(excess.matrix[0][0])
    return all(eventual_sign(substitute(f, path)) in (-1, 0) for path in _ways_out(box))


def _on_box(f: sp.Expr | Problem, box: OpenBox) -> Problem:
    problem = f if isinstance(f, Problem) else Problem.of(sp.S(f))
    sides = [g for x, (low, high) in box.items() for g in (x - low, high - x) if not g.has(sp.oo, -sp.oo)]
    return problem.mapped(standard, sides)


def _closeness(x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """A function that tends to ∞ at both ends, and is bounded between them."""
    return sp.Add(*{x**2 if sp.S(end).is_infinite else (x - end) ** -2 for end in (low, high)})


def _ways_out(box: OpenBox) -> list[dict[sp.Symbol, sp.Expr]]:
    ((x, ends),) = box.items()
    return [
        {x: side * FAR if sp.S(end).is_infinite else end - side / FAR}
        for end, side in zip(ends, (-1, 1), strict=True)
    ]


def _limit_along(problem: Problem, path: dict[sp.Symbol, sp.Expr], goal: Goal) -> Supremum:
    along = problem.flat().at(path)
    return UpperLimits(supremum, goal).upper_limit(along.linear[0][0], along.constraints).through(path)
