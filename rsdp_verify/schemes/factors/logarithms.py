"""The mean logarithm of one step's factor in one variable, at one step and on a cell of steps.

With the slopes a of the drift and s of the noise, a θ-method multiplies a gap by
(1 + (1 − θ)δa + s·ΔW)/(1 − θδa).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.schemes.factors.gaussian import highest_log, lowest_log, mean_log, small_noise_slope


class Patch(NamedTuple):
    """The difference quotients with a from `low` to `high`, and |s|² from `least` to `most`."""

    low: sp.Expr
    high: sp.Expr
    least: sp.Expr
    most: sp.Expr

    @classmethod
    def point(cls, a: sp.Expr, w: sp.Expr) -> Patch:
        return cls(a, a, w, w)


@dataclass(frozen=True)
class Term:
    """φ(1 + δe, δw) − log(1 − δ·implicit), for e from `low` to `high` and w from `least` to `most`."""

    low: arb
    high: arb
    least: arb
    most: arb
    implicit: arb

    def at(self, delta: arb, side: int) -> arb:
        """For a single point."""
        return mean_log(1 + delta * self.high, delta * self.most, side) - (-delta * self.implicit).log1p()

    def highest(self, start: arb, end: arb) -> arb:
        size = greatest(abs(1 + delta * e) for delta in (start, end) for e in (self.low, self.high))
        explicit = highest_log(size, start * self.least, end * self.most)
        return explicit + greatest(-(-delta * self.implicit).log1p() for delta in (start, end))

    def lowest(self, start: arb, end: arb) -> arb:
        """For a single point."""
        explicit = lowest_log(1 + start.union(end) * self.high, start * self.most, end * self.most)
        return explicit - greatest((-delta * self.implicit).log1p() for delta in (start, end))

    def highest_rate(self, start: arb, end: arb) -> arb:
        """Bounds the term over δ, also on a cell that starts at 0. log(1 + δe)/δ falls as δ grows."""
        steps, noise = start.union(end), arb.nan()
        if 1 + end * self.low > 0 and 1 - end * self.implicit > 0:
            relative = (w / (1 + steps * self.high) ** 2 for w in (self.least, self.most))
            noise = greatest(v * small_noise_slope(steps * v) for v in relative)
        near_zero = _log_rate(start, self.high) - _log_rate(end, -self.implicit) + noise
        if not start > 0:
            return near_zero
        top = self.highest(start, end).upper()
        further = top / (start if top > 0 else end)
        return further if further < near_zero.upper() or not near_zero.is_finite() else near_zero

    def curvature(self, start: arb, end: arb, side: int) -> arb:
        """For a single point, a bound on −side times the second derivative in log δ."""
        steps = start.union(end)
        y, z, w = steps * self.high, steps * self.implicit, (start * self.most).lower()
        square = (1 + y).abs_lower() ** 2
        if self.most.is_zero():
            explicit = (-side * y).max(0) / square
        elif side > 0:
            explicit = (1 - y).abs_upper() ** 2 / (4 * w).max(square / 2)
        else:
            explicit = (1 + y.abs_upper() ** 2) / (2 * w).max(square)
        return explicit + (-side * z).max(0) / (1 - z).abs_lower() ** 2

    def mirrored(self) -> Term:
        """For a single point with θ = 1/2: the term that takes at 1/δ the value that this takes at δ."""
        if self.high.is_zero() and self.most.is_zero():
            return self
        e, w = 1 / self.high, self.most / self.high**2
        return Term(e, e, w, w, e)


def terms_of(patches: Sequence[Patch], theta: sp.Expr) -> list[Term]:
    """The implicit part has its quotient at another pair of points, so the steepest one serves."""

    def share(part: sp.Expr, a: sp.Expr) -> arb:
        return to_ball(part * a) if part else arb(0)

    implicit = greatest(share(theta, patch.high) for patch in patches)
    return [
        Term(share(1 - theta, p.low), share(1 - theta, p.high), to_ball(p.least), to_ball(p.most), implicit)
        for p in patches
    ]


def _log_rate(delta: arb, e: arb) -> arb:
    return e if delta.is_zero() else (delta * e).log1p() / delta


def greatest(values: Iterable[arb]) -> arb:
    return reduce(arb.max, values)
