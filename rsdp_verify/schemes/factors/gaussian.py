"""Moments and the mean logarithm of |c + √w N|, for a standard normal N, in balls.

The mean logarithm φ(c, w) rises with |c|. As w grows it first falls, at least up to w = c²/2, and then rises.
"""

from __future__ import annotations

from functools import cache
from math import prod

from flint import arb, arb_poly, ctx, fmpq_poly

from rsdp_verify.exact.balls import precision

# log(1 + t) is at most each of its Taylor polynomials of odd degree.
TAYLOR_DEGREE = 9


def moment(c: arb, w: arb, p: arb) -> arb:
    """E|c + √w N|^p, for p > 0."""
    if w.is_zero():
        return abs(c) ** p if not c.is_zero() else c
    return (2 * w) ** (p / 2) * _shape(c * c / (2 * w), p)


def _shape(u: arb, p: arb) -> arb:
    return ((p + 1) / 2).gamma() / arb.const_sqrt_pi() * (-u).hypgeom_1f1(-p / 2, 0.5)


def mean_log(c: arb, w: arb, side: int) -> arb:
    """A bound on φ for all c and w in the balls: from above if `side` is 1, and from below if it is −1.

    By Jensen's inequality log(E|Y|^p)/p lies on the side of E log|Y| that the sign of p says.
    """
    if not (c.is_finite() and w.is_finite()):
        return arb.nan()
    bits = ctx.prec
    size = c.abs_upper().max(arb((1, -4 * bits))).upper() if side > 0 else c.abs_lower()
    if w.is_zero():
        return size.log()
    u = size * size / (2 * w)
    with precision(2 * bits):
        p = arb((side, -bits))
        shape = _shape(u.upper() if side > 0 else u.lower().max(0).lower(), p).log() / p
    return (2 * w).log() / 2 + shape


def highest_log(c: arb, least: arb, most: arb) -> arb:
    """A bound from above on φ(c, w), for every w from `least` to `most`."""
    return mean_log(c, most, 1).max(mean_log(c, least if least > 0 else arb(0), 1))


def lowest_log(c: arb, least: arb, most: arb) -> arb:
    """A bound from below on the same. φ − log(w)/2 falls as w grows."""
    at_most = mean_log(c, most, -1)
    return at_most if most.is_zero() or 2 * most <= c.abs_lower() ** 2 else at_most + (least / most).log() / 2


def small_noise_slope(v: arb) -> arb:
    """A bound from above on φ(1, v)/v, which tends to −1/2 as v tends to 0."""
    return arb_poly(_taylor_mean())(v)


@cache
def _taylor_mean() -> fmpq_poly:
    """The mean of the Taylor polynomial of log(1 + t)/2 at t = 2√v N + vN², divided by v."""
    t = fmpq_poly([0, 2, 1])
    series = sum((-((-t) ** k) / (2 * k) for k in range(1, TAYLOR_DEGREE + 1)), fmpq_poly())
    return fmpq_poly([series[2 * k] * prod(range(1, 2 * k, 2)) for k in range(1, TAYLOR_DEGREE + 1)])
