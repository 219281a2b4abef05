"""Σ μ_i log m_i(δ) over all regimes, and the steps on which it is negative."""

from __future__ import annotations

import sympy as sp
from flint import arb

from rsdp_verify.bounds.countable.step_factors import StepFactors
from rsdp_verify.criteria.constants import CountableConstants
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.workers.isolation import Worker

DIGITS = 10
BITS = 128
SHORTEST_STRIDE = 2.0**-34
MOST_STRIDES = 600
OVERSHOOTS = (1e-9, 1e-7, 1e-5, 1e-3, 1e-2, 1e-1, 1.0)
# Where the factors of nonlinear regimes are searched for, in turn, as multiples of the step reached so far.
SEARCHED_STEPS = (2, 1.3, 1.03, 1.002, 1.0001)

End = tuple[sp.Expr, list[arb]]
"""A step, and upper bounds on the factors there."""


class LogarithmicMean:
    def __init__(self, c: CountableConstants, worker: Worker) -> None:
        self.law = c.means().law(DIGITS)
        with precision(BITS):
            self.factors = StepFactors(c.coefficients(), self.law.size, worker)
        beyond = Sequence.indicator([Run(self.law.size + 1)], c.index)
        # Beyond the window, log m ≤ δβ + δ²ℓ².
        self._slope, self._curvature = (
            max(self.law.upper_mean(f * beyond), sp.S.Zero)
            for f in (c.beta.upper, c.coefficients().ell_squared.upper)
        )
        if sp.oo in (self._slope, self._curvature):
            raise Undecided("the tail of the mean has no known bound")

    def is_negative_at(self, delta: sp.Expr, budget: Budget) -> bool:
        self.factors.rates.search_at(sp.Rational(round_up(Quantity.of(delta).upper, DIGITS)), budget)
        with precision(BITS):
            factors = self.factors.at(delta, upper=True)
            return self._is_negative((delta, factors), (delta, factors))

    def _is_negative(self, low: End, high: End) -> bool:
        """On the whole interval: m lies below its chord, and log below its tangent at the chord's middle.

        The bound is then convex in δ, so the two ends decide.
        """
        middles = [((a + b) / 2).upper().max(arb(2) ** -BITS) for a, b in zip(low[1], high[1], strict=True)]
        logs = [middle.log() - 1 for middle in middles]
        for delta, factors in (low, high):
            tangents = [log + m / middle for log, m, middle in zip(logs, factors, middles, strict=True)]
            tail = to_ball(delta) * (to_ball(self._slope) + to_ball(delta) * to_ball(self._curvature))
            if not self.law.largest_mean(tangents, arb(0)) + tail < 0:
                return False
        return True

    def threshold(self, start: sp.Expr, budget: Budget) -> Quantity:
        """Every step below `start` must be known to be good."""
        reached = self._march(start, budget)
        for multiple in () if self.factors.rates.are_exact else SEARCHED_STEPS:
            self.factors.rates.search_at(_times(reached, multiple), budget.share(0.5))
            reached = self._march(reached, budget)
        beyond = (_times(reached, 1 + share) for share in OVERSHOOTS)
        return Quantity(
            None, reached, next((d for d in beyond if not budget.spent and self._fails_at(d)), sp.oo)
        )

    def _march(self, start: sp.Expr, budget: Budget) -> sp.Expr:
        with precision(BITS):
            reached, stride = (start, self.factors.at(start, upper=True)), 0.25
            for _ in range(MOST_STRIDES):
                if stride < SHORTEST_STRIDE or budget.spent:
                    break
                delta = _times(reached[0], 1 + stride)
                if self._is_negative(reached, trial := (delta, self.factors.at(delta, upper=True))):
                    reached, stride = trial, min(1.5 * stride, 4)
                else:
                    stride /= 4
            return reached[0]

    def _fails_at(self, delta: sp.Rational) -> bool:
        with precision(BITS):
            losses = [-m.log() for m in self.factors.at(delta, upper=False)]
            least = self.factors.least_beyond(delta)
            return bool(least > 0 and self.law.largest_mean(losses, -to_ball(least).log()) <= 0)


def _times(delta: sp.Expr, factor: float) -> sp.Rational:
    return sp.Rational(round_up(delta * sp.Rational(factor), DIGITS + 4))
