"""Whether the coefficients are defined and locally Lipschitz everywhere.

The proof follows the expression. Each part is shown to be Lipschitz along the segments that stay in the
closed set where it is used; sums, products and compositions keep that, and so does gluing formulas that agree
where they meet.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from rsdp_verify.bounds.nonlinear.field import State
from rsdp_verify.bounds.nonlinear.point_text import coordinates, located
from rsdp_verify.bounds.nonlinear.singularities import Defect, find_defect, find_step_defect, inspect_line
from rsdp_verify.exact.enclose.expressions import (
    Branch,
    OutOfReach,
    Point,
    degree,
    derivative,
    in_order,
    is_restricted,
    standard,
    substitute,
    variables_of,
)
from rsdp_verify.exact.enclose.intervals import is_positive, span
from rsdp_verify.exact.enclose.points import along
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import bounding_box, first_switch, on_side
from rsdp_verify.exact.suprema.enclosure import Goal, at_most, order
from rsdp_verify.exact.suprema.forms import directions, solve_forms
from rsdp_verify.exact.suprema.lifting import is_zero
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.regime import Regime

Context = tuple[sp.Expr, ...]
"""The closed set where all of these are at least 0."""

SOLVER_SECONDS = 1.5
_FAILURES = {"undefined": "is not defined", "jump": "jumps", "steep": "has an unbounded derivative"}
_S = sp.Dummy("s", real=True)


@dataclass(frozen=True)
class Regularity:
    verdict: Verdict
    defect: Defect | None = None


def regularity(regime: Regime, state: State, goal: Goal) -> Regularity:
    prover, found, doubts = _Prover(goal), [], []
    for k, entry in enumerate(regime.coefficients):
        name = "the drift" if k < len(state) else "the noise"
        outcome = _examine(entry, state, prover, goal)
        if isinstance(outcome, Defect):
            found.append((outcome, name))
        elif not outcome:
            doubts.append(name)
    if found:
        defect, name = min(found, key=lambda pair: list(_FAILURES).index(pair[0].kind))
        return Regularity(failure(defect, name, state), defect)
    if doubts:
        return Regularity(
            Verdict.undecided(
                f"{doubts[0]} could not be shown to be defined and locally Lipschitz everywhere"
            )
        )
    return Regularity(
        Verdict.proved("the coefficients are defined and continuous, with locally bounded derivatives")
    )


def failure(defect: Defect, name: str, state: State) -> Verdict:
    where = located(defect.point, state, defect.is_approximate)
    return Verdict.refuted(
        f"{name} {_FAILURES[defect.kind]} at {where}", {"x": coordinates(defect.point, state)}
    )


def _examine(entry: sp.Expr, state: State, prover: _Prover, goal: Goal) -> Defect | bool:
    if any(step.free_symbols for step in entry.atoms(sp.floor, sp.ceiling, sp.Mod)):
        return find_step_defect(entry, state, goal) or False
    try:
        # The extra term keeps the poles of tan in sight when a cosine cancels them.
        f = standard(
            entry.replace(
                lambda node: node.func is sp.tan and node.free_symbols,
                lambda node: node + Branch(sp.cos(*node.args), 0, sp.nan, 0),
            )
        )
    except OutOfReach:
        return False
    if prover.holds(f, ()):
        return True
    defect = find_defect(f, state, prover.hints, goal)
    # uᵛ is read as exp(v·log u), which is undefined at some points where the power is not.
    if (
        defect
        and defect.kind == "undefined"
        and any(
            power.exp.free_symbols and not is_positive(standard(power.base)) for power in entry.atoms(sp.Pow)
        )
    ):
        return False
    return defect or False


class _Prover:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._known: dict[tuple[sp.Expr, Context], bool] = {}
        self.hints: list[Point] = []
        """Points at which a step of the proof may be false."""

    def holds(self, node: sp.Expr, context: Context) -> bool:
        if not node.free_symbols or node.is_Symbol:
            return not node.has(sp.nan, sp.zoo, sp.I)
        if (node, context) not in self._known:
            self._known[node, context] = False
            for method in (self._by_parts, self._on_a_line, self._by_cases):
                with suppress(OutOfReach):
                    if (method == self._by_parts or not self._goal.budget.spent) and method(node, context):
                        self._known[node, context] = True
                        break
        return self._known[node, context]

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
        return inspect_line(substitute(node, solve_forms({form: _S})), _S, self._goal) is True

    def _by_cases(self, node: sp.Expr, context: Context) -> bool:
        switch = first_switch([node])
        if switch is None or not self.holds(switch, context):
            return False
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
        u, box = node.args[0], bounding_box(context)
        if is_positive(u, box):
            return True
        if node.is_Pow and node.exp.is_Integer:
            return (
                is_positive(-u, box)
                or self._is_impossible(context, (u, "=="))
                or any(self._stays_above_zero(v) for v in (u, -u))
            )
        if node.is_Pow and at_most(sp.S.One, node.exp):
            return self._is_nonnegative(u, context)
        if node.is_Pow and sign(node.exp) == 1 and _is_like_a_norm(u, node.exp):
            return True
        # A quadratic is a squared norm only if it is nonnegative everywhere: √(x² − 1) is steep at 1.
        if node.is_Pow and degree(u) == 2 and at_most(sp.S.Half, node.exp) and self._is_nonnegative(u, ()):
            return True
        return self._is_impossible(context, (-u, ">=")) or self._stays_above_zero(u)

    def _is_nonnegative(self, u: sp.Expr, context: Context) -> bool:
        return (
            span(u, bounding_box(context))[0] >= 0
            or self._is_impossible(context, (-u, ">"))
            or self._stays_above_zero(u, or_at=True)
        )

    def _stays_above_zero(self, u: sp.Expr, or_at: bool = False) -> bool:
        """Over the whole space, where u is continuous, so that no exceptional point can hide."""
        if not self.holds(u, ()):
            return False
        highest = supremum(
            Problem.of(-u), Goal(self._goal.share(0.3).within(SOLVER_SECONDS).budget, Fraction(1, 2))
        )
        self.hints.append(along(highest.witness, variables_of([u]), 10, 3))
        return order(highest.upper, sp.S.Zero) in ((-1, 0) if or_at else (-1,))

    def _is_impossible(self, context: Context, *conditions: tuple[sp.Expr, str]) -> bool:
        from rsdp_verify.exact.suprema.solver import solve

        if any(expression.has(sp.nan, sp.zoo) and not expression.has(Branch) for expression, _ in conditions):
            return False
        answer = solve(
            [*((g, ">=") for g in context), *conditions], self._goal.share(0.3).within(SOLVER_SECONDS).budget
        )
        if answer.hint and answer.hint not in self.hints:
            self.hints.append(answer.hint)
        return answer.is_impossible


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
