"""Conditions in z3's real arithmetic.

What is not a polynomial becomes a fresh variable, bound by facts that are true of it. So the encoding admits
every real solution, and "unsatisfiable" is a proof; a solution that z3 finds must be checked again.
"""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import floor
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.libraries import z3
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.quantity import Quantity

RELATIONS = {
    "<": operator.lt, "<=": operator.le, "==": operator.eq,
    "!=": operator.ne, ">=": operator.ge, ">": operator.gt,
}  # fmt: skip
_INCREASING = (sp.exp, sp.log, sp.tanh, sp.atan, sp.sinh, sp.asinh, sp.erf)
_SMOOTH_EVERYWHERE = (sp.exp, sp.tanh, sp.atan, sp.sinh, sp.asinh, sp.erf, sp.sin, sp.cos, sp.cosh)
LEMMA_DIGITS = 20


def real_solver(context: z3.Context, budget: Budget) -> z3.Solver:
    """For polynomial conditions over the reals.

    z3's own choice of steps also factors, and that step corrupts its memory if a timeout falls within it.
    """
    no_division = z3.With("purify-arith", complete=False, ctx=context)  # u/0 may be any number
    shorter = ("propagate-values", "solve-eqs", "elim-term-ite", "simplify")
    clauses = (z3.With("simplify", elim_and=True, blast_distinct=True, ctx=context), "tseitin-cnf-core")
    solver = z3.Then("simplify", no_division, *shorter, no_division, *clauses, "nlsat", ctx=context).solver()
    solver.set("timeout", max(1, int(1000 * min(budget.remaining, 1e6))))
    return solver


class Unsupported(Exception):
    """The condition holds something whose definedness cannot be expressed."""


class Encoding:
    def __init__(self) -> None:
        self.context = z3.Context()
        self.facts: list[Any] = []
        self.terms: dict[sp.Expr, Any] = {}
        self.transcendental: list[sp.Expr] = []

    def is_true(self, condition: sp.Basic, wanted: bool = True) -> Any:
        """That the condition is defined and has the truth value `wanted`."""
        if condition in (sp.true, sp.false):
            return z3.BoolVal(bool(condition) == wanted, self.context)
        if isinstance(condition, sp.Not):
            return self.is_true(condition.args[0], not wanted)
        if isinstance(condition, sp.And | sp.Or):
            join = z3.And if isinstance(condition, sp.And) == wanted else z3.Or
            return join(*(self.is_true(part, wanted) for part in condition.args))
        if isinstance(condition, sp.ITE | sp.Implies | sp.Equivalent | sp.Xor):
            return self.is_true(condition.to_nnf(False), wanted)
        if not isinstance(condition, sp.Rel):
            raise Unsupported(str(condition))
        relation = RELATIONS[condition.rel_op](self.term(condition.lhs), self.term(condition.rhs))
        sides = (self.is_true(definedness(side, side.free_symbols)) for side in condition.args)
        return z3.And(*sides, relation if wanted else z3.Not(relation))

    def term(self, expr: sp.Expr) -> Any:
        if expr not in self.terms:
            self.terms[expr] = self._new_term(expr)
        return self.terms[expr]

    def _fresh(self) -> Any:
        return z3.FreshReal("v", self.context)

    def _new_term(self, expr: sp.Expr) -> Any:
        if expr.is_Rational:
            return z3.RealVal(f"{expr.p}/{expr.q}", self.context)
        if expr.is_Symbol:
            return self._symbol(expr)
        if expr.is_Add or expr.is_Mul:
            return reduce(operator.add if expr.is_Add else operator.mul, map(self.term, expr.args))
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q <= 12:
            return self._power(expr.base, expr.exp)
        if isinstance(expr, sp.Max | sp.Min):
            beats = operator.ge if isinstance(expr, sp.Max) else operator.le
            return reduce(lambda a, b: z3.If(beats(a, b), a, b), map(self.term, expr.args))
        if isinstance(expr, sp.Abs | sp.sign):
            u, one = self.term(expr.args[0]), self.term(sp.S.One)
            return (
                z3.If(u >= 0, u, -u) if isinstance(expr, sp.Abs) else z3.If(u > 0, one, z3.If(u < 0, -one, u))
            )
        if isinstance(expr, sp.Piecewise):
            value = self._fresh()
            for branch, condition in reversed(expr.args):
                value = z3.If(self.is_true(condition), self.term(branch), value)
            return value
        if not expr.free_symbols:
            return self._constant(expr)
        return self._function(expr)

    def _symbol(self, symbol: sp.Symbol) -> Any:
        value = self._fresh()
        declared = {"positive": value > 0, "negative": value < 0, "nonzero": value != 0}
        declared |= {"nonnegative": value >= 0, "nonpositive": value <= 0}
        self.facts += [fact for name, fact in declared.items() if symbol.assumptions0.get(name)]
        return value

    def _power(self, base: sp.Expr, exponent: sp.Rational) -> Any:
        root = self.term(base)
        if exponent.q > 1:
            if (key := sp.Pow(base, sp.Rational(1, exponent.q), evaluate=False)) not in self.terms:
                value = self.terms[key] = self._fresh()
                self.facts += [value >= 0, z3.Implies(root >= 0, z3.Product([value] * exponent.q) == root)]
            root = self.terms[key]
        power = reduce(operator.mul, [root] * abs(exponent.p))
        return power if exponent > 0 else 1 / power

    def _constant(self, constant: sp.Expr) -> Any:
        enclosure, value = Quantity.of(constant), self._fresh()
        if not (enclosure.is_bounded and enclosure.lower.is_Rational and enclosure.upper.is_Rational):
            raise Unsupported(str(constant))
        self.facts += [self.term(enclosure.lower) <= value, value <= self.term(enclosure.upper)]
        if isinstance(constant, sp.CRootOf):
            self.facts.append(self._horner(constant.poly.all_coeffs(), value) == 0)
        return value

    def _horner(self, coefficients: list[sp.Expr], at: Any) -> Any:
        return reduce(lambda total, c: total * at + c, map(self.term, coefficients))

    def _function(self, expr: sp.Expr) -> Any:
        value = self._fresh()
        if isinstance(expr, largest_root):
            # A polynomial of odd degree has a real root, so this fact excludes no parameter values.
            if len(expr.args) % 2 or expr.args[0] != 1:
                raise Unsupported(str(expr))
            self.facts.append(self._horner(list(expr.args), value) == 0)
        elif expr.is_Pow:
            base, exponent = map(self.term, expr.args)
            self.facts.append(z3.Implies(base == 0, z3.If(exponent == 0, value == 1, value == 0)))
            self.facts.append(z3.Implies(base > 0, value == self.term(_as_exponential(expr))))
        elif isinstance(expr, sp.ceiling):
            return -self.term(floor(-expr.args[0]))
        elif isinstance(expr, sp.Mod):
            u, m = expr.args
            return self.term(u - m * floor(u / m))
        elif isinstance(expr, (sp.log, sp.floor, *_SMOOTH_EVERYWHERE)):
            self.facts += _general_facts(expr, self.term(expr.args[0]), value)
            self.transcendental.append(expr)
        else:
            raise Unsupported(str(expr))
        return value

    def lemmas_at(self, function: sp.Expr, at: sp.Rational) -> list[Any]:
        """True facts that pin the function down near one argument, to exclude a spurious solution."""
        image = (
            Quantity.of(function.func(at), LEMMA_DIGITS) if at > 0 or function.func is not sp.log else None
        )
        if image is None or not (image.is_bounded and image.lower.is_Rational and image.upper.is_Rational):
            return []
        u, value = self.term(function.args[0]), self.term(function)
        start, low, high = self.term(at), self.term(image.lower), self.term(image.upper)
        if isinstance(function, sp.floor):
            return [z3.If(u >= low, value >= low, value <= low - 1), z3.Implies(u < low + 1, value <= low)]
        if isinstance(function, _INCREASING):
            lemmas = [z3.Implies(u >= start, value >= low), z3.Implies(u <= start, value <= high)]
            if isinstance(function, sp.exp):
                lemmas.append(value >= low * (1 + u - start))
            if isinstance(function, sp.log):
                lemmas.append(z3.Implies(u > 0, value <= high + (u - start) / start))
            return lemmas
        if isinstance(function, sp.cosh):
            further = u * u >= start * start
            return [z3.Implies(further, value >= low), z3.Implies(z3.Not(further), value <= high)]
        distance = z3.If(u >= start, u - start, start - u)
        return [value >= low - distance, value <= high + distance]


def _as_exponential(power: sp.Pow) -> sp.Expr:
    return sp.exp(power.exp * sp.log(power.base), evaluate=False)


def _general_facts(function: sp.Expr, u: Any, value: Any) -> list[Any]:
    if isinstance(function, sp.exp):
        return [value > 0, value >= 1 + u, (value > 1) == (u > 0), (value < 1) == (u < 0)]
    if isinstance(function, sp.log):
        return [z3.Implies(u > 0, z3.And(value <= u - 1, value * u >= u - 1))]
    if isinstance(function, sp.floor):
        return [value <= u, value > u - 1]
    if isinstance(function, sp.sin | sp.cos):
        return [value >= -1, value <= 1]
    if isinstance(function, sp.cosh):
        return [value >= 1 + u * u / 2]
    odd = [(value > 0) == (u > 0), (value < 0) == (u < 0)]
    if isinstance(function, sp.tanh | sp.erf):
        return [*odd, value > -1, value < 1]
    return [*odd, 7 * value > -11, 7 * value < 11] if isinstance(function, sp.atan) else odd
