"""Suprema and inequalities on an open box.

A function must be defined almost everywhere on the box, and may be singular at its ends. Every statement
ignores null sets, so for a continuous function it holds at every point.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from flint import arb_mat

from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.enclose.points import approach, ball_at
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.matrices import largest_eigenvalue_ball
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, order
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

OpenBox = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
"""For each variable, a plain real symbol, its two ends: exact constants, or infinite."""

_LEAST_GAP = sp.Rational(1, 2**100)


def box_supremum(f: sp.Expr | Problem, box: OpenBox, goal: Goal) -> Supremum:
    """Encloses the supremum of a function, or of a problem's largest eigenvalue, on an open box.

    Args:
        f: The function or problem. A variable that the box does not name ranges over the whole line.
        box: The ends of each variable.
        goal: When to stop. Without `wants_closed_form` it is much quicker.

    Returns:
        The best enclosure found by the deadline.

    Examples:
        >>> x = sp.Symbol("x", real=True)
        >>> box_supremum(sp.log(x) - x, {x: (0, sp.oo)}, Goal(Budget.of(60))).upper
        -1
    """
    try:
        return supremum(_on_box(f, box), goal)
    except OutOfReach as reason:
        return Supremum(methods=frozenset({str(reason)}))


def decide(
    f: sp.Expr | Problem, box: OpenBox, bound: sp.Expr | int, budget: Budget, *, strict: bool = False
) -> Verdict:
    """Whether sup f ≤ bound. The search stops as soon as that is settled.

    Args:
        f: The function or problem.
        box: The ends of every variable of the space.
        bound: An exact constant.
        budget: The time limit.
        strict: Asks for sup f < bound instead, so f stays a positive distance below the bound.

    Returns:
        A verdict. A refutation's witness maps the variables' names to a point where it fails. If no point
        will do, it is a path in `FAR` along which the claim fails in the limit.

    Examples:
        >>> x = sp.Symbol("x", real=True)
        >>> decide(3 - x - 1 / x, {x: (0, sp.oo)}, 0, Budget.of(60)).status
        'refuted'
        >>> decide(1 - x - 1 / x, {x: (0, sp.oo)}, 0, Budget.of(60), strict=True).status
        'proved'
    """
    excess = (f if isinstance(f, Problem) else Problem.of(sp.S(f))).minus(sp.S(bound))
    level = -_LEAST_GAP if strict else sp.S.Zero
    goal = Goal(budget, floor=level, ceiling=level, wants_closed_form=False)
    found = box_supremum(excess, box, goal)
    if order(found.upper, sp.S.Zero) in ((-1,) if strict else (-1, 0)):
        return Verdict.proved(", ".join(sorted(found.methods)))
    if order(found.lower, sp.S.Zero) in ((0, 1) if strict else (1,)):
        point = _failing_point(_on_box(excess, box), found.witness)
        witness = {str(x): value for x, value in point.items()}
        return Verdict.refuted(say("the values reach {}", found.lower + bound), witness)
    return Verdict.undecided(say("the search bounds it only by {}", found.upper + bound))


def _failing_point(excess: Problem, witness: Point) -> Point:
    """A rational point near the witness at which the excess is positive, or else the witness."""
    with precision(4 * BITS):
        for point, _ in approach(witness, excess.variables):
            matrix = arb_mat([[ball_at(entry, point) for entry in row] for row in excess.matrix])
            if all(ball_at(g, point) > 0 for g in excess.constraints) and largest_eigenvalue_ball(matrix) > 0:
                return point
    return witness


def _on_box(f: sp.Expr | Problem, box: OpenBox) -> Problem:
    problem = f if isinstance(f, Problem) else Problem.of(sp.S(f))
    sides = [g for x, (low, high) in box.items() for g in (x - low, high - x) if not g.has(sp.oo, -sp.oo)]
    return problem.mapped(standard, sides)
