"""Closed intervals of real numbers. Their ends are floats, rounded outwards, and may be infinite."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import floor, inf, nextafter
from sys import float_info
from typing import Any

from mpmath import libmp

from rsdp_verify.certificate.checker.ledger import spend

Interval = tuple[float, float]
NOUGHT, UNIT, LINE = (0.0, 0.0), (1.0, 1.0), (-inf, inf)
_BITS = 80  # mpmath's error at this precision is far below the one float by which each result is widened


def _below(x: Fraction | float) -> float:
    if isinstance(x, float):
        return x
    near = float(x) if abs(x) < float_info.max else float_info.max if x > 0 else -inf
    return near if near <= x else nextafter(near, -inf)


@lru_cache(maxsize=2**14)
def enclosing(lower: Fraction | float, upper: Fraction | float) -> Interval:
    return _below(lower), -_below(-upper)


def plus(x: Interval, y: Interval) -> Interval:
    """A sum of floats that comes out as 0 is exact."""
    if NOUGHT in (x, y):
        return y if x == NOUGHT else x
    lower, upper = x[0] + y[0], x[1] + y[1]
    return lower and nextafter(lower, -inf), upper and nextafter(upper, inf)


def minus(x: Interval) -> Interval:
    return -x[1], -x[0]


def times(x: Interval, y: Interval) -> Interval:
    if x in (UNIT, NOUGHT) or y in (UNIT, NOUGHT):
        return y if x == UNIT or y == NOUGHT else x
    (a, b), (c, d) = x, y
    if a >= 0 and c >= 0:
        return nextafter(a * c, 0), nextafter(b * d, inf)
    if b <= 0 or d <= 0:
        return minus(times(minus(x), y) if b <= 0 else times(x, minus(y)))
    lower = min(a * d if a < 0 else 0, b * c if c < 0 else 0)
    return nextafter(lower, -inf), nextafter(max(b * d, a * c if a < 0 and c < 0 else 0), inf)


def inverse(x: Interval) -> Interval:
    """Of the values other than 0."""
    if x[0] >= 0 and x[1] > 0:
        return nextafter(1 / x[1], 0), nextafter(1 / x[0], inf) if x[0] else inf
    return minus(inverse(minus(x))) if x[0] < 0 >= x[1] else LINE


def magnitude(x: Interval) -> Interval:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def hull(*parts: Interval) -> Interval:
    return min(x[0] for x in parts), max(x[1] for x in parts)


def meet(x: Interval, y: Interval) -> Interval:
    """If they do not meet there is no value to enclose, and anything serves."""
    return (max(x[0], y[0]), min(x[1], y[1])) if x[0] <= y[1] and y[0] <= x[1] else x


@lru_cache(maxsize=2**14)
def power(x: Interval, e: Fraction | int) -> Interval:
    """Of the values at which it is defined."""
    if e == 1:
        return x
    if e < 0:
        return inverse(power(x, -e))
    if e.denominator > 1:
        return x if x == UNIT else exp(times(log(x), enclosing(e, e)))
    if e % 2 == 0:
        half = magnitude(power(x, e // 2))
        return times(half, half)
    spend(5)
    lower, upper = (times(end, power(end, e - 1)) for end in map(_around, x))
    return lower[0], upper[1]


def _around(end: float) -> Interval:
    return min(end, float_info.max), max(end, -float_info.max)


def _widened(value: Any) -> Interval:
    near = libmp.to_float(value, rnd="n")
    return NOUGHT if value == libmp.fzero else (nextafter(near, -inf), nextafter(near, inf))


@lru_cache(maxsize=2**16)
def _at(function: Callable[[Any, int], Any], x: float) -> Interval:
    spend(30)
    return _widened(function(libmp.from_float(x), _BITS))


def _rising(function: Callable[[Any, int], Any], x: Interval, limit: float, values: Interval) -> Interval:
    """Beyond ±`limit`, floats cannot tell the function from the ends of its `values`."""
    lower, upper = (_at(function, max(-limit, min(end, limit)))[k] for k, end in enumerate(x))
    return max(lower, values[0]), min(upper, values[1])


def exp(x: Interval) -> Interval:
    return _rising(libmp.mpf_exp, x, 800, (0.0, inf))


def log(x: Interval) -> Interval:
    return _rising(libmp.mpf_log, (max(x[0], 0.0), max(x[1], float_info.min)), inf, LINE)


def tanh(x: Interval) -> Interval:
    return _rising(libmp.mpf_tanh, x, 40, (-1.0, 1.0))


def atan(x: Interval) -> Interval:
    return _rising(libmp.mpf_atan, x, 1e30, LINE)


def sech2(x: Interval) -> Interval:
    """4e/(1 + e)² rises with e = exp(−2|x|)."""
    ends = ((e, e) for e in exp(times((-2.0, -2.0), magnitude(x))))
    lower, upper = (times(times((4.0, 4.0), e), power(plus(UNIT, e), -2)) for e in ends)
    return lower[0], min(upper[1], 1.0)


@lru_cache(maxsize=2**14)
def cos_sin(x: Interval) -> tuple[Interval, Interval]:
    if not x[1] - x[0] < 7:
        return (-1.0, 1.0), (-1.0, 1.0)
    spend(100)
    found = libmp.mpi_cos_sin((libmp.from_float(x[0]), libmp.from_float(x[1])), _BITS)
    cos, sin = (meet((_widened(lower)[0], _widened(upper)[1]), (-1.0, 1.0)) for lower, upper in found)
    return cos, sin


def frac(x: Interval) -> Interval | None:
    """None if it may jump."""
    is_steady = max(-x[0], x[1]) < 2**50 and floor(x[0]) == floor(x[1])
    return meet(plus(x, (-1.0 * floor(x[0]),) * 2), (0.0, 1.0)) if is_steady else None


def mean_log(u: Interval, v: Interval) -> Interval:
    """E log|√u + √v N|. The manual proves these bounds on twice that."""
    half, ratio = (0.5, 0.5), times(v, inverse(u))
    found = plus(log(u), NOUGHT if v == NOUGHT else (-1.34, 0.0))[0], log(plus(u, v))[1]
    if u[0] > 0:  # log(1 + t) ≤ t − t²/2 + t³/3
        rise = times(power(ratio, 2), plus((10.5, 10.5), times((5.0, 5.0), ratio)))
        found = meet(found, (-inf, plus(log(u), plus(minus(ratio), rise))[1]))
    if v[0] > 0 and (w := times(half, times(u, inverse(v))))[1] < 300:
        found = meet(found, plus(log(v), hull(*map(_mean_log_of_square, w))))
    return times(half, found)


@lru_cache(maxsize=2**12)
def _mean_log_of_square(w: float) -> Interval:
    """E log (√(2w) + N)² is −γ − log 2 + Σ_k 2/(2k + 1) P(K > k), where K is Poisson with the mean w.

    It rises with w. From k = 2w + 69 on, Chernoff's bound e^w/2^k puts the rest of the sum below 2⁻⁴⁰.
    """
    spend(40 * w + 1000)
    mass, left, result = exp((-w, -w)), UNIT, (-1.2703628454615, -1.2703628454614)
    for k in range(int(2 * w) + 70):
        left = plus(left, minus(mass))
        result = plus(result, times(left, inverse((k + 0.5, k + 0.5))))
        mass = times(mass, times((w, w), inverse((k + 1.0, k + 1.0))))
    return plus(result, (0.0, 2.0**-40))
