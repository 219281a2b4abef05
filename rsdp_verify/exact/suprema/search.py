"""The supremum of a problem, by the first method that settles it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, wraps
from math import inf

import sympy as sp

from rsdp_verify.exact.enclose.expressions import FAR
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.atoms import decompose
from rsdp_verify.exact.suprema.cells import bounding_box, cells
from rsdp_verify.exact.suprema.eigenvalues import top_eigenvalue
from rsdp_verify.exact.suprema.enclosure import EMPTY, Contradiction, Goal, Search, Supremum, largest
from rsdp_verify.exact.suprema.general import by_boxes, general_supremum
from rsdp_verify.exact.suprema.line.upper_limits import UpperLimits
from rsdp_verify.exact.suprema.line.whole_line import line_supremum
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.reductions import (
    Reduction,
    by_exponentials,
    by_linear_forms,
    by_rotations,
    by_translation,
)
from rsdp_verify.exact.suprema.torus import on_torus
from rsdp_verify.exact.suprema.vertices import Vertices

LARGEST_FLATTENED_SIZE = 12
MANY_TERMS = 25


@dataclass
class _Record:
    found: Supremum | None = field(default_factory=Supremum)
    """None once it has been contradicted, since either of the two enclosures may be the false one."""
    has_sought_closed_form: bool = False


def _remembering(search: Search) -> Search:
    """Problems share their blocks and atoms, and a second attempt should keep what the first one proved."""
    records = lru_cache(maxsize=4096)(lambda problem: _Record())

    @wraps(search)
    def remembered(problem: Problem, goal: Goal) -> Supremum:
        record = records(problem)
        if (known := record.found) is None:
            raise Contradiction("two enclosures of this supremum contradicted each other before")
        if goal.is_met(known) if record.has_sought_closed_form else goal.is_settled(known):
            return known
        try:
            record.found = known.meet(search(problem, goal))
        except Contradiction:
            record.found = None
            raise
        record.has_sought_closed_form |= goal.wants_closed_form
        return record.found

    return remembered


@_remembering
def supremum(problem: Problem, goal: Goal) -> Supremum:
    """The best enclosure found by the deadline. The expressions must be in `expressions.standard` form."""
    if any(sign(weight) not in (0, 1) for weight in problem.weights):
        raise ValueError("the weights of a problem must be constants that are not negative")
    if any(x.is_nonnegative or x.is_nonpositive or x.is_integer for x in problem.variables):
        raise ValueError("the variables of a problem must be plain real symbols; give signs as constraints")
    signs = {g: sign(g) for g in problem.constraints if not g.free_symbols}
    if {-1, 0} & set(signs.values()) or any(a >= b for a, b in bounding_box(problem.constraints).values()):
        return EMPTY
    if None in signs.values():
        return Supremum()
    problem = replace(problem, constraints=tuple(g for g in problem.constraints if g not in signs))
    blocks = problem.blocks()
    if blocks != [problem]:
        return _over_all(blocks, goal, supremum)
    if problem.size == 1:
        problem = problem.flat()
    if not problem.variables:
        return top_eigenvalue(problem.matrix)
    found = Supremum()
    try:
        is_plain = not goal.wants_closed_form and _is_long_and_bounded(problem)
        if is_plain and goal.is_met(boxed := by_boxes(problem, goal.share(0.7))):
            return boxed
        vertices = Vertices(decompose(problem, set(problem.variables)), problem.constraints, _on_line)
        if problem.size == 1 and len(problem.variables) == 1:
            return vertices.supremum(goal) if goal.wants_closed_form else _on_line(problem, goal)
        found = vertices.supremum(goal.share(0.6 if vertices.are_curves else 0.2))
        is_done = goal.is_settled(found) or (vertices.are_independent and goal.is_met(found))
        if is_done or goal.is_quick or goal.budget.spent:
            return found
        is_tame = vertices.are_curves and found.upper is not sp.oo
        return found.meet(_by_cases(problem, found, goal, is_tame))
    except OutOfReach as reason:
        return replace(found, methods=found.methods | {str(reason)})


def upper_limit(f: sp.Expr, goal: Goal) -> Supremum:
    """Encloses lim sup f as `FAR` tends to infinity."""
    return UpperLimits(supremum, goal).upper_limit(f)


def _is_long_and_bounded(problem: Problem) -> bool:
    """A smooth sum of many terms on a bounded box in several variables has no structure worth looking for."""
    box = bounding_box(problem.constraints)
    return (
        problem.size == 1 < len(problem.variables)
        and len(sp.Add.make_args(problem.linear[0][0])) >= MANY_TERMS
        and problem.is_smooth
        and all(x in box and box[x][1] - box[x][0] < inf for x in problem.variables)
    )


def _by_cases(problem: Problem, found: Supremum, goal: Goal, is_tame: bool) -> Supremum:
    """A tame problem is built from bounded functions of one form each, which suit the boxes as they are."""
    flat = problem.flat() if problem.size <= LARGEST_FLATTENED_SIZE else problem
    if flat.blocks() != [flat] or flat.variables != problem.variables:
        return supremum(flat, goal)
    if reduction := by_linear_forms(problem) or by_translation(problem):
        return _reduced(reduction, goal)
    if problem.factor and flat is not problem:
        vertices = Vertices(decompose(flat, set(flat.variables)), flat.constraints, _on_line)
        if vertices.are_independent and goal.is_met(found := found.meet(vertices.supremum(goal.share(0.6)))):
            return found
    if not problem.is_smooth:
        return _over_all(cells(problem), goal, supremum)
    is_mixed = len(problem.variables) > 1 and not is_tame
    if reduction := by_rotations(problem) or (by_exponentials(problem) if is_mixed else None):
        return _reduced(reduction, goal)
    return general_supremum(problem, found, goal, supremum)


def _reduced(reduction: Reduction, goal: Goal) -> Supremum:
    return supremum(reduction.problem, goal).through(reduction.change)


@_remembering
def _on_line(problem: Problem, goal: Goal) -> Supremum:
    """For a scalar function of one variable."""
    if len(problem.variables) == 1 and (torus := on_torus(problem)):
        return replace(supremum(torus, goal), witness={problem.variables[0]: FAR})
    if reduction := by_translation(problem):
        return _on_line(reduction.problem, goal).through(reduction.change)
    return _over_all(cells(problem.flat()), goal, _on_smooth_line)


def _on_smooth_line(problem: Problem, goal: Goal) -> Supremum:
    if not problem.variables or not all(g.free_symbols for g in problem.constraints):
        return supremum(problem, goal)
    with suppress(OutOfReach):
        return line_supremum(problem, goal, supremum)
    return Supremum()


def _over_all(problems: Sequence[Problem], goal: Goal, search: Search) -> Supremum:
    """A short turn for each, and then the remaining time for those that may still be the highest."""
    if len(problems) == 1:
        return search(problems[0], goal)
    found = [Supremum()] * len(problems)
    best = EMPTY
    for turn in (0.3, 1.5):
        pending = [k for k, part in enumerate(found) if not goal.above(best.lower).is_met(part)]
        for done, k in enumerate(pending):
            if goal.budget.spent and found[k].upper is not sp.oo:
                continue
            found[k] = found[k].meet(
                search(problems[k], goal.above(best.lower).share(turn / (len(pending) - done) ** 0.5))
            )
            best = largest([best, found[k]])
            if best.lower is sp.oo:
                return best
    return largest(found)
