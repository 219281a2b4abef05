"""Rigorous values of sympy expressions, as Arb balls."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, reduce
from operator import add, mul
from threading import RLock

import sympy as sp
from flint import arb, ctx, fmpq, fmpz_poly
from sympy.core.function import AppliedUndef

GUARD_BITS = 48
# Past this binary exponent a fraction is too long to handle, so an end stays an exact binary float.
LARGEST_FRACTION_EXPONENT = 8000
PRECISION_DOUBLINGS = 7

_ARB_FUNCTIONS = {
    name: name
    for name in (
        *("exp", "log", "sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan", "erf"),
        *("sinh", "cosh", "tanh", "coth", "sech", "asinh", "acosh", "atanh", "floor", "gamma"),
    )
} | {"sign": "sgn", "ceiling": "ceil", "Abs": "__abs__"}
_precision_lock = RLock()


def bits_for(digits: int) -> int:
    return digits * 10 // 3 + GUARD_BITS


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Arb's working precision for a block. It is one setting for the process, so threads take turns."""
    with _precision_lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def rising_precisions(bits: int, doublings: int = PRECISION_DOUBLINGS) -> list[int]:
    return [bits << step for step in range(doublings + 1)]


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(int(number.p), int(number.q))


def from_fmpq(number: fmpq) -> sp.Rational:
    numerator, denominator = int(number.p), int(number.q)
    return (
        sp.Integer(numerator) if denominator == 1 else sp.Rational.from_coprime_ints(numerator, denominator)
    )


def to_ball(expr: sp.Expr, values: Mapping[sp.Symbol, arb] | None = None) -> arb:
    """A ball that holds `expr` for all `values`; not finite where that cannot be shown to be real."""
    if expr.is_Rational:
        return arb(to_fmpq(expr))
    known = dict(values or {})

    def visit(node: sp.Expr) -> arb:
        if node not in known:
            known[node] = leaf(node) if node.is_Atom or isinstance(node, sp.CRootOf) else branch(node)
        return known[node]

    def leaf(node: sp.Expr) -> arb:
        if node.is_Rational:
            return arb(to_fmpq(node))
        if node.is_Float:
            negative, mantissa, exponent, _ = node._mpf_
            return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))
        if isinstance(node, sp.CRootOf):
            roots = real_roots(tuple(int(c) for c in reversed(node.poly.all_coeffs())), ctx.prec)
            return roots[node.index] if node.index < len(roots) else arb.nan()
        return arb.pi() if node is sp.pi else arb.const_e() if node is sp.E else arb.nan()

    def branch(node: sp.Expr) -> arb:
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(visit, node.args))
        if node.is_Pow:
            return _power(visit(node.base), node.exp, visit(node.exp))
        if isinstance(node, sp.Max | sp.Min):
            return reduce(arb.max if isinstance(node, sp.Max) else arb.min, map(visit, node.args))
        if isinstance(node, sp.polylog) and node.args[0].is_Integer:
            argument = visit(node.args[1])
            return argument.polylog(int(node.args[0])) if abs(argument) < 1 else arb.nan()
        if isinstance(node, sp.Mod):
            u, m = map(visit, node.args)
            return u - m * (u / m).floor()
        if node.func.__name__ in _ARB_FUNCTIONS and not isinstance(node, AppliedUndef):
            argument = visit(node.args[0])
            # Arb bounds sin(nan) by 1, but here nan may stand for a number that is not real.
            return (
                getattr(argument, _ARB_FUNCTIONS[node.func.__name__])() if argument.is_finite() else arb.nan()
            )
        return arb.nan()

    return visit(expr)


def _power(base: arb, exponent: sp.Expr, exponent_ball: arb) -> arb:
    if exponent.is_Integer:
        return base ** int(exponent)
    if base.is_zero() and exponent_ball > 0:
        return arb(0)
    if not base > 0:
        return arb.nan()
    return base.sqrt() if exponent is sp.S.Half else base**exponent_ball


@lru_cache(maxsize=512)
def real_roots(coefficients: tuple[int, ...], bits: int) -> tuple[arb, ...]:
    """Disjoint balls for the distinct real roots, ascending. Coefficients start with the constant."""
    with precision(bits):
        roots = [
            root.real for root, _ in fmpz_poly(list(coefficients)).complex_roots() if root.imag.is_zero()
        ]
        return tuple(sorted(roots, key=lambda root: root.mid()))


def accurate_ball(expr: sp.Expr, bits: int) -> arb:
    """`expr` to about `bits` relative bits, unless it is zero in disguise or cannot be evaluated."""
    for working in rising_precisions(bits + 16, 4):
        with precision(working):
            ball = to_ball(expr)
        if ball.is_finite() and ball.rel_accuracy_bits() >= bits:
            break
    return ball


def exact_value(point: arb) -> sp.Number:
    """A ball of radius zero as a sympy number, without rounding."""
    mantissa, exponent = map(int, point.man_exp())
    size = mantissa.bit_length()
    if abs(exponent + size) > LARGEST_FRACTION_EXPONENT:
        return sp.Float._new((int(mantissa < 0), abs(mantissa), exponent, size), max(size, 53))
    return sp.Integer(mantissa << exponent) if exponent >= 0 else sp.Rational(mantissa, 1 << -exponent)


def ends(ball: arb) -> tuple[sp.Number, sp.Number]:
    if not ball.is_finite():
        return -sp.oo, sp.oo
    with precision(max(ball.mid().bits(), min(ball.rel_accuracy_bits(), 1 << 16) if ball.rad() else 0) + 32):
        return exact_value(ball.lower()), exact_value(ball.upper())


def hull(lower: sp.Number, upper: sp.Number) -> arb:
    return to_ball(lower) if lower == upper else to_ball(lower).union(to_ball(upper))
