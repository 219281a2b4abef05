"""Polynomial inequalities, decided by z3 over the generators of a lifting.

z3 is told only true facts about the generators, so "no solution" is a proof. A solution is only a hint.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from operator import mul

import sympy as sp
from flint import fmpq_mpoly

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import degree, in_order
from rsdp_verify.exact.enclose.intervals import end_number, span
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.libraries import z3
from rsdp_verify.exact.logic.encoding import RELATIONS, real_solver
from rsdp_verify.exact.suprema.lifting import Generator, Lifting
from rsdp_verify.exact.suprema.line.elimination import characteristic
from rsdp_verify.exact.suprema.problem import Problem

METHOD = "polynomial inequalities (z3)"
LONGEST_POLYNOMIAL = 3000

Condition = tuple[sp.Expr, str]
"""An expression and its relation to zero."""


@dataclass(frozen=True)
class Answer:
    is_impossible: bool = False
    hint: Point = field(default_factory=dict)


class _System:
    def __init__(self, expressions: Sequence[sp.Expr]) -> None:
        inner = [
            part
            for node in in_order(expressions)
            if node.func in (Branch, sp.exp, sp.tanh, sp.log)
            for part in node.args
        ]
        self.lifting = Lifting([*expressions, *(part for part in inner if not part.has(sp.nan))])
        self._context = z3.Context()
        self._reals = [z3.Real(f"g{k}", self._context) for k in range(len(self.lifting.generators))]
        self._facts = [
            fact
            for g, real in zip(self.lifting.generators, self._reals, strict=True)
            for fact in self._known(g, real)
        ]

    def _number(self, value: object) -> z3.ArithRef:
        return z3.RealVal(str(value), self._context)

    def polynomial(self, polynomial: fmpq_mpoly) -> z3.ArithRef:
        if len(polynomial) > LONGEST_POLYNOMIAL or any(c.height_bits() > 4000 for c in polynomial.coeffs()):
            raise OutOfReach("the polynomials are too long")
        terms = [
            z3.Product(
                self._number(c),
                *(real for real, k in zip(self._reals, powers, strict=False) for _ in range(k)),
            )
            for powers, c in polynomial.terms()
        ]
        return z3.Sum(self._number(0), *terms)

    def sign_like(self, *polynomials: fmpq_mpoly) -> z3.ArithRef:
        """Something with the sign of their product, in which repeated factors are at most squared."""
        content, factors = reduce(mul, polynomials).factor()
        return z3.Product(
            self._number((content > 0) - (content < 0)),
            *(self.polynomial(f) for f, k in factors for _ in range(2 - k % 2)),
        )

    def holds(self, expression: sp.Expr, relation: str) -> z3.BoolRef:
        return RELATIONS[relation](self.sign_like(*self.lifting.ratio(expression)), 0)

    def _known(self, generator: Generator, real: z3.ArithRef) -> Iterator[z3.BoolRef]:
        u = generator.argument
        if generator.is_constant or (generator.kind != "half_angle" and not u.is_Symbol):
            low, high = span(generator.expression)
            for end, side in ((low, 1), (high, -1)):
                if isinstance(end, Fraction) and abs(end) < 2**200:
                    yield side * real >= self._number(Fraction((side * end * 2**100) // 1, 2**100))
        relation = self.lifting.relation(generator)
        if generator.kind == "root":
            yield z3.Implies(self._defined(u, ">="), z3.And(real >= 0, self.polynomial(relation) == 0))
        elif relation is not None:
            yield self.polynomial(relation) == 0
        elif generator.kind == "exponential":
            yield real > 0
            if not generator.is_constant:
                yield from self._tangents(real, u)
        elif isinstance(u, Branch):
            switch = u.args[0]
            for value, side, relation in zip(u.args[1:], (-1, 1, 1), (">", "==", ">"), strict=True):
                if not value.has(sp.nan):
                    top, bottom = map(self.polynomial, self.lifting.ratio(value))
                    yield z3.Implies(
                        z3.And(self._defined(side * switch, relation), bottom != 0), real * bottom == top
                    )

    def _tangents(self, real: z3.ArithRef, u: sp.Expr) -> Iterator[z3.BoolRef]:
        """eᵘ ≥ 1 + u and e⁻ᵘ ≥ 1 − u, for a polynomial u with rational coefficients."""
        if degree(u) is not None and all(part.is_Rational for part in in_order([u]) if not part.free_symbols):
            top, bottom = self.lifting.ratio(u)
            value = self.polynomial(top / bottom)
            yield z3.And(real >= 1 + value, real * (1 - value) <= 1)

    def _defined(self, expression: sp.Expr, relation: str) -> z3.BoolRef:
        return z3.And(
            self.polynomial(self.lifting.ratio(expression)[1]) != 0, self.holds(expression, relation)
        )

    def solve(self, statements: Sequence[z3.BoolRef], budget: Budget) -> Answer:
        solver = real_solver(self._context, budget)
        solver.add(*self._facts, *statements)
        outcome = solver.check()
        if outcome != z3.sat:
            return Answer(outcome == z3.unsat)
        hint = {}
        for generator, real in zip(self.lifting.generators, self._reals, strict=True):
            if generator.kind == "other" and generator.argument.is_Symbol:
                value = solver.model().eval(real, model_completion=True)
                hint[generator.argument] = end_number(
                    (value if z3.is_rational_value(value) else value.approx(20)).as_fraction()
                )
        return Answer(False, hint)


def solve(conditions: Sequence[Condition], budget: Budget) -> Answer:
    """Whether the conditions can hold together at a point where their expressions are defined."""
    # Half-angle tangents would miss a point of each circle, so here sine and cosine become variables.
    angles = {
        wave.args[0]
        for expression, _ in conditions
        for wave in expression.atoms(sp.sin, sp.cos)
        if wave.free_symbols
    }
    circles = {angle: (sp.Dummy(), sp.Dummy()) for angle in angles}
    change = {
        head(angle): pair[k] for angle, pair in circles.items() for k, head in enumerate((sp.sin, sp.cos))
    }
    conditions = [(expression.xreplace(change), relation) for expression, relation in conditions]
    conditions += [(s * s + c * c - 1, "==") for s, c in circles.values()]
    try:
        system = _System([expression for expression, _ in conditions])
        return system.solve([system.holds(*condition) for condition in conditions], budget)
    except OutOfReach:
        return Answer()


def never_exceeds(problem: Problem, level: sp.Expr, budget: Budget) -> bool:
    """Whether λ_max ≤ level is proved: det(λ − M + level) has no negative coefficient."""
    shifted = problem.flat().minus(level).linear
    try:
        system = _System([*(entry for row in shifted for entry in row), *problem.constraints])
        coefficients, common = characteristic(system.lifting, shifted)
        inside = [system.holds(g, ">") for g in problem.constraints]
        return all(
            not budget.spent
            and system.solve([*inside, system.sign_like(c, common ** (k % 2)) < 0], budget).is_impossible
            for k, c in enumerate(coefficients)
            if k
        )
    except OutOfReach:
        return False
