"""Orders of growth as r → ∞."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key, lru_cache

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.enclose.expressions import FAR, OutOfReach
from rsdp_verify.exact.enclose.intervals import end_ball, end_number
from rsdp_verify.exact.signs import sign

_ZERO = Fraction(0)


@dataclass(frozen=True)
class Scale:
    """exp(Σ c·rᵏ) · r^power · (log r)^logs, where `growth` lists (k, c) with k > 0 falling and c ≠ 0."""

    power: Fraction = _ZERO
    logs: Fraction = _ZERO
    growth: tuple[tuple[Fraction, sp.Expr], ...] = ()

    def __mul__(self, other: Scale) -> Scale:
        rates = dict(self.growth)
        for k, c in other.growth:
            rates[k] = rates.get(k, 0) + c
        growth = tuple((k, rates[k]) for k in sorted(rates, reverse=True) if _sign(rates[k]))
        return Scale(self.power + other.power, self.logs + other.logs, growth)

    def __pow__(self, exponent: Fraction | int) -> Scale:
        growth = tuple((k, c * end_number(Fraction(exponent))) for k, c in self.growth)
        return Scale(self.power * exponent, self.logs * exponent, growth)

    def __truediv__(self, other: Scale) -> Scale:
        return self * other**-1

    @property
    def trend(self) -> int:
        """1 if it tends to infinity, −1 if to zero, and 0 if it is the constant 1."""
        if self.growth:
            return _sign(self.growth[0][1])
        leading = self.power or self.logs
        return (leading > 0) - (leading < 0)

    def expression(self) -> sp.Expr:
        exponent = sp.Add(*(c * FAR ** end_number(k) for k, c in self.growth))
        return sp.exp(exponent) * FAR ** end_number(self.power) * sp.log(FAR) ** end_number(self.logs)


UNIT = Scale()


def _sign(value: sp.Expr) -> int:
    found = sign(value)
    if found is None:
        raise OutOfReach("two rates of growth could not be compared")
    return found


def _compare(a: Scale, b: Scale) -> int:
    if a.growth == b.growth:
        return ((a.power, a.logs) > (b.power, b.logs)) - ((a.power, a.logs) < (b.power, b.logs))
    return (a / b).trend


by_growth = cmp_to_key(_compare)


@lru_cache(maxsize=4096)
def values_beyond(scale: Scale, start: Fraction | None) -> arb:
    """A ball for a scale that does not grow, over r ≥ start ≥ 2; for None, over all large enough r."""
    if scale.trend == 0:
        return arb(1)
    if start is None:
        return arb(0).union(arb(2) ** -(10**12))
    r = end_ball(start)
    exponents = [to_ball(c) * r ** end_ball(k) for k, c in scale.growth]
    # These add up to r times the logarithmic derivative. Each shrinks against the first, which is negative.
    slopes = [value * end_ball(k) for value, (k, _) in zip(exponents, scale.growth, strict=True)]
    slopes += [
        slope for slope in (end_ball(scale.power), end_ball(scale.logs) / r.log()) if not slope.is_zero()
    ]
    if not slopes[0] + sum(slope.max(0) for slope in slopes[1:]) < 0:
        raise OutOfReach("a term has not begun to fall")
    value = sum(exponents, arb(0)).exp() * r ** end_ball(scale.power) * r.log() ** end_ball(scale.logs)
    return arb(0).union(value)
