"""Euler–Maruyama contracts along almost every path of the chain while Σμ_i log m_i(δ) < 0."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits, mean_contraction
from rsdp_verify.criteria.contraction.log_mean import LogMean
from rsdp_verify.criteria.criterion import Criterion, Theorem, conclude
from rsdp_verify.criteria.hypotheses import finite_step_factors
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "log_contraction",
    "contraction in the mean of log m(δ)",
    from_paper=False,
    guarantee="a unique invariant measure",
)
MOST_PRECISE_SIZE = 60


def decide(c: Constants) -> Criterion:
    c = c.sharpest
    # Σμ log m(δ) is δΣμβ to first order, so these also make the condition hold for small steps.
    hypotheses = mean_contraction.hypotheses(c)
    if not c.has_numeric_steps:
        return limits.without_threshold(conclude(THEOREM, hypotheses))
    return limits.with_evidence(c, conclude(THEOREM, hypotheses, lambda: _threshold(c)))


def _conditions(c: Constants) -> limits.Conditions:
    return lambda upper: LogMean(c.stationary, c.step_rates, upper)


def _threshold(c: Constants) -> Quantity:
    start = mean_contraction.threshold(c).lower
    known = Quantity(None, start, sp.oo)
    if not (start.is_Rational and start > 0):
        return known
    is_small = c.chain.size * c.model.dimension <= MOST_PRECISE_SIZE
    effort = limits.Effort(c.digits) if is_small else limits.Effort()
    return limits.LimitSearch(_conditions(c), c.step_rates, start, effort, c.budget.share(0.4)).tighten(known)


def decide_step(c: Constants, delta: sp.Expr) -> Verdict:
    c = c.sharpest
    is_finite = all_of(hypothesis.verdict for hypothesis in finite_step_factors(c))
    if not is_finite.is_proved:
        return is_finite
    return limits.holds_at(_conditions(c), c.step_rates, delta, c.budget.share(0.5))
