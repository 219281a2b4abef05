"""Functions on the circle of directions, which is cut into equal arcs, in arrays of float intervals.

A matrix M moves the direction u = (cos θ, sin θ) to ρu + τu⊥, where ρ = ⟨u, Mu⟩ and τ = ⟨u⊥, Mu⟩. Arc k runs
from node k to node k + 1, and node k lies at θ = kπ/count.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from statistics import NormalDist
from typing import Any

from flint import arb, arb_mat

from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.float_intervals import Intervals, down, up
from rsdp_verify.exact.libraries import Floats, Integers, np

LOG_ERROR = 1e-7


def enclosed(balls: Any) -> Intervals:
    """A ball, or nested lists of balls."""
    array = np.array(balls, dtype=object)
    low, high = (np.array([float(end(ball)) for ball in array.flat]) for end in (arb.lower, arb.upper))
    is_finite = np.isfinite(low) & np.isfinite(high)
    ends = np.where(is_finite, down(low), -np.inf), np.where(is_finite, up(high), np.inf)
    return Intervals(ends[0].reshape(array.shape), ends[1].reshape(array.shape))


def exact(values: Floats | float) -> Intervals:
    return Intervals(np.asarray(values), np.asarray(values))


def stacked(rows: Sequence[Intervals]) -> Intervals:
    return Intervals(np.array([row.low for row in rows]), np.array([row.high for row in rows]))


def part(values: Intervals, index: Any) -> Intervals:
    return Intervals(values.low[index], values.high[index])


def times(side: int, values: Intervals) -> Intervals:
    return values if side > 0 else -values


@cache
def _waves(count: int) -> tuple[Intervals, Intervals]:
    """cos 2θ and sin 2θ on each arc. As 4 divides the count, both are monotone there."""
    with precision(64):
        cosine = enclosed([(arb(2 * k) / count).cos_pi() for k in range(count + 1)])
    low, high = np.minimum(cosine.low[1:], cosine.low[:-1]), np.maximum(cosine.high[1:], cosine.high[:-1])
    return Intervals(low, high), Intervals(np.roll(low, count // 4), np.roll(high, count // 4))


def polar(M: arb_mat, count: int) -> tuple[Intervals, Intervals]:
    """ρ and τ on each arc."""
    (a, b, c, d), (cosine, sine) = M.entries(), _waves(count)
    mean, spin, stretch, shear = (enclosed(value / 2) for value in (a + d, c - b, a - d, b + c))
    return mean + stretch * cosine + shear * sine, spin + shear * cosine + -stretch * sine


@cache
def _tangents(count: int) -> Intervals:
    with precision(64):
        return enclosed([(arb(k) / count).tan_pi() for k in range(1 - count // 2, count // 2)])


def turns(x: Intervals, y: Intervals, count: int) -> tuple[Integers, Integers]:
    """Whole numbers of arcs between which the angle of (x, y) lies, up to a half turn."""
    is_upright = (x.low <= 0) & (x.high >= 0)

    def chosen(upright: Intervals, other: Intervals) -> Intervals:
        return Intervals(
            *(np.where(is_upright, *ends) for ends in ((upright.low, other.low), (upright.high, other.high)))
        )

    slope, tangents = chosen(-x, y) * chosen(y, x).reciprocal(), _tangents(count)
    shift = np.where(is_upright, 0, -count // 2)
    first = np.searchsorted(tangents.high, slope.low, side="right") + shift
    last = np.searchsorted(tangents.low, slope.high) + 1 + shift
    return first, np.where(is_upright & (y.low <= 0) & (y.high >= 0), first + count, last)


def logarithm(values: Floats) -> Floats:
    """Within `LOG_ERROR`, by arithmetic alone: log m = 2 artanh t, and |t| < 0.172 for m from 1/√2 to √2."""
    mantissa, exponent = np.frexp(values * 2**0.5)
    t = (mantissa * 2**0.5 - 1) / (mantissa * 2**0.5 + 1)
    series = 2 * t * (1 + t * t * (1 / 3 + t * t * (1 / 5 + t * t / 7)))
    found: Floats = np.where(
        (values > 1e-300) & (values < 1e300), (exponent - 1) * 0.6931471805599453 + series, np.nan
    )
    return found


def mixed(weights: Intervals, h: Floats) -> Floats:
    """A bound from above on Σ_j weight_ij (h_j − h_i), for functions h by regime."""
    terms = (part(weights, (..., j, None)) * (exact(h[j]) + -exact(h)) for j in range(len(h)))
    return reduce(Intervals.__add__, terms).high


class Windows:
    """Runs of places around the circle, from `first` to `last`, with one set of them for each regime."""

    def __init__(self, first: Integers, last: Integers, count: int) -> None:
        length = np.clip(last - first + 1, 1, count)
        level = np.frexp(length)[1] - 1
        self._levels = int(level.max()) + 1
        row = (level * len(first) + np.arange(len(first)).reshape(-1, *[1] * (first.ndim - 1))) * count
        self._left, self._right = row + first % count, row + (first + length - (1 << level)) % count

    def highest(self, values: Floats) -> Floats:
        """Two runs whose length is a power of 2 make up each one."""
        table = [values]
        for level in range(self._levels - 1):
            table.append(np.maximum(table[-1], np.roll(table[-1], -(1 << level), axis=1)))
        flat = np.concatenate(table).ravel()
        found: Floats = np.maximum(flat[self._left], flat[self._right])
        return found


@cache
def normal_cells(count: int) -> tuple[Floats, Floats]:
    """The edges of cells on the line, from −∞ to ∞, and their probabilities to within 1e-15."""
    edges = [NormalDist(0, 2**0.5).inv_cdf(k / count) for k in range(1, count)]
    with precision(128):
        below = [arb(0), *((-arb(edge) / arb(2).sqrt()).erfc() / 2 for edge in edges), arb(1)]
        return np.array([-np.inf, *edges, np.inf]), np.array(np.diff(below), dtype=float)
