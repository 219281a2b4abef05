"""Looking for parameter values at which a condition holds, or a proof that there are none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import Any

import sympy as sp
from flint import arb, fmpq_poly

from rsdp_verify.exact.algebraic import name_root
from rsdp_verify.exact.balls import hull, to_fmpq
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import Point, holds_at
from rsdp_verify.exact.libraries import z3
from rsdp_verify.exact.logic.encoding import Encoding, Unsupported, real_solver

MOST_REFINEMENTS = 100
DENOMINATORS = (1, 2, 4, 10, 100, 10**4, 10**8)


@dataclass(frozen=True)
class Outcome:
    """Either `impossible`, which is a proof, or a `point` that was checked exactly, or neither."""

    impossible: bool = False
    point: Point | None = None


def find_point(true: sp.Basic, not_true: sp.Basic, budget: Budget) -> Outcome:
    """Values at which the first condition holds and the second is false.

    `impossible` also rules out values at which the first holds and the second is undefined.
    """
    symbols = sorted(true.free_symbols | not_true.free_symbols, key=str)

    def is_solution(point: Point) -> bool:
        whole = all(value.is_Integer for symbol, value in point.items() if symbol.is_integer)
        return whole and holds_at(true, point) is True and holds_at(not_true, point) is False

    if not symbols:
        possible = holds_at(true, {}) is not False and holds_at(not_true, {}) is not True
        return Outcome(not possible, {} if is_solution({}) else None)
    encoding = Encoding()
    try:
        goal = [encoding.is_true(true), z3.Not(encoding.is_true(not_true))]
        defined_and_false = encoding.is_true(not_true, wanted=False)
    except Unsupported:
        return Outcome(point=next(filter(is_solution, _trial_points(symbols, budget)), None))
    can_prove = True
    for _ in range(MOST_REFINEMENTS):
        solver = real_solver(encoding.context, budget)
        solver.add(*goal, *encoding.facts)
        answer = solver.check()
        if answer == z3.unsat:
            return Outcome(impossible=can_prove)
        if answer != z3.sat or budget.spent:
            break
        model = solver.model()
        found = {symbol: _number(model, encoding.term(symbol)) for symbol in symbols}
        for point in _simpler_points(found):
            if is_solution(point):
                return Outcome(point=point)
        lemmas = [
            lemma
            for function in list(encoding.transcendental)
            for lemma in encoding.lemmas_at(
                function, _nearby(_number(model, encoding.term(function.args[0])))
            )
        ]
        if not lemmas and not can_prove:
            break
        if not lemmas:
            # z3 found a point where the condition is undefined. That bars a proof, but is no witness.
            goal, can_prove = [*goal, defined_and_false], False
        encoding.facts += lemmas
    return Outcome(point=next(filter(is_solution, _trial_points(symbols, budget)), None))


def _number(model: Any, term: Any) -> sp.Expr:
    value = model.eval(term, model_completion=True)
    if z3.is_rational_value(value):
        return sp.Rational(value.numerator_as_long(), value.denominator_as_long())
    if not z3.is_algebraic_value(value):
        return sp.S.Zero
    close, width = _number(model, value.approx(60)), sp.Rational(1, 10**59)

    def enclose(_: int) -> arb:
        return hull(close - width, close + width)

    root = name_root(fmpq_poly([to_fmpq(_number(model, c)) for c in value.poly()]), enclose, 256)
    return close if root is None else root


def _nearby(value: sp.Expr, denominator: int = 10**12) -> sp.Rational:
    return sp.Rational(value if value.is_Rational else value.evalf(30)).limit_denominator(denominator)


def _simpler_points(point: Point) -> Iterator[Point]:
    for denominator in DENOMINATORS:
        yield {symbol: _nearby(value, denominator) for symbol, value in point.items()}
    yield point


def _trial_points(symbols: list[sp.Symbol], budget: Budget) -> Iterator[Point]:
    """A fixed scatter of short fractions, for conditions that z3 cannot take."""
    random = Random(0)
    for trial in range(60):
        if trial > 8 and budget.spent:
            return
        size = 2 + trial * trial // 20
        yield {
            s: sp.Rational(random.randint(-size // 2, size), random.choice((1, 1, 2, 10))) for s in symbols
        }
