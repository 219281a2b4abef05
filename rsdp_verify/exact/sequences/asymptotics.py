"""What an expression does far out: its limit, its final sign, and its range from some point on."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from math import prod

import sympy as sp

from rsdp_verify.exact.balls import ends, hull, precision, to_ball
from rsdp_verify.exact.sequences.expansion import Tail
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.signs import split_logarithms

BITS = 256
STARTS = tuple(2**k for k in (2, 4, 6, 8, 11, 16, 24, 32, 48, 64))
FAR = 2**80

Span = tuple[sp.Expr, sp.Expr]


@lru_cache(maxsize=4096)
def limit_points(expr: sp.Expr, index: sp.Symbol) -> Span:
    """A lower bound on the lim inf and an upper bound on the lim sup. If equal, they are the limit."""
    if not expr.has(index):
        return expr, expr
    with precision(BITS), suppress(Undecided):
        tail = Tail(index, FAR)
        x = tail.expand(expr)
        if x.growth < 0:
            return sp.S.Zero, sp.S.Zero
        if x.growth == 0:
            return (x.terms[0][1],) * 2 if x.terms else ends(tail.range(x))
        ball = to_ball(x.terms[0][1]) if x.terms else tail.whole(x)[1]
        return (sp.oo if ball > 0 else -sp.oo), (-sp.oo if ball < 0 else sp.oo)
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
                below, above = _tail_span(expr, Tail(index, run.first))
                return max(low, below), min(high, above)
        return low, high


def _tail_span(expr: sp.Expr, tail: Tail) -> Span:
    x = tail.expand(expr)
    if x.growth <= 0:
        return ends(tail.range(x))
    scale, ball = tail.whole(x)
    tail.size((1 / scale[0], -scale[1], -scale[2]))  # the scale must be rising already
    low, high = ends(ball * tail.at_start(scale))
    return (low if ball > 0 else -sp.oo), (high if ball < 0 else sp.oo)


@lru_cache(maxsize=4096)
def final_sign(expr: sp.Expr, index: sp.Symbol) -> tuple[int, int]:
    """An N and the sign that the expression has at every i ≥ N."""
    numerator, denominator = expr.as_numer_denom()
    numerator = sp.expand(numerator)
    if numerator == 0:
        return 1, 0
    with precision(BITS):
        for start in STARTS:
            tail = Tail(index, start)
            if found := _sign(expr, tail) or _sign(numerator, tail) * _sign(denominator, tail):
                return start, found
    if sp.powsimp(split_logarithms(sp.expand_power_base(numerator))) == 0:
        return 1, 0
    raise Undecided(f"the sign of {expr} for large {index} is not known")


def _sign(expr: sp.Expr, tail: Tail) -> int:
    """±1, or 0 for unknown."""
    if isinstance(expr, sp.exp) or (expr.is_Pow and _sign(expr.base, tail) == 1):
        return 1
    if expr.is_Mul:
        return prod(_sign(factor, tail) for factor in expr.args)
    if expr.is_Add and len(signs := {_sign(term, tail) for term in expr.args}) == 1 and 0 not in signs:
        return signs.pop()
    with suppress(Undecided):
        ball = tail.whole(tail.expand(expr))[1]
        return 1 if ball > 0 else -1 if ball < 0 else 0
    return 0
