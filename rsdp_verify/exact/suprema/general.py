"""A smooth problem with no structure left: witnesses from below, and boxes or z3 from above."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp

from rsdp_verify.exact.enclose.expressions import degree
from rsdp_verify.exact.enclose.intervals import constant_span, end_number
from rsdp_verify.exact.suprema import solver
from rsdp_verify.exact.suprema.boxes.branch_and_bound import box_search
from rsdp_verify.exact.suprema.boxes.pencils import Pencil
from rsdp_verify.exact.suprema.enclosure import EMPTY, NEGLIGIBLE, Goal, Search, Supremum, larger_bound
from rsdp_verify.exact.suprema.line.elimination import by_elimination
from rsdp_verify.exact.suprema.numbers import rounded_up
from rsdp_verify.exact.suprema.paths import by_paths
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.sampling import Sampler

# How long z3 may look for a proof that an exact value is the supremum.
CLOSED_FORM_SECONDS = 0.6


def general_supremum(problem: Problem, found: Supremum, goal: Goal, search: Search) -> Supremum:
    inside = [(g, ">") for g in problem.constraints]
    is_box = all(len(g.free_symbols) == 1 and degree(g) == 1 for g in problem.constraints)
    if not is_box and solver.solve(inside, goal.share(0.1).within(1).budget).is_impossible:
        return EMPTY
    boxes = box_search(problem, Sampler, Pencil)
    found = found.meet(boxes.found).meet(by_paths(boxes.sampler, found, goal.share(0.5), search))
    if goal.is_settled(found):
        return found
    is_line = len(problem.variables) == 1
    if not is_line and goal.wants_closed_form and _is_short(found.lower):
        level = larger_bound(found.lower, goal.floor)
        found = _by_solver(problem, found, level, goal.share(0.2).within(CLOSED_FORM_SECONDS))
    found = boxes.run(found, goal.share(0.5))
    if not goal.is_met(found) and (goal.is_decision or found.lower is not -sp.oo):
        level = goal.floor if goal.is_decision else _just_above(larger_bound(found.lower, goal.floor), goal)
        found = _by_solver(problem, found, level, goal.share(0.35))
    if found.upper is sp.oo and not (found.lower.is_infinite or goal.is_decision):
        found = _by_solver(problem, found, sp.ceiling(found.lower + abs(found.lower) / 4), goal.share(0.3))
    found = boxes.run(found, goal)
    return by_elimination(problem, found) if is_line and not goal.is_settled(found) else found


def by_boxes(problem: Problem, goal: Goal) -> Supremum:
    boxes = box_search(problem, Sampler, Pencil)
    return boxes.run(boxes.found, goal)


def _is_short(value: sp.Expr) -> bool:
    """Whether it looks like a closed form, and not like a float."""
    return not value.is_infinite and all(number.q < 2**40 for number in value.atoms(sp.Rational))


def _just_above(value: sp.Expr, goal: Goal) -> sp.Expr:
    """A short decimal within the tolerance above the value."""
    top = Fraction(constant_span(value)[1])
    step = max(goal.width_at(top), NEGLIGIBLE) / 4
    return rounded_up(end_number(top + step), len(str(abs(top) // step)) + 1)


def _by_solver(problem: Problem, found: Supremum, level: sp.Expr, goal: Goal) -> Supremum:
    if not solver.never_exceeds(problem, level, goal.budget):
        return found
    return found.meet(Supremum.of(-sp.oo, level, {}, solver.METHOD))
