"""The growth inequality of (H): h(x) = 2⟨x,b⟩ + ‖σ‖² ≤ c₀ + β|x|².

Its infimum is lim sup h/|x|², and that never exceeds the monotonicity constant M. For r > 1, monotonicity
between ru and u and Young's inequality give h(ru) ≤ M·r(r − 1)|u|² + r·h(u). So only c₀, and whether one
exists at β = M, are left to find. On a domain this needs 0 in its closure, and h bounded above near 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf

import sympy as sp

from rsdp_verify.bounds.interior import holds_origin
from rsdp_verify.bounds.nonlinear.field import Field, State
from rsdp_verify.exact.enclose.expressions import FAR, degree, derivative, multiplied_out, substitute
from rsdp_verify.exact.enclose.intervals import constant_span, end_number, span
from rsdp_verify.exact.evaluation import value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.eigenvalues import top_eigenvalue
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, at_most, larger_bound, largest, order
from rsdp_verify.exact.suprema.monomials.young import young_bound
from rsdp_verify.exact.suprema.numbers import short_above, tidy
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.reductions import by_rotations
from rsdp_verify.exact.suprema.search import supremum, upper_limit

_ROUGH = Fraction(1, 100)


def growth_rate(field: Field, goal: Goal) -> Supremum:
    """lim sup h/|x|² as |x| → ∞."""
    h, state = field.energy, field.state
    if not field.domain.is_whole_space:
        sides = [side for side, end in zip((-1, 1), field.domain[0], strict=True) if end.is_infinite]
        return _rate(h, state[0], goal, sides) if len(state) == 1 else Supremum()
    axes = largest(_rate(substitute(h, {y: sp.S.Zero for y in state if y != x}), x, goal) for x in state)
    if len(state) == 1 or axes.lower is sp.oo or _is_radial(h, state):
        return axes
    form, rest = _quadratic_part(h, state)
    above, below = (_rate_bound(side * rest, field, goal) for side in (1, -1))
    lower = -sp.oo if below is sp.oo else tidy(form.lower - below)
    return replace(axes, upper=sp.oo).meet(
        Supremum(lower, above if above.is_infinite else tidy(form.upper + above))
    )


def _rate(f: sp.Expr, x: sp.Symbol, goal: Goal, sides: Sequence[int] = (1, -1)) -> Supremum:
    return largest(upper_limit(substitute(f, {x: side * FAR}) / FAR**2, goal) for side in sides)


def _rate_bound(f: sp.Expr, field: Field, goal: Goal) -> sp.Expr:
    parts = _separated(f, field, goal)
    return sp.oo if parts is None else largest(_rate(parts[x], x, goal) for x in field.state).upper


def _is_radial(h: sp.Expr, state: State) -> bool:
    if h.has(Branch) or h.free_symbols != set(state):
        return False
    reduction = by_rotations(Problem.of(h))
    return reduction is not None and len(reduction.problem.variables) == 1


def _quadratic_part(h: sp.Expr, state: State) -> tuple[Supremum, sp.Expr]:
    """The largest eigenvalue of the terms of degree 2, and the other terms."""
    terms, rest = sp.sift(sp.Add.make_args(multiplied_out(h)), lambda term: degree(term) == 2, binary=True)
    form = sp.Add(*terms)
    return top_eigenvalue(
        tuple(tuple(derivative(derivative(form, x), y) / 2 for y in state) for x in state)
    ), sp.Add(*rest)


def _separated(f: sp.Expr, field: Field, goal: Goal) -> dict[sp.Symbol, sp.Expr] | None:
    """Functions of one variable each, whose sum is at least f."""
    parts = dict.fromkeys(field.state, sp.S.Zero)
    for term in sp.Add.make_args(f):
        bounds = [term] if len(term.free_symbols) <= 1 else _term_bounds(term, field, goal)
        if bounds is None:
            return None
        for bound in bounds:
            parts[next(iter(bound.free_symbols), field.state[0])] += bound
    return parts


def _term_bounds(term: sp.Expr, field: Field, goal: Goal) -> list[sp.Expr] | None:
    """Bounded factors give way to their ranges, and two unbounded ones to |uv| ≤ (u² + v²)/2."""
    ranges = bounding_box(field.domain.constraints)
    if (top := short_above(end_number(span(term, ranges)[1]))) is not sp.oo:
        return [top]
    groups = sp.sift(sp.Mul.make_args(term), lambda factor: frozenset(factor.free_symbols))
    box, unbounded = {}, []
    for variables, factors in groups.items():
        factor = sp.Mul(*factors)
        low, high = span(factor, ranges)
        if len(variables) == 1 and degree(factor) is None and (low == -inf or high == inf):
            low, high = (
                side * constant_span(supremum(field.highest(side * factor), goal.share(0.2)).upper)[1]
                for side in (-1, 1)
            )
        if isinstance(low, Fraction) and isinstance(high, Fraction):
            box[sp.Dummy()] = (low, high)
        elif len(variables) == 1:
            unbounded.append(factor)
        else:
            return None
    low, high = map(end_number, span(sp.Mul(*box), box))
    low, high = -short_above(-low), short_above(high)
    if len(unbounded) <= 1:
        u = sp.Mul(*unbounded)
        return [Branch(u, low * u, 0, high * u)]
    return [max(high, -low) * u * u / 2 for u in unbounded] if len(unbounded) == 2 else None


def excess(field: Field, level: sp.Expr, goal: Goal, margin: sp.Expr = sp.S.Zero) -> Supremum:
    """Its upper end is a c₀ for every β ≥ max(M, level) + margin, if it is finite.

    A lower end of ∞ means that level + margin has none. In several dimensions only a rough bound is sought.
    """
    g, is_line = _excess(field, level + margin), len(field.state) == 1
    found = supremum(field.highest(g), goal.share(0.6)) if is_line else Supremum()
    if found.lower is sp.oo or found.upper is not sp.oo:
        return found
    for problem in _majorants(field, level + margin, goal.share(0.6)):
        if (top := supremum(problem, Goal(goal.budget.share(0.4), _ROUGH, sp.S.Zero)).upper) is not sp.oo:
            return Supremum(upper=top)
    if (top := young_bound(g, dict(field.domain.items()), goal.budget.share(0.5))) is not sp.oo:
        return Supremum(upper=top)
    if not is_line:
        found = supremum(field.highest(g), Goal(goal.budget.share(0.7), _ROUGH, sp.S.One))
    if margin and found.upper is sp.oo and reaches_origin(field):
        # If g ≤ K on the unit cube, then g ≤ K|x| beyond it.
        faces = [1 + side * x for x in field.state for side in (1, -1)]
        in_cube = Problem.of(_excess(field, level), constraints=[*faces, *field.domain.constraints])
        K = larger_bound(supremum(in_cube, Goal(goal.budget, _ROUGH, sp.S.One)).upper, sp.S.Zero)
        return Supremum(upper=larger_bound(K, K**2 / (4 * margin)))
    return found


def _excess(field: Field, level: sp.Expr) -> sp.Expr:
    return multiplied_out(field.energy - level * sum(x * x for x in field.state))


def reaches_origin(field: Field) -> bool:
    """Whether 0 is in the closure of the domain, which then holds x/r for each of its points x and r ≥ 1."""
    return all(at_most(low, sp.S.Zero) and at_most(sp.S.Zero, high) for low, high in field.domain)


def _majorants(field: Field, level: sp.Expr, goal: Goal) -> Iterator[Problem]:
    """Easier problems, each with a supremum of at least that of h − max(M, level)·|x|²."""
    state, origin = field.state, dict.fromkeys(field.state, sp.S.Zero)
    functions = []
    if holds_origin(field.domain):
        # Monotonicity between x and 0 gives h − M|x|² ≤ 2⟨x,b(0)⟩ + 2⟨σ,σ(0)⟩ − ‖σ(0)‖².
        terms = [2 * x * value_at(b, origin) for x, b in zip(state, field.drift, strict=True)]
        functions = [
            sp.Add(*terms, *((2 * s - value_at(s, origin)) * value_at(s, origin) for s in field.noise))
        ]
    form, rest = _quadratic_part(field.energy, state)
    gap = sp.S.Zero if order(form.upper, level) == 0 else short_above(form.upper - level)
    for f in (*functions, rest + gap * sum(x * x for x in state)):
        if (parts := _separated(multiplied_out(f), field, goal)) is not None:
            yield field.highest(sp.Add(*parts.values()))
