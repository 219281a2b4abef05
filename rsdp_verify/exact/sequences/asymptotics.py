"""What an expression does far out: its limit, its final sign, and its range from some point on."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from math import prod

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import eventual_sign, limit, span_beyond
from rsdp_verify.exact.balls import ends, hull, precision, to_ball
from rsdp_verify.exact.enclose.expressions import FAR, standard
from rsdp_verify.exact.enclose.intervals import end_number
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.signs import split_logarithms
from rsdp_verify.exact.text.reasons import say

BITS = 256
STARTS = tuple(2**k for k in (2, 4, 6, 8, 11, 16, 24, 32, 48, 64))

Span = tuple[sp.Expr, sp.Expr]


@lru_cache(maxsize=4096)
def _along(expr: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """As a function of the real variable r. Of a fractional part only its range [0, 1] is kept."""
    if expr.free_symbols - {index}:
        raise Undecided(say("{} depends on the free parameters", expr))

    def unrounded(step: sp.Expr) -> sp.Expr:
        fraction = (1 + sp.cos(sp.Dummy(real=True))) / 2
        return step.args[0] + (fraction if isinstance(step, sp.ceiling) else -fraction)

    expr = expr.replace(lambda part: isinstance(part, sp.floor | sp.ceiling), cache(unrounded))
    # A negative base has whole powers at the integers, of which a function of r would know nothing.
    expr = expr.xreplace({index: FAR}).replace(
        lambda part: part.is_Pow and part.exp.free_symbols and not part.base.is_positive,
        lambda power: Branch(power.base, sp.nan, sp.nan, power),
    )
    return standard(expr)


@lru_cache(maxsize=4096)
def limit_points(expr: sp.Expr, index: sp.Symbol) -> Span:
    """A lower bound on the lim inf and an upper bound on the lim sup. If equal, they are the limit."""
    if not expr.has(index):
        return expr, expr
    with suppress(Undecided):
        along = _along(expr, index)
        if (value := limit(along)) is not None:
            return (sp.expand(value),) * 2
        if (side := eventual_sign(along)) and limit(standard(1 / along)) == 0:
            return (side * sp.oo,) * 2
        low, high = span_beyond(along, None)
        return end_number(low), end_number(high)
    return -sp.oo, sp.oo


def span(expr: sp.Expr, index: sp.Symbol, run: Run) -> Span:
    """Ends between which all values on the run lie. They are close only where the run starts far out."""
    with precision(BITS):
        if not expr.has(index):
            return (expr, expr) if expr.is_Number else ends(to_ball(expr))
        low, high = -sp.oo, sp.oo
        if run.last is not None:
            low, high = ends(to_ball(expr, {index: hull(sp.Integer(run.first), sp.Integer(run.last))}))
    if run.first >= 3 and not run.is_single:
        with suppress(Undecided):
            below, above = map(end_number, span_beyond(_along(expr, index), Fraction(run.first)))
            return max(low, below), min(high, above)
    return low, high


@lru_cache(maxsize=4096)
def final_sign(expr: sp.Expr, index: sp.Symbol) -> tuple[int, int]:
    """An N and the sign that the expression has at every i ≥ N."""
    numerator, denominator = expr.as_numer_denom()
    numerator = sp.expand(numerator)
    if numerator == 0:
        return 1, 0
    for start in STARTS:
        if found := _sign(expr, index, start) or _sign(numerator, index, start) * _sign(
            denominator, index, start
        ):
            return start, found
    if sp.powsimp(split_logarithms(sp.expand_power_base(numerator))) == 0:
        return 1, 0
    raise Undecided(say("the sign of {} for large {} is not known", expr, index))


def _sign(expr: sp.Expr, index: sp.Symbol, start: int) -> int:
    """±1, or 0 for unknown."""
    if isinstance(expr, sp.exp) or (expr.is_Pow and _sign(expr.base, index, start) == 1):
        return 1
    if expr.is_Mul:
        return prod(_sign(factor, index, start) for factor in expr.args)
    if expr.is_Add and (signs := {_sign(term, index, start) for term in expr.args}) in ({1}, {-1}):
        return signs.pop()
    with suppress(Undecided):
        return eventual_sign(_along(expr, index), Fraction(start)) or 0
    return 0
