"""Arrays of intervals with float ends. Arithmetic rounds outwards, and Arb supplies every function value."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import inf, nextafter
from sys import float_info

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.intervals import End, Span, constant_span
from rsdp_verify.exact.functions import FUNCTIONS
from rsdp_verify.exact.libraries import Floats, np

TINY = 1e-300
_HUGE = float_info.max


def float_above(end: End) -> float:
    if not -_HUGE < end < _HUGE:
        return inf if end > 0 else -_HUGE if isinstance(end, Fraction) else -inf
    nearest = float(end)
    return nearest if nearest >= end else nextafter(nearest, inf)


def float_span(ends: Span) -> tuple[float, float]:
    return -float_above(-ends[0]), float_above(ends[1])


@lru_cache(maxsize=4096)
def float_ends(constant: sp.Expr) -> tuple[float, float]:
    return float_span(constant_span(constant))


def up(values: Floats) -> Floats:
    return np.nextafter(values, inf)


def down(values: Floats) -> Floats:
    return np.nextafter(values, -inf)


@dataclass(frozen=True)
class Intervals:
    """No end is nan, no lower end +inf and no upper end −inf. Callers silence numpy's warnings."""

    low: Floats
    high: Floats

    def __add__(self, other: Intervals) -> Intervals:
        low, high = self.low + other.low, self.high + other.high
        return Intervals(np.where(low == 0, 0.0, down(low)), np.where(high == 0, 0.0, up(high)))

    def __neg__(self) -> Intervals:
        return Intervals(-self.high, -self.low)

    def __mul__(self, other: Intervals) -> Intervals:
        products = np.array([a * b for a in (self.low, self.high) for b in (other.low, other.high)])
        products[np.isnan(products)] = 0.0
        low, high = down(products.min(axis=0)), up(products.max(axis=0))
        plus, minus = (self.low >= 0, other.low >= 0), (self.high <= 0, other.high <= 0)
        low = np.where((plus[0] & plus[1]) | (minus[0] & minus[1]), np.maximum(low, 0.0), low)
        return Intervals(
            low, np.where((plus[0] & minus[1]) | (minus[0] & plus[1]), np.minimum(high, 0.0), high)
        )

    def meet(self, other: Intervals) -> Intervals:
        return Intervals(np.fmax(self.low, other.low), np.fmin(self.high, other.high))

    def clipped(self, low: float, high: float) -> Intervals:
        return Intervals(np.clip(self.low, low, high), np.clip(self.high, low, high))

    def ball(self) -> tuple[Floats, Floats]:
        """Centres and radii; 0 and inf where an end is infinite."""
        centre = np.where(np.isfinite(self.low) & np.isfinite(self.high), self.low / 2 + self.high / 2, 0.0)
        return centre, up(np.maximum(self.high - centre, centre - self.low))

    def reciprocal(self) -> Intervals:
        above, below = (self.low >= 0) & (self.high > 0), (self.high <= 0) & (self.low < 0)
        low = np.where((above | below) & (self.high != 0), down(1 / self.high), -inf)
        high = np.where((above | below) & (self.low != 0), up(1 / self.low), inf)
        return Intervals(
            np.where(above, np.maximum(low, 0.0), low), np.where(below, np.minimum(high, 0.0), high)
        )

    def power(self, exponent: int) -> Intervals:
        if exponent <= 0:
            return self.power(-exponent).reciprocal() if exponent else constant((1.0, 1.0), self.low)
        if exponent == 1:
            return self
        size = Intervals(np.maximum(np.maximum(self.low, -self.high), 0.0), np.maximum(-self.low, self.high))
        half = (size * size).power(exponent // 2)
        return half * self if exponent % 2 else half

    def sqrt(self) -> Intervals:
        base = self.clipped(0.0, inf)
        return Intervals(np.maximum(down(np.sqrt(base.low)), 0.0), up(np.sqrt(base.high)))

    def apply(self, name: str) -> Intervals:
        if name == "log":
            ends = _values(name, self.clipped(5e-324, _HUGE))
            return Intervals(
                np.where(self.low > 0, ends[0].low, -inf), np.where(self.high < inf, ends[1].high, inf)
            )
        entry = FUNCTIONS[getattr(sp, name)]
        limits = float_ends(entry.low)[0], float_ends(entry.high)[1]
        if entry.peak is None:
            ends = _values(name, self.clipped(-entry.flat_beyond, entry.flat_beyond))
            return Intervals(ends[0].low, ends[1].high).clipped(*limits)
        ends = _values(name, self.clipped(-1e15, 1e15))
        slack = 1e-14 * (1 + np.maximum(np.abs(self.low), np.abs(self.high)))
        first, last = (end / (2 * np.pi) - entry.peak for end in (self.low, self.high))
        misses_top, misses_bottom = (
            np.ceil(first - shift - slack) > last - shift + slack for shift in (0.0, 0.5)
        )
        low = np.where(misses_bottom, np.minimum(ends[0].low, ends[1].low), -1.0)
        return Intervals(low, np.where(misses_top, np.maximum(ends[0].high, ends[1].high), 1.0)).clipped(
            *limits
        )


def constant(ends: tuple[float, float], like: Floats) -> Intervals:
    return Intervals(np.full_like(like, ends[0]), np.full_like(like, ends[1]))


def _values(name: str, at: Intervals) -> tuple[Intervals, Intervals]:
    """The function at the lower ends and at the upper ends, which are finite."""
    points, places = np.unique(np.concatenate([at.low, at.high]), return_inverse=True)
    function = getattr(arb, name)
    with precision(64):
        balls = [function(arb(point)) for point in points.tolist()]
    centre = np.array([float(ball) for ball in balls])
    radius = 2 * np.array([float(ball.rad()) for ball in balls]) + np.abs(centre) * 2.0**-50 + TINY
    low = np.where(np.isfinite(centre), centre - radius, _HUGE / 2)[places].reshape(2, -1)
    high = (centre + radius)[places].reshape(2, -1)
    return Intervals(low[0], high[0]), Intervals(low[1], high[1])
