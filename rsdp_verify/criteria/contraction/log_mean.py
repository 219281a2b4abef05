"""The condition Σμ_i log m_i(δ) < 0, at one step and on a cell of steps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import sympy as sp
from flint import arb, ctx

from rsdp_verify.bounds.step_rates import StepRates
from rsdp_verify.exact.balls import exact_value, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.exact.quantity import Quantity


class LogMean:
    """With upper bounds on the m_i it can prove the condition, and with lower bounds disprove it."""

    def __init__(self, stationary: Sequence[Quantity], rates: StepRates, upper: bool) -> None:
        self._mu = [mass.ball() for mass in stationary]
        self._rates, self._upper = rates, upper
        self._factors, self._mean = cache(self._find_factors), cache(self._find_mean)

    def _find_factors(self, delta: sp.Expr) -> list[arb]:
        step = to_ball(delta)
        return [1 + step * rate for rate in self._rates.at(delta, self._upper)]

    def _find_mean(self, delta: sp.Expr) -> tuple[arb, bool]:
        """The mean, or only an upper bound on it if some m_i may be 0."""
        factors = self._factors(delta)
        tiny = arb((1, -4 * ctx.prec))
        logs = ((m if m > 0 else m.upper().max(tiny).upper()).log() for m in factors)
        return sum(mu * log for mu, log in zip(self._mu, logs, strict=True)), all(m > 0 for m in factors)

    def probe(self, delta: sp.Expr) -> Probe:
        mean, is_sharp = self._mean(delta)
        holds = True if mean < 0 else False if is_sharp and mean >= 0 else None
        return Probe(holds, sp.Rational(exact_value(mean.mid())) if mean.is_finite() else None)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        """For any c > 0, log m ≤ log c + m/c − 1. That is convex in δ, so the two ends decide."""
        ends = self._factors(start), self._factors(end)
        for share in (0.5, 1, 0):
            touching = [(m + share * (n - m)).mid() for m, n in zip(*ends, strict=True)]
            if all(c > 0 for c in touching):
                level = sum(mu * (c.log() - 1) for mu, c in zip(self._mu, touching, strict=True))
                terms = (zip(self._mu, factors, touching, strict=True) for factors in ends)
                if all(level + sum(mu * m / c for mu, m, c in end) < 0 for end in terms):
                    return True
        return False
