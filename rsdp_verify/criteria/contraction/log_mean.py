"""The condition Σμ_i log m_i(δ) < 0, at one step and on a cell of steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from operator import mul

import sympy as sp
from flint import arb, ctx

from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.chains.countable.law import Law
from rsdp_verify.exact.balls import exact_value, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence as Formula
from rsdp_verify.schemes.factors.base import ConvexFactors
from rsdp_verify.schemes.factors.countable import WindowFactors

Mean = Callable[[list[arb], sp.Expr], arb]
"""From bounds on the log m_i(δ) that the factors list, and δ: the same kind of bound on Σμ_i log m_i(δ)."""


def finite_mean(stationary: Sequence[Quantity], price: sp.Expr = sp.S.Zero) -> Mean:
    """With δ times the price added."""
    law = [mass.ball() for mass in stationary]
    return lambda logs, delta: sum(map(mul, law, logs), to_ball(delta * price))


def window_mean(law: Law, c: Coefficients, factors: WindowFactors, upper: bool) -> Mean:
    """Beyond the law's window, log m ≤ δβ + δ²ℓ². If their mean is infinite, nothing is decided."""

    def from_below(logs: list[arb], delta: sp.Expr) -> arb:
        least = to_ball(factors.least_beyond(delta))
        return -law.largest_mean([-log for log in logs], -least.log()) if least > 0 else arb.nan()

    if not upper:
        return from_below
    beyond = Formula.indicator([Run(law.size + 1)], c.index)
    slope, curvature = (max(law.upper_mean(f.upper * beyond), 0) for f in (c.beta, c.ell_squared))
    return lambda logs, delta: law.largest_mean(logs, arb(0)) + to_ball(delta * (slope + delta * curvature))


class LogMean:
    """With upper bounds on the m_i it can prove the condition, and with lower bounds disprove it."""

    def __init__(self, mean: Mean, factors: ConvexFactors, upper: bool) -> None:
        self._mean, self._rates, self._upper = mean, factors, upper
        self._factors, self._probes = cache(self._find_factors), cache(self._probe)

    def _find_factors(self, delta: sp.Expr) -> list[arb]:
        step = to_ball(delta)
        return [1 + step * rate for rate in self._rates.at(delta, self._upper)]

    def probe(self, delta: sp.Expr) -> Probe:
        return self._probes(delta)

    def _probe(self, delta: sp.Expr) -> Probe:
        """Where some m_i may be 0 there is only an upper bound on its logarithm."""
        factors, tiny = self._factors(delta), arb((1, -4 * ctx.prec))
        mean = self._mean([(m if m > 0 else m.upper().max(tiny).upper()).log() for m in factors], delta)
        holds = True if mean < 0 else False if mean >= 0 and all(m > 0 for m in factors) else None
        return Probe(holds, sp.Rational(exact_value(mean.mid())) if mean.is_finite() else None)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        """For any c > 0, log m ≤ log c + m/c − 1. That is convex in δ, so the two ends decide.

        From 0 on, (m − 1)/δ rises and bounds log(m)/δ.
        """
        if start == 0:
            return bool(self._mean([m - 1 for m in self._factors(end)], end) < 0)
        ends = {delta: self._factors(delta) for delta in (start, end)}
        for share in (0.5, 1, 0):
            touching = [(m + share * (n - m)).mid() for m, n in zip(ends[start], ends[end], strict=True)]
            if all(c > 0 for c in touching) and all(
                self._mean([c.log() - 1 + m / c for m, c in zip(factors, touching, strict=True)], delta) < 0
                for delta, factors in ends.items()
            ):
                return True
        return False
