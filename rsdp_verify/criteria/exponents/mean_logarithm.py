"""The sign of F(δ) = Σμ_i E log|one step's factor| in one variable, at one step and on a cell of steps.

Everything works at the precision at which it was made.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, cached_property

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import exact_value, hull, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.schemes.factors.gaussian import highest_log, lowest_log
from rsdp_verify.schemes.factors.logarithms import Patch, Term, greatest, terms_of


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
        self._terms = [terms_of(patches, theta) for patches in regimes]
        self._bound = cache(self._find_bound)

    def _mean(self, values: Iterable[arb]) -> arb:
        return sum((mu * value for mu, value in zip(self._law, values, strict=True)), arb(0))

    def _find_bound(self, delta: sp.Expr, side: int) -> arb:
        step = to_ball(delta)
        if self._is_exact:
            return self._mean(term.at(step, side) for (term,) in self._terms)
        return self._mean(greatest(term.highest(step, step) for term in own) for own in self._terms)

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

    def _rate(self, terms: Sequence[Sequence[Term]], start: sp.Rational, end: sp.Rational) -> arb:
        a, b = to_ball(start), to_ball(end)
        return self._mean(greatest(term.highest_rate(a, b) for term in own) for own in terms)

    @cached_property
    def _mirror(self) -> list[list[Term]]:
        has_mirror = self._is_exact and 2 * self._theta == 1
        return [[term.mirrored()] for (term,) in self._terms] if has_mirror else []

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
                rest = greatest(
                    extreme(tau + t.low.union(t.high), zero, t.most / to_ball(start)) for t in own
                )
            elif not all(t.most.is_zero() for t in own):
                root = zero.union(1 / to_ball(start).sqrt())
                power, rest = arb(0.5), greatest(extreme(root, t.least, t.most) for t in own)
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
