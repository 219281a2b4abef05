"""Splitting a run by the sign of an expression that is defined on it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import count

import sympy as sp
from flint import arb, fmpz_poly

from rsdp_verify.exact.balls import ends, precision, real_roots, to_ball
from rsdp_verify.exact.evaluation import substituted
from rsdp_verify.exact.sequences.asymptotics import BITS, final_sign
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run, joined
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say

MOST_BISECTIONS = 20_000
SHORT_RUN = 1000


@lru_cache(maxsize=4096)
def sign_pattern(expr: sp.Expr, index: sp.Symbol, run: Run) -> tuple[tuple[Run, int], ...]:
    if expr.free_symbols - {index}:
        raise Undecided(say("the sign of {} depends on the free parameters", expr))
    if run.is_single or not expr.has(index):
        return ((run, _sign_at(expr, index, run.first)),)
    if (polynomial := _with_same_sign(expr, index)) is not None:
        return tuple(joined(_by_roots(polynomial, run)))
    if run.has_at_most(SHORT_RUN):
        return tuple(joined(_by_bisection(expr, index, [run])))
    if (rest := _without_exponentials(expr)) != expr:
        return sign_pattern(rest, index, run)
    try:
        start, final = final_sign(expr, index)
    except Undecided:
        if run.last is None:
            raise
        return tuple(joined(_by_bisection(expr, index, [run])))
    head = _by_bisection(expr, index, run.between(run.first, start - 1))
    return tuple(joined([*head, *((part, final) for part in run.between(start))]))


def _without_exponentials(expr: sp.Expr) -> sp.Expr:
    """Without its factors rⁱ, which are positive but whose balls over a long run hold 0."""
    factors = sp.Mul.make_args(sp.factor_terms(expr))
    kept = [f for f in factors if f.is_number or not _is_positive_number(f.as_base_exp()[0])]
    return sp.Mul(*kept) if len(kept) < len(factors) else expr


def _is_positive_number(expr: sp.Expr) -> bool:
    return bool(expr.is_number) and sign(expr) == 1


def _sign_at(expr: sp.Expr, index: sp.Symbol, k: int) -> int:
    found = sign(substituted(expr, {index: sp.Integer(k)}))
    if found is None:
        raise Undecided(say("the sign of {} at ${} = {}$ is not known", expr, index, k))
    return found


def _with_same_sign(expr: sp.Expr, index: sp.Symbol) -> fmpz_poly | None:
    """Numerator times denominator, for a rational function with rational coefficients."""
    if not all(
        node == index
        or node.is_Rational
        or node.is_Add
        or node.is_Mul
        or (node.is_Pow and node.exp.is_Integer)
        for node in sp.preorder_traversal(expr)
    ):
        return None
    numerator, denominator = (sp.Poly(part, index, domain=sp.QQ) for part in expr.as_numer_denom())
    return fmpz_poly([int(c) for c in reversed((numerator * denominator).clear_denoms()[1].all_coeffs())])


def _by_roots(polynomial: fmpz_poly, run: Run) -> Iterator[tuple[Run, int]]:
    coefficients = tuple(map(int, polynomial.coeffs()))
    roots = real_roots(coefficients, 64 + polynomial.height_bits()) if len(coefficients) > 1 else ()
    near = {k for low, high in map(ends, roots) for k in range(int(low) - 1, int(high) + 2)}
    starts = sorted({run.first, *near, *(k + 1 for k in near)})
    for low, high in zip(starts, [*(k - 1 for k in starts[1:]), None], strict=True):
        for part in run.between(low, high):
            value = polynomial(part.first)
            yield part, (value > 0) - (value < 0)


def _by_bisection(expr: sp.Expr, index: sp.Symbol, runs: list[Run]) -> Iterator[tuple[Run, int]]:
    for tried in count():
        if not runs:
            return
        if tried > MOST_BISECTIONS:
            raise Undecided(say("the sign of {} takes too many steps to follow", expr))
        run = runs.pop()
        assert run.last is not None
        with precision(BITS):
            ball = to_ball(expr, {index: arb(run.first).union(run.last)})
        if ball > 0 or ball < 0:
            yield run, 1 if ball > 0 else -1
        elif run.is_single:
            yield run, _sign_at(expr, index, run.first)
        else:
            middle = (run.first + run.last) // 2
            runs += [*run.between(middle + 1), *run.between(run.first, middle)]
