"""Proofs that an expression is defined and locally Lipschitz on an open box.

The proof follows the expression. Each part is shown to be Lipschitz along the segments that stay in the
closed set where it is used; sums, products and compositions keep that, and so does gluing formulas that agree
where they meet. Free parameters are fixed but unknown numbers that meet the assumptions.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import sympy as sp

from rsdp_verify.bounds.interior import has_numeric_ends
from rsdp_verify.bounds.nonlinear.singularities import WHOLE_LINE, inspect_line
from rsdp_verify.exact.enclose.expressions import (
    degree,
    derivative,
    in_order,
    is_restricted,
    standard,
    substitute,
    variables_of,
)
from rsdp_verify.exact.enclose.intervals import Span, is_positive, span
from rsdp_verify.exact.enclose.points import along
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import bounding_box, first_switch, on_side
from rsdp_verify.exact.suprema.enclosure import Goal, at_most, order
from rsdp_verify.exact.suprema.forms import directions, solve_forms
from rsdp_verify.exact.suprema.lifting import is_zero
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.suprema.solver import solve
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.form_signs import Ends
from rsdp_verify.model.language.requirements import Requirement

Context = tuple[sp.Expr, ...]
"""The closed set where all of these are at least 0."""

SOLVER_SECONDS = 1.5
_S = sp.Dummy("s", real=True)


class LipschitzProver:
    def __init__(self, domain: Box, assumptions: sp.Basic, goal: Goal) -> None:
        self.domain, self._goal = domain, goal
        self._is_numeric = has_numeric_ends(domain)
        self._facts = [*_as_conditions(assumptions), *((g, ">") for g in domain.constraints)]
        self._known: dict[tuple[sp.Expr, Context], bool] = {}
        self._signs: dict[tuple[sp.Expr, str, Context], bool] = {}
        self.hints: list[Point] = []
        """Points at which a step of the proof may be false."""

    def holds(self, node: sp.Expr, context: Context = ()) -> bool:
        if node.is_Symbol or node.free_symbols.isdisjoint(self.domain.state):
            return not node.has(sp.nan, sp.zoo, sp.I)
        if (node, context) not in self._known:
            self._known[node, context] = False
            for method in (self._by_parts, self._on_a_line, self._by_cases):
                with suppress(OutOfReach):
                    if (method == self._by_parts or not self._goal.budget.spent) and method(node, context):
                        self._known[node, context] = True
                        break
        return self._known[node, context]

    def meets(self, need: Requirement) -> bool:
        """Whether the requirement holds on the domain, given that those before it do."""
        with suppress(OutOfReach):
            options = (part for part in sp.Or.make_args(need.condition) if isinstance(part, sp.Rel))
            for gap, relation in map(_as_condition, options):
                if not gap.has(sp.floor, sp.ceiling, sp.Mod) and self._has_sign(standard(gap), relation, ()):
                    return True
            return self.holds(indicator(need))
        return False

    def _by_parts(self, node: sp.Expr, context: Context) -> bool:
        if isinstance(node, Branch):
            switch, below, middle, above = node.args
            is_kink = any(below - above == k * switch for k in (-2, -1, 1, 2)) and middle in (
                below,
                above,
                (below + above) / 2,
            )
            return is_kink and all(self.holds(part, context) for part in node.args)
        return all(self.holds(part, context) for part in node.args) and (
            not is_restricted(node) or self._is_within_domain(node, context)
        )

    def _on_a_line(self, node: sp.Expr, context: Context) -> bool:
        if len(directions(node)) != 1:
            return False
        (form,) = directions(node)
        ends = self._range(form)
        return inspect_line(substitute(node, solve_forms({form: _S})), _S, self._goal, ends) is True

    def _range(self, form: sp.Expr) -> Ends:
        """An open interval that holds the values of a linear form."""
        if not (self._is_numeric and form.free_symbols <= set(self.domain.state)):
            return WHOLE_LINE
        slopes = ((derivative(form, x), ends) for x, ends in self.domain.items() if form.has(x))
        lows, highs = zip(*([k * end for end in ends[:: int(sp.sign(k))]] for k, ends in slopes), strict=True)
        return sp.Add(*lows), sp.Add(*highs)

    def _by_cases(self, node: sp.Expr, context: Context) -> bool:
        switch = first_switch([node])
        if switch is None or not self.holds(switch, context):
            return False
        for side in (-1, 1):
            if self._is_positive(side * switch, context):
                return self.holds(on_side(node, switch, side), context)
        middle, join = on_side(node, switch, 0), (*context, switch, -switch)
        can_meet = self.holds(middle, join)
        if not (can_meet or self._is_impossible(join)):
            return False
        for side in (-1, 1):
            formula = on_side(node, switch, side)
            glues = self.holds(formula, (*context, side * switch)) and (
                not can_meet or self._vanishes(formula - middle, switch, context)
            )
            if not (glues or self._is_impossible(context, (side * switch, ">"))):
                return False
        return True

    def _vanishes(self, gap: sp.Expr, switch: sp.Expr, context: Context) -> bool:
        """Whether gap = 0 wherever switch = 0. Both are defined there."""
        if gap == 0 or any(is_zero(substitute(gap, solution)) for solution in _solutions(switch)):
            return True
        return self._is_impossible(context, (switch, "=="), (gap, "!="))

    def _is_within_domain(self, node: sp.Expr, context: Context) -> bool:
        u = node.args[0]
        if self._is_positive(u, context):
            return True
        if node.is_Pow and node.exp.is_Integer:
            return self._has_sign(u, "!=", context)
        if node.is_Pow and at_most(sp.S.One, node.exp):
            return self._has_sign(u, ">=", context)
        if node.is_Pow and sign(node.exp) == 1 and _is_like_a_norm(u, node.exp):
            return True
        # A quadratic must be nonnegative beyond the context too: √(x² − 1) is steep at 1.
        if node.is_Pow and degree(u) == 2 and at_most(sp.S.Half, node.exp) and self._has_sign(u, ">=", ()):
            return True
        return self._has_sign(u, ">", context)

    def _has_sign(self, u: sp.Expr, relation: str, context: Context) -> bool:
        """Whether u > 0, u ≥ 0 or u ≠ 0 wherever u is defined."""
        sides = (u, -u) if relation == "!=" else (u,)
        failing = (u, "==") if relation == "!=" else (-u, ">=" if relation == ">" else ">")
        if relation != "==" and (u, relation, context) not in self._signs:
            self._signs[u, relation, context] = (
                any(self._is_positive(v, context) for v in sides)
                or (relation == ">=" and span(u, self._box(context))[0] >= 0)
                or self._is_impossible(context, failing)
                or any(self._stays_above_zero(v, or_at=relation == ">=") for v in sides)
            )
        return self._signs.get((u, relation, context), False)

    def _box(self, context: Context) -> dict[sp.Symbol, Span]:
        return bounding_box([*context, *(g for g, relation in self._facts if relation in (">", ">="))])

    def _is_positive(self, u: sp.Expr, context: Context) -> bool:
        """By its form, also after each variable is written as a strict bound plus a positive distance."""
        if is_positive(u, self._box(context)):
            return True
        distances: list[dict[sp.Symbol, sp.Expr]] = [{}, {}]
        for g in (
            g for g, relation in self._facts if relation == ">" and len(g.free_symbols) == degree(g) == 1
        ):
            (x,) = g.free_symbols
            distances[0][x] = (sp.Dummy(positive=True) - g.xreplace({x: sp.S.Zero})) / derivative(g, x)
            distances[1].setdefault(x, distances[0][x])
        return any(change and is_positive(substitute(u, change)) for change in distances)

    def _stays_above_zero(self, u: sp.Expr, or_at: bool) -> bool:
        """Over the whole domain, where u is continuous, so that no exceptional point can hide."""
        if not (self._is_numeric and u.free_symbols <= set(self.domain.state) and self.holds(u)):
            return False
        highest = supremum(
            Problem.of(-u, constraints=self.domain.constraints),
            Goal(self._goal.share(0.3).within(SOLVER_SECONDS).budget, Fraction(1, 2)),
        )
        self.hints.append(along(highest.witness, variables_of([u]), 10, 3))
        return order(highest.upper, sp.S.Zero) in ((-1, 0) if or_at else (-1,))

    def _is_impossible(self, context: Context, *conditions: tuple[sp.Expr, str]) -> bool:
        if any(expression.has(sp.nan, sp.zoo) and not expression.has(Branch) for expression, _ in conditions):
            return False
        answer = solve(
            [*self._facts, *((g, ">=") for g in context), *conditions],
            self._goal.share(0.3).within(SOLVER_SECONDS).budget,
        )
        if answer.hint and answer.hint not in self.hints:
            self.hints.append(answer.hint)
        return answer.is_impossible


def _as_conditions(assumptions: sp.Basic) -> Iterator[tuple[sp.Expr, str]]:
    """Those of the assumptions that compare two polynomials. Leaving the others out only proves less."""
    for part in sp.And.make_args(assumptions):
        if isinstance(part, sp.Rel) and not part.has(sp.oo, -sp.oo):
            gap, relation = _as_condition(part)
            if degree(gap) is not None:
                yield gap, relation


def _as_condition(relation: sp.Rel) -> tuple[sp.Expr, str]:
    gap = relation.lhs - relation.rhs
    return (-gap if "<" in relation.rel_op else gap), relation.rel_op.replace("<", ">")


def indicator(need: Requirement) -> sp.Expr:
    """A function that is 0 where the requirement is met, and undefined at least where it is not."""
    # A negative base is allowed where its exponent is an integer. Leaving that case out only proves less.
    cases = sp.Or(*(case for case in sp.Or.make_args(need.condition) if not case.has(sp.floor)))
    inner = sp.Piecewise((0, cases), (sp.nan, True), evaluate=False)
    return standard(sp.Piecewise((inner, need.guard), (0, True), evaluate=False))


def _solutions(switch: sp.Expr) -> Iterator[Point]:
    """Each way to solve switch = 0 for a part in which it is affine with a constant slope."""
    for part in in_order([switch]):
        if part.free_symbols and not (part.is_Add or part.is_Mul):
            named = switch.xreplace({part: _S})
            slope = derivative(named, _S)
            if not slope.free_symbols and sign(slope):
                yield {part: -named.xreplace({_S: sp.S.Zero}) / slope}


def _is_like_a_norm(u: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether uᵃ is a power ≥ 1 of a norm of Lipschitz parts, by the form of u."""
    return all(
        sign(factor) == 1
        if not factor.free_symbols
        else is_positive(factor)
        or (factor.is_Pow and factor.exp.is_even and at_most(sp.S.One, factor.exp * exponent))
        for term in sp.Add.make_args(u)
        for factor in sp.Mul.make_args(term)
    )
