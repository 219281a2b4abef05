"""Real numbers: exact fractions where possible, and otherwise intervals that are rounded outwards.

A comparison is True only when it is certain, so `not a < b` does not mean `a >= b`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from math import isqrt
from typing import Any

from mpmath import libmp

from rsdp_verify.certificate.checker.ledger import require, spend

BITS = 512
LONGEST_FRACTION_BITS = 4096
_KEPT = BITS + 16
Ends = tuple[int, int, int]  # (a, b, e) is the interval from a·2ᵉ to b·2ᵉ
Box = tuple[Any, Any]  # the same as two of mpmath's raw binary floats


def _rounded(a: int, b: int, e: int) -> Ends:
    extra = max(-a, b).bit_length() - _KEPT
    return (a >> extra, -(-b >> extra), e + extra) if extra > 0 else (a, b, e)


def _aligned(x: Ends, y: Ends) -> tuple[int, int, int, int, int]:
    """The ends of both in one unit, and its exponent. What lies far below the other is rounded outwards."""
    (a, b, e), (c, d, f) = x, y
    if not (a or b) or not (c or d):
        return a, b, c, d, e if a or b else f
    if e < f:
        c, d, a, b, unit = _aligned(y, x)
        return a, b, c, d, unit
    up = min(e - f, 2 * _KEPT)
    return a << up, b << up, c >> e - f - up, -(-d >> e - f - up), e - up


def _plus(x: Ends, y: Ends) -> Ends:
    a, b, c, d, e = _aligned(x, y)
    return a + c, b + d, e


def _times(x: Ends, y: Ends) -> Ends:
    (a, b, e), (c, d, f) = x, y
    if a >= 0:
        return (a if c >= 0 else b) * c, (b if d >= 0 else a) * d, e + f
    products = a * c, a * d, b * c, b * d
    return min(products), max(products), e + f


class Real:
    """`exact` is the value if it is a known fraction; `signed_square` is x|x| if only that is one."""

    __slots__ = ("_ends", "exact", "is_zero", "signed_square", "text")

    def __init__(self, value: Fraction | int | Ends, signed_square: Fraction | None = None) -> None:
        spend(4)
        self._ends = _rounded(*value) if isinstance(value, tuple) else None
        self.exact = (
            None if isinstance(value, tuple) else Fraction(value) if isinstance(value, int) else value
        )
        self.is_zero, self.signed_square = not value, signed_square
        self.text = ""  # as the certificate wrote it

    @property
    def ends(self) -> Ends:
        if self._ends is None:
            assert self.exact is not None
            p, q = self.exact.as_integer_ratio()
            shift = max(0, _KEPT + q.bit_length() - p.bit_length())
            self._ends = _rounded((p << shift) // q, -((-p << shift) // q), -shift)
        return self._ends

    @property
    def box(self) -> Box:
        a, b, e = self.ends
        return libmp.from_man_exp(a, e), libmp.from_man_exp(b, e)

    @property
    def lower(self) -> Fraction:
        if self.exact is not None:
            return self.exact
        a, _, e = self.ends
        require(abs(e) < 2**24, "a number is within the checker's range")
        spend(abs(e) / 100)
        return Fraction(a << max(e, 0), 1 << max(-e, 0))

    @property
    def upper(self) -> Fraction:
        return -(-self).lower

    def known_square(self) -> Fraction | None:
        return self.signed_square if self.exact is None else self.exact * abs(self.exact)

    def __add__(self, other: Real) -> Real:
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        if self.exact is not None and other.exact is not None:
            return _kept_short(self.exact + other.exact)
        return Real(_plus(self.ends, other.ends))

    def __neg__(self) -> Real:
        if self.exact is not None:
            return Real(-self.exact)
        a, b, e = self.ends
        return Real((-b, -a, e), self.signed_square and -self.signed_square)

    def __sub__(self, other: Real) -> Real:
        return self + -other

    def __mul__(self, other: Real) -> Real:
        if self.is_zero or other.is_zero:
            return ZERO
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if self.exact is not None and other.exact is not None:
            return _kept_short(self.exact * other.exact)
        if self.signed_square or other.signed_square:
            left, right = self.known_square(), other.known_square()
            if left and right and _length(left * right) <= LONGEST_FRACTION_BITS:
                return _signed_root(left * right)
        return Real(_times(self.ends, other.ends))

    def __truediv__(self, other: Real) -> Real:
        require(other > ZERO or other < ZERO, "a divisor is not 0")
        if other.exact is not None:
            return self * Real(1 / other.exact)
        (a, b, e), unit = other.ends, 1 << 2 * _KEPT
        inverse = unit // b, -(-unit // a), -e - 2 * _KEPT
        return self * Real(inverse, other.signed_square and 1 / other.signed_square)

    def __lt__(self, other: Real) -> bool:
        if self.exact is not None and other.exact is not None:
            return self.exact < other.exact
        _, top, bottom, _, _ = _aligned(self.ends, other.ends)
        return top < bottom

    def __le__(self, other: Real) -> bool:
        if self.exact is not None and other.exact is not None:
            return self.exact <= other.exact
        _, top, bottom, _, _ = _aligned(self.ends, other.ends)
        return top <= bottom

    def __abs__(self) -> Real:
        a, b, e = self.ends
        return Real((max(a, -b, 0), max(-a, b), e) if self.exact is None else abs(self.exact))

    def __str__(self) -> str:
        return self.text


ZERO, ONE, TWO = Real(0), Real(1), Real(2)


def _from_mpmath(box: Box) -> Real:
    """mpmath has guard bits and no proof of the last one, so each of its results is widened."""
    require(all(end[1] or end == libmp.fzero for end in box), "a value is finite")
    # With gmpy2 the mantissas are not Python's own integers.
    lower, upper = ((int(-m if is_negative else m),) * 2 + (e,) for is_negative, m, e, _ in box)
    a, _, _, b, e = _aligned(lower, upper)
    return Real((a, b, e)) * Real(((1 << BITS) - 2**12, (1 << BITS) + 2**12, -BITS))


PI = _from_mpmath(libmp.libmpi.mpi_pi(BITS))


def _length(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _kept_short(value: Fraction) -> Real:
    return Real(value) if _length(value) <= LONGEST_FRACTION_BITS else Real(Real(value).ends)


def _signed_root(square: Fraction) -> Real:
    size = abs(square)
    guess = Fraction(isqrt(size.numerator), isqrt(size.denominator))
    root = Real(guess) if guess * guess == size else Real(function(libmp.mpi_sqrt, Real(size)).ends, size)
    return root if square > 0 else -root


def function(of_interval: Callable[[Box, int], Box], x: Real) -> Real:
    spend(200 + sum(max(0, exponent + bits) for _, _, exponent, bits in x.box) * 3)
    return _from_mpmath(of_interval(x.box, BITS))


def sqrt(x: Real) -> Real:
    require(x >= ZERO, "a square root is real")
    return function(libmp.mpi_sqrt, x) if x.exact is None else _signed_root(x.exact)


def exp(x: Real) -> Real:
    require(abs(x) < Real(2**BITS), "an exponent is within the checker's range")
    return function(libmp.mpi_exp, x)


def log(x: Real) -> Real:
    require(x > ZERO, "a logarithm is real")
    return ZERO if x.exact == 1 else function(libmp.mpi_log, x)


def power(base: Real, exponent: Real) -> Real:
    """For a positive base."""
    return exp(exponent * log(base))


def whole_power(base: Real, exponent: int) -> Real:
    result = ONE
    for digit in f"{abs(exponent):b}":
        result = result * result * (base if digit == "1" else ONE)
    return result if exponent >= 0 else ONE / result


def between(lower: Real, upper: Real) -> Real:
    a, _, _, b, e = _aligned(lower.ends, upper.ends)
    return lower if lower >= upper else Real((a, b, e))


def total(values: Iterable[Real]) -> Real:
    return sum(values, ZERO)


def dot(pairs: Iterable[tuple[Real, Real]]) -> Real:
    """The sum of their products. Those that are only enclosed are rounded once, which is much faster."""
    known, rest = ZERO, []
    for x, y in pairs:
        if (x.exact is not None or x.signed_square) and (y.exact is not None or y.signed_square):
            known += x * y
        elif not (x.is_zero or y.is_zero):
            rest.append(_times(x.ends, y.ends))
    spend(2 * len(rest))
    return known + Real(reduce(_plus, rest)) if rest else known


def largest(values: Iterable[Real]) -> Real:
    def larger(x: Real, y: Real) -> Real:
        if (is_first := x >= y) or y >= x:
            return x if is_first else y
        a, b, c, d, e = _aligned(x.ends, y.ends)
        return Real((max(a, c), max(b, d), e))

    return reduce(larger, values)


def smallest(values: Iterable[Real]) -> Real:
    return -largest(-value for value in values)
