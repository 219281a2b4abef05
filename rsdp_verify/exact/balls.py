"""Rigorous values of sympy expressions, as Arb balls."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache, partial, reduce
from threading import RLock

import sympy as sp
from flint import arb, ctx, fmpq, fmpq_poly, fmpz_poly
from sympy.core.function import AppliedUndef

from rsdp_verify.exact.functions import Walk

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
    return arb(to_fmpq(expr)) if expr.is_Rational else Balls(values)(expr)


@cache
def _arb_name(head: type) -> str | None:
    return None if issubclass(head, AppliedUndef) else _ARB_FUNCTIONS.get(head.__name__)


class Balls(Walk[arb]):
    stops_at_constants = False

    def leaf(self, node: sp.Expr) -> arb:
        if node.is_Rational:
            return arb(node.p if node.q == 1 else to_fmpq(node))
        if node.is_Float:
            negative, mantissa, exponent, _ = node._mpf_
            return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))
        return arb.pi() if node is sp.pi else arb.const_e() if node is sp.E else arb.nan()

    def power(self, base: sp.Expr, exponent: sp.Expr) -> arb:
        u = self(base)
        if exponent.is_Integer:
            return u**exponent.p
        if u > 0:
            return u.sqrt() if exponent is sp.S.Half else u ** self(exponent)
        return arb(0) if u.is_zero() and self(exponent) > 0 else arb.nan()

    def branch(self, switch: sp.Expr, *values: sp.Expr) -> arb:
        side = 1 if self(switch) > 0 else -1 if self(switch) < 0 else self.close_side(switch)
        return arb.nan() if side is None else self(values[1 + side])

    def close_side(self, switch: sp.Expr) -> int | None:
        """The sign of a switch whose ball holds 0."""
        return 0 if self(switch).is_zero() else None

    def function(self, node: sp.Expr) -> arb:
        if name := _arb_name(node.func):
            u = self(node.args[0])
            # Arb bounds sin(nan) by 1, but here nan may stand for a number that is not real.
            return getattr(u, name)() if u.is_finite() else arb.nan()
        if isinstance(node, sp.CRootOf):
            roots = real_roots(tuple(int(c) for c in reversed(node.poly.all_coeffs())), ctx.prec)
            return roots[node.index] if node.index < len(roots) else arb.nan()
        if isinstance(node, sp.Max | sp.Min):
            return reduce(arb.max if node.func is sp.Max else arb.min, map(self, node.args))
        if isinstance(node, sp.Mod):
            u, m = map(self, node.args)
            return u - m * (u / m).floor()
        if isinstance(node, sp.polylog) and node.args[0].is_Integer and abs(u := self(node.args[1])) < 1:
            return u.polylog(int(node.args[0]))
        return arb.nan()


@lru_cache(maxsize=512)
def real_roots(coefficients: tuple[int, ...], bits: int) -> tuple[arb, ...]:
    """Disjoint balls for the distinct real roots, ascending. Coefficients start with the constant."""
    with precision(bits):
        roots = [
            root.real for root, _ in fmpz_poly(list(coefficients)).complex_roots() if root.imag.is_zero()
        ]
        return tuple(sorted(roots, key=lambda root: root.mid()))


def root_enclosures(polynomial: fmpq_poly) -> list[Callable[[int], arb]]:
    """For each distinct real root, ascending, a function from a precision in bits to a ball that holds it."""
    integers = tuple(map(int, polynomial.numer().coeffs()))
    ranks = range(len(real_roots(integers, 128)))
    return [partial(lambda rank, bits: real_roots(integers, bits)[rank], rank) for rank in ranks]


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
