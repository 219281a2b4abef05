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
Box = tuple[Any, Any]  # the two ends, as mpmath's raw binary floats


class Real:
    """`exact` is the value if it is a known fraction; `signed_square` is x|x| if only that is one."""

    __slots__ = ("_box", "exact", "signed_square", "text")

    def __init__(self, value: Fraction | int | Box, signed_square: Fraction | None = None) -> None:
        spend(10)
        value = Fraction(value) if isinstance(value, int) else value
        self.exact = None if isinstance(value, tuple) else value
        self._box = value if isinstance(value, tuple) else None
        self.signed_square = signed_square
        self.text = ""  # as the certificate wrote it

    @property
    def box(self) -> Box:
        if self._box is None:
            assert self.exact is not None
            p, q = self.exact.as_integer_ratio()
            self._box = (libmp.from_rational(p, q, BITS, "f"), libmp.from_rational(p, q, BITS, "c"))
        return self._box

    @property
    def lower(self) -> Fraction:
        if self.exact is not None:
            return self.exact
        require(abs(self.box[0][2]) < 2**24, "a number is within the checker's range")
        spend(abs(self.box[0][2]) / 100)
        return Fraction(*map(int, libmp.to_rational(self.box[0])))  # with gmpy2 these are not Python's own

    @property
    def upper(self) -> Fraction:
        return -(-self).lower

    @property
    def is_zero(self) -> bool:
        return self.exact == 0

    def known_square(self) -> Fraction | None:
        return self.signed_square if self.exact is None else self.exact * abs(self.exact)

    def __add__(self, other: Real) -> Real:
        if self.exact is not None and other.exact is not None:
            return _kept_short(self.exact + other.exact)
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        return Real(libmp.mpi_add(self.box, other.box, BITS))

    def __neg__(self) -> Real:
        if self.exact is not None:
            return Real(-self.exact)
        return Real(libmp.mpi_neg(self.box), self.signed_square and -self.signed_square)

    def __sub__(self, other: Real) -> Real:
        return self + -other

    def __mul__(self, other: Real) -> Real:
        if self.exact is not None and other.exact is not None:
            return _kept_short(self.exact * other.exact)
        if self.is_zero or other.is_zero:
            return ZERO
        if self.signed_square or other.signed_square:
            left, right = self.known_square(), other.known_square()
            if left and right and _length(left * right) <= LONGEST_FRACTION_BITS:
                return _signed_root(left * right)
        return Real(libmp.mpi_mul(self.box, other.box, BITS))

    def __truediv__(self, other: Real) -> Real:
        require(other > ZERO or other < ZERO, "a divisor is not 0")
        if other.exact is not None:
            return self * Real(1 / other.exact)
        inverse = libmp.mpi_div(ONE.box, other.box, BITS)
        return self * Real(inverse, other.signed_square and 1 / other.signed_square)

    def __lt__(self, other: Real) -> bool:
        if self.exact is not None and other.exact is not None:
            return self.exact < other.exact
        return bool(libmp.mpf_lt(self.box[1], other.box[0]))

    def __le__(self, other: Real) -> bool:
        if self.exact is not None and other.exact is not None:
            return self.exact <= other.exact
        return bool(libmp.mpf_le(self.box[1], other.box[0]))

    def __abs__(self) -> Real:
        return Real(libmp.mpi_abs(self.box) if self.exact is None else abs(self.exact))

    def __str__(self) -> str:
        return self.text


ZERO, ONE, TWO = Real(0), Real(1), Real(2)
# mpmath computes its functions with guard bits and no proof of the last one, so each result is widened.
_SAFETY = (Real(1 - Fraction(1, 2 ** (BITS - 12))).box[0], Real(1 + Fraction(1, 2 ** (BITS - 12))).box[1])
PI = Real(libmp.mpi_mul(libmp.libmpi.mpi_pi(BITS), _SAFETY, BITS))


def _length(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _kept_short(value: Fraction) -> Real:
    return Real(value) if _length(value) <= LONGEST_FRACTION_BITS else Real(Real(value).box)


def _signed_root(square: Fraction) -> Real:
    size = abs(square)
    guess = Fraction(isqrt(size.numerator), isqrt(size.denominator))
    root = Real(guess) if guess * guess == size else Real(libmp.mpi_sqrt(Real(size).box, BITS), size)
    return root if square > 0 else -root


def function(of_interval: Callable[[Box, int], Box], x: Real) -> Real:
    spend(200 + sum(max(0, exponent + bits) for _, _, exponent, bits in x.box) * 3)
    return Real(libmp.mpi_mul(of_interval(x.box, BITS), _SAFETY, BITS))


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
    return lower if lower >= upper else Real((lower.box[0], upper.box[1]))


def total(values: Iterable[Real]) -> Real:
    return sum(values, ZERO)


def largest(values: Iterable[Real]) -> Real:
    def larger(a: Real, b: Real) -> Real:
        if a >= b or b >= a:
            return a if a >= b else b
        low, high = (x if libmp.mpf_ge(x, y) else y for x, y in zip(a.box, b.box, strict=True))
        return Real((low, high))

    return reduce(larger, values)


def smallest(values: Iterable[Real]) -> Real:
    return -largest(-value for value in values)
