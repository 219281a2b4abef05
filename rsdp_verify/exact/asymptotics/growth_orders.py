"""Orders of growth as r → ∞."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, cmp_to_key, lru_cache
from typing import Any

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.enclose.expressions import FAR
from rsdp_verify.exact.enclose.intervals import end_ball
from rsdp_verify.exact.evaluation import OutOfReach, known_sign

_ZERO = sp.S.Zero


@dataclass(frozen=True)
class Scale:
    """exp(Σ c·rᵏ) · r^power · (log r)^logs, where `growth` lists (k, c), with k ∈ ℚ₊ falling and c ≠ 0."""

    power: sp.Expr = _ZERO
    logs: sp.Expr = _ZERO
    growth: tuple[tuple[sp.Expr, sp.Expr], ...] = ()

    def __mul__(self, other: Scale) -> Scale:
        return _combined(self, other, 1)

    def __truediv__(self, other: Scale) -> Scale:
        return _combined(self, other, -1)

    def __pow__(self, exponent: sp.Expr | int) -> Scale:
        return _combined(UNIT, self, exponent)

    @cached_property
    def trend(self) -> int:
        """1 if it tends to infinity, −1 if to zero, and 0 if it is the constant 1."""
        return known_sign(self.growth[0][1] if self.growth else self.power or self.logs)

    def expression(self) -> sp.Expr:
        return (
            sp.exp(sp.Add(*(c * FAR**k for k, c in self.growth))) * FAR**self.power * sp.log(FAR) ** self.logs
        )


UNIT = Scale()
by_growth: Callable[[Scale], Any] = cmp_to_key(lambda a, b: (a / b).trend)


@lru_cache(maxsize=16384)
def _combined(a: Scale, b: Scale, exponent: sp.Expr | int) -> Scale:
    """a·b^exponent, in which a zero in disguise is 0."""
    rates = dict(a.growth)
    for k, c in b.growth:
        rates[k] = rates.get(k, 0) + exponent * c
    growth = tuple((k, rates[k]) for k in sorted(rates, reverse=True) if known_sign(rates[k]))
    power, logs = (
        e if known_sign(e) else _ZERO for e in (a.power + exponent * b.power, a.logs + exponent * b.logs)
    )
    return Scale(power, logs, growth)


@lru_cache(maxsize=4096)
def values_beyond(scale: Scale, start: Fraction | None) -> arb:
    """A ball for a scale that does not grow, over r ≥ start ≥ 2; for None, over all large enough r."""
    if scale.trend == 0:
        return arb(1)
    if start is None:
        return arb(0).union(arb(2) ** -(10**12))
    r = end_ball(start)
    exponents = [to_ball(c) * r ** to_ball(k) for k, c in scale.growth]
    # These add up to r times the logarithmic derivative. Each shrinks against the first, which is negative.
    slopes = [value * to_ball(k) for value, (k, _) in zip(exponents, scale.growth, strict=True)]
    slopes += [
        slope for slope in (to_ball(scale.power), to_ball(scale.logs) / r.log()) if not slope.is_zero()
    ]
    if not slopes[0] + sum(slope.max(0) for slope in slopes[1:]) < 0:
        raise OutOfReach("a term has not begun to fall")
    value = sum(exponents, arb(0)).exp() * r ** to_ball(scale.power) * r.log() ** to_ball(scale.logs)
    return arb(0).union(value)
