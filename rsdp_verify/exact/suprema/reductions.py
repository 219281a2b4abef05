"""Changes of variables that leave the supremum as it is and make the problem smaller or simpler."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import derivative, in_order, multiplied_out, standard
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.suprema.cells import singularities
from rsdp_verify.exact.suprema.forms import all_directions, independent, solve_forms
from rsdp_verify.exact.suprema.lifting import is_zero
from rsdp_verify.exact.suprema.problem import Problem, components

DISTANT = 16


@dataclass(frozen=True)
class Reduction:
    problem: Problem
    change: Point
    """The old variables in terms of the new."""


def by_linear_forms(problem: Problem) -> Reduction | None:
    """Takes the linear forms that occur as the variables."""
    forms = all_directions(problem.expressions)
    basis = independent(forms)
    if len(basis) == len(problem.variables) and (basis != forms or all(form.is_Symbol for form in forms)):
        return None
    change = solve_forms({form: sp.Dummy(f"y{k}", real=True) for k, form in enumerate(basis)})
    reduced = problem.at(change)
    is_simpler = len(reduced.variables) < len(problem.variables) or all(
        form.is_Symbol for form in all_directions(reduced.expressions)
    )
    return Reduction(reduced, change) if is_simpler else None


def by_translation(problem: Problem) -> Reduction | None:
    """Moves a distant point to the origin, if a variable occurs only as its offset from points near that."""
    change = {}
    for x in problem.variables:
        centres = {centre for part in problem.expressions for centre in _centres(part, x)}
        nearest = min(centres, key=abs)
        if abs(nearest) > DISTANT and DISTANT * (max(centres) - min(centres)) < abs(nearest):
            change[x] = x + nearest
    return Reduction(problem.at(change), change) if change else None


def _centres(node: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """The rational c for which x occurs as a multiple of x − c."""
    if x not in node.free_symbols:
        return set()
    offset, rest = node.as_coeff_Add()
    slope, part = rest.as_coeff_Mul()
    return {-offset / slope} if part == x else set().union(*(_centres(inner, x) for inner in node.args))


def by_rotations(problem: Problem, among: Collection[sp.Symbol] | None = None) -> Reduction | None:
    """If rotating some variables keeps the constraints and the spectrum, a half-line stands for all of them.

    Rotations in a connected set of coordinate planes generate all the others. A derivative along the circles
    shows invariance only if no circle crosses a singularity, so those must be invariant too.
    """
    movable = [x for x in problem.variables if problem.is_smooth and (among is None or x in among)]
    planes: list[tuple[sp.Symbol, sp.Symbol]] = []
    for plane in combinations(movable, 2):
        if not any(group >= set(plane) for group in components(planes)) and _is_invariant(problem, *plane):
            planes.append(plane)
    change: dict[sp.Symbol, sp.Expr] = {}
    radii = []
    for group in components(planes):
        radius, *others = sorted(group, key=sp.default_sort_key)
        change |= {radius: radius} | dict.fromkeys(others, sp.S.Zero)
        radii.append(radius)
    if not change:
        return None
    reduced = problem.at(change, radii)
    return (
        None if any(part.has(sp.nan, sp.zoo) for part in reduced.expressions) else Reduction(reduced, change)
    )


def _is_invariant(problem: Problem, x: sp.Symbol, y: sp.Symbol) -> bool:
    def turned(f: sp.Expr) -> sp.Expr:
        return x * derivative(f, y) - y * derivative(f, x)

    point = {z: to_ball(sp.Rational(3 + 5 * k, 7 + k * k)) for k, z in enumerate(problem.variables)}

    def vanish(expressions: Iterator[sp.Expr]) -> bool:
        screened = []
        for expression in expressions:
            with precision(64):
                if not to_ball(expression, point).contains(0):
                    return False
            screened.append(expression)
        return all(map(is_zero, screened))

    matrix, indices = problem.matrix, range(problem.size)
    trace = sp.Add(*(matrix[i][i] for i in indices))
    if not vanish(map(turned, (*singularities(problem.expressions), *problem.constraints, trace))):
        return False

    def mismatches(p: int, q: int) -> Iterator[sp.Expr]:
        """The entries of dM/dθ − [Ω, M], where Ω turns axis p towards axis q."""

        def spun(i: int, j: int) -> sp.Expr:
            return sp.S.Zero if p == q else matrix[p][j] if i == q else -matrix[q][j] if i == p else sp.S.Zero

        return (turned(matrix[i][j]) - spun(i, j) - spun(j, i) for i in indices for j in range(i + 1))

    return any(vanish(mismatches(p, q)) for p in indices for q in indices if p != q or p == 0)


def by_exponentials(problem: Problem) -> Reduction | None:
    """A variable that occurs only as exp(k·x) for rational k gives way to a positive one."""
    for x in problem.variables:
        nodes = [
            node for node in in_order(problem.expressions) if node.func is sp.exp and x in node.free_symbols
        ]
        rates = [derivative(node.args[0], x) for node in nodes]
        if not rates or not all(rate.is_Rational and rate for rate in rates):
            continue
        unit, t = abs(sp.gcd_list(rates)), sp.Dummy("e", real=True)
        if max(abs(rate / unit) for rate in rates) > 12:
            continue
        # An exponent with a constant slope may still jump. Then x stays, and the reduction is refused.
        powers = {
            node: t ** (rate / unit) * sp.exp(multiplied_out(node.args[0] - rate * x))
            for node, rate in zip(nodes, rates, strict=True)
        }
        reduced = problem.mapped(lambda part, powers=powers: standard(part.xreplace(powers)), [t])  # type: ignore[misc]
        if x not in reduced.variables:
            return Reduction(reduced, {x: sp.log(t) / unit})
    return None
