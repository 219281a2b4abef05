"""The supremum of a smooth function of one variable over given regions, in closed form where possible."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import sympy as sp

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import OutOfReach
from rsdp_verify.exact.enclose.intervals import BITS, upper_end
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, at_most
from rsdp_verify.exact.suprema.line.bisection import Bisection, Region, Segment
from rsdp_verify.exact.suprema.line.elimination import by_elimination
from rsdp_verify.exact.suprema.line.parabolas import by_parabola
from rsdp_verify.exact.suprema.line.peaks import with_exact_peaks
from rsdp_verify.exact.suprema.problem import Problem


def search_regions(
    problem: Problem, regions: Sequence[Region], known: Supremum, edges: Sequence[sp.Expr], goal: Goal
) -> Supremum:
    """The regions must hold a point for each value that the problem's function takes."""
    (x,) = problem.variables
    with precision(BITS):
        search = Bisection(f := problem.matrix[0][0], x, problem.constraints, known)
        found = search.run(regions, goal)
        if not f.free_symbols and found.lower is not -sp.oo:
            return Supremum(f, f, found.witness)
        if found.is_exact or at_most(found.upper, goal.floor) or not goal.is_met(found):
            return found
        found = by_elimination(problem, found)
        if not (found.is_exact or problem.constraints):
            found = by_parabola(f, found)
        return found if found.is_exact else with_exact_peaks(search, found, known, edges, goal)


def one_period(length: sp.Expr) -> Segment:
    """A little more than a period; its ends avoid the round numbers, where peaks tend to be."""
    with precision(64):
        longest = upper_end(to_ball(length))
    if isinstance(longest, float):
        raise OutOfReach("a period is too long")
    size = longest * Fraction(1025, 1024)
    low = -size * Fraction(437, 1024)
    return Segment(low, low + size)
