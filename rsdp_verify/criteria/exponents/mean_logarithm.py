"""The sign of F(δ) = Σμ_i E log|one step's factor| in one variable, at one step and on a cell of steps.

With the slopes a of the drift and s of the noise, a θ-method multiplies a gap by
(1 + (1 − θ)δa + s·ΔW)/(1 − θδa). Everything works at the precision at which it was made.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import NamedTuple

import sympy as sp
from flint import arb

from rsdp_verify.criteria.exponents.gaussian import highest_log, lowest_log, mean_log, small_noise_slope
from rsdp_verify.exact.balls import exact_value, hull, to_ball
from rsdp_verify.exact.first_failure import Probe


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
class _Term:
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
        size = _greatest(abs(1 + delta * e) for delta in (start, end) for e in (self.low, self.high))
        explicit = highest_log(size, start * self.least, end * self.most)
        return explicit + _greatest(-(-delta * self.implicit).log1p() for delta in (start, end))

    def lowest(self, start: arb, end: arb) -> arb:
        """For a single point."""
        explicit = lowest_log(1 + start.union(end) * self.high, start * self.most, end * self.most)
        return explicit - _greatest((-delta * self.implicit).log1p() for delta in (start, end))

    def highest_rate(self, start: arb, end: arb) -> arb:
        """Bounds the term over δ, also on a cell that starts at 0. log(1 + δe)/δ falls as δ grows."""
        steps, noise = start.union(end), arb.nan()
        if 1 + end * self.low > 0 and 1 - end * self.implicit > 0:
            relative = (w / (1 + steps * self.high) ** 2 for w in (self.least, self.most))
            noise = _greatest(v * small_noise_slope(steps * v) for v in relative)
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

    def mirrored(self) -> _Term:
        """For a single point with θ = 1/2: the term that takes at 1/δ the value that this takes at δ."""
        if self.high.is_zero() and self.most.is_zero():
            return self
        e, w = 1 / self.high, self.most / self.high**2
        return _Term(e, e, w, w, e)


class MeanLogarithm:
    """The condition F < 0. With patches that are not points, F is the worst that they allow.

    Args:
        law: The stationary law.
        regimes: For each regime, patches that hold all its difference quotients.
        theta: The implicit share of the drift.
        is_exact: Whether the factor is the gap's own, and not just a bound. Each regime then has one point.
    """

    def __init__(
        self, law: Sequence[arb], regimes: Sequence[Sequence[Patch]], theta: sp.Expr, is_exact: bool
    ) -> None:
        self._law, self._is_exact, self._theta = law, is_exact, theta
        self._terms = [_terms(patches, theta) for patches in regimes]
        self._bound = cache(self._find_bound)

    def _mean(self, values: Iterable[arb]) -> arb:
        return sum((mu * value for mu, value in zip(self._law, values, strict=True)), arb(0))

    def _find_bound(self, delta: sp.Expr, side: int) -> arb:
        step = to_ball(delta)
        if self._is_exact:
            return self._mean(term.at(step, side) for (term,) in self._terms)
        return self._mean(_greatest(term.highest(step, step) for term in own) for own in self._terms)

    def probe(self, delta: sp.Expr) -> Probe:
        top = self._bound(delta, 1)
        holds = True if top < 0 else False if self._is_exact and self._bound(delta, -1) >= 0 else None
        return Probe(holds, sp.Rational(exact_value(top.mid())) if top.is_finite() else None)

    def covers(self, start: sp.Rational, end: sp.Number) -> bool:
        if end is sp.oo:
            return self._beyond(start, 1) < 0 or self._mirror_covers(start, end)
        if self._is_exact and start and self._stays_off_zero(start, end, 1):
            return True
        return self._rate(self._terms, start, end) < 0 or self._mirror_covers(start, end)

    def grows(self, start: sp.Rational, end: sp.Number) -> bool:
        """True only if F > 0 on the cell. It needs exact factors."""
        if end is sp.oo:
            return bool(self._beyond(start, -1) > 0)
        a, b = to_ball(start), to_ball(end)
        return self._stays_off_zero(start, end, -1) or self._mean(t.lowest(a, b) for (t,) in self._terms) > 0

    def _rate(self, terms: Sequence[Sequence[_Term]], start: sp.Rational, end: sp.Rational) -> arb:
        a, b = to_ball(start), to_ball(end)
        return self._mean(_greatest(term.highest_rate(a, b) for term in own) for own in terms)

    @cached_property
    def _mirror(self) -> list[list[_Term]]:
        return (
            [[term.mirrored()] for (term,) in self._terms] if self._is_exact and 2 * self._theta == 1 else []
        )

    def _mirror_covers(self, start: sp.Rational, end: sp.Number) -> bool:
        return bool(self._mirror and start and self._rate(self._mirror, 1 / end, 1 / start) < 0)

    def _stays_off_zero(self, start: sp.Rational, end: sp.Rational, side: int) -> bool:
        """In log δ, side·F lies below its chord plus κx(1 − x), where x runs from 0 to 1 across the cell.

        If side·F is −f and −g at the ends, that is negative exactly if √f + √g > √κ.
        """
        a, b = to_ball(start), to_ball(end)
        kappa = self._mean(term.curvature(a, b, side) for (term,) in self._terms) * (b / a).log() ** 2 / 2
        f, g = (-side * self._bound(delta, side) for delta in (start, end))
        return bool(f > 0 and g > 0 and (f.sqrt() + g.sqrt()) ** 2 > kappa)

    def _beyond(self, start: sp.Rational, side: int) -> arb:
        """A bound on F from `start` on. Each term is a multiple of log δ, plus a bounded function of 1/δ."""
        tau, zero = hull(sp.S.Zero, 1 / start), arb(0)
        extreme, powers, rests = highest_log if side > 0 else lowest_log, [], []
        for own in self._terms:
            if not all(e.is_zero() for t in own for e in (t.low, t.high)):
                power = arb(1)
                rest = _greatest(
                    extreme(tau + t.low.union(t.high), zero, t.most / to_ball(start)) for t in own
                )
            elif not all(t.most.is_zero() for t in own):
                root = zero.union(1 / to_ball(start).sqrt())
                power, rest = arb(0.5), _greatest(extreme(root, t.least, t.most) for t in own)
            else:
                power, rest = zero, zero
            if not own[0].implicit.is_zero():
                power, rest = power - 1, rest - (tau - own[0].implicit).log()
            powers.append(power)
            rests.append(rest)
        power = self._mean(powers)
        return power * to_ball(start).log() + self._mean(rests) if side * power <= 0 else arb.nan()


class Growing:
    """The condition F > 0 in the variable 1/δ, so that a search starts from the largest steps."""

    def __init__(self, condition: MeanLogarithm) -> None:
        self._condition = condition

    def probe(self, t: sp.Expr) -> Probe:
        found = self._condition.probe(1 / t)
        return Probe(None if found.holds is None else not found.holds, found.margin)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        return self._condition.grows(1 / end, 1 / start if start else sp.oo)


def _terms(patches: Sequence[Patch], theta: sp.Expr) -> list[_Term]:
    """The implicit part has its quotient at another pair of points, so the steepest one serves."""

    def share(part: sp.Expr, a: sp.Expr) -> arb:
        return to_ball(part * a) if part else arb(0)

    implicit = _greatest(share(theta, patch.high) for patch in patches)
    return [
        _Term(share(1 - theta, p.low), share(1 - theta, p.high), to_ball(p.least), to_ball(p.most), implicit)
        for p in patches
    ]


def _log_rate(delta: arb, e: arb) -> arb:
    return e if delta.is_zero() else (delta * e).log1p() / delta


def _greatest(values: Iterable[arb]) -> arb:
    return reduce(arb.max, values)
