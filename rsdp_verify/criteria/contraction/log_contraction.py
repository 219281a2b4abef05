"""Euler–Maruyama contracts along almost every path of the chain while Σμ_i log m_i(δ) < 0."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from rsdp_verify.criteria.constants import Constants, CountableConstants
from rsdp_verify.criteria.contraction import limits, mean_contraction
from rsdp_verify.criteria.contraction.log_mean import LogMean
from rsdp_verify.criteria.contraction.logarithms import LogarithmicMean
from rsdp_verify.criteria.criterion import Criterion, conclude
from rsdp_verify.criteria.hypotheses import finite_step_factors
from rsdp_verify.criteria.theorem import (
    FROM_CONTRACTION,
    SCHEME,
    Kind,
    Theorem,
)
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "log_contraction",
    "contraction in the mean of log m(δ)",
    from_paper=False,
    guarantee="a unique invariant measure",
    proves={SCHEME: FROM_CONTRACTION},
    uses=("beta", "ell"),
    kinds=Kind.ANY,
    order=60,
    remark=say(
        "One step in regime $i$ multiplies the mean-square gap of two paths by at most $m_i(δ)$. For "
        "Euler–Maruyama that is the supremum over $x$ of the largest eigenvalue of $(I + δJ)ᵀ(I + δJ) + δ "
        "Σ_k S_kᵀ S_k$, where $J$ is the Jacobian of $b$ and $S_k$ that of column $k$ of $σ$. The condition "
        "is $Σ_i μ_i log m_i(δ) < 0$. By the ergodic theorem, the product of the $m_i(δ)$ along the chain "
        "then decays exponentially."
    ),
)
MOST_PRECISE_SIZE = 60


def decide(c: Constants | CountableConstants) -> Criterion:
    # Σμ log m(δ) is δΣμβ to first order, so these also make the condition hold for small steps.
    hypotheses = mean_contraction.hypotheses(c)
    if not c.has_numeric_steps:
        return limits.without_threshold(conclude(THEOREM, hypotheses))
    if isinstance(c, CountableConstants):
        return conclude(THEOREM, hypotheses, lambda: _countable_threshold(c))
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


def _countable_threshold(c: CountableConstants) -> Quantity:
    start = mean_contraction.threshold(c).lower
    with suppress(Undecided):
        if start.is_Rational and start > 0:
            return LogarithmicMean(c, c.worker).threshold(start, c.budget.share(0.7))
    return Quantity(None, start, sp.oo)


def decide_step(c: Constants | CountableConstants, delta: sp.Expr) -> Verdict:
    is_finite = all_of(hypothesis.verdict for hypothesis in (*c.preconditions, *finite_step_factors(c)))
    if not is_finite.is_proved:
        return is_finite
    if isinstance(c, CountableConstants):
        with suppress(Undecided):
            if LogarithmicMean(c, c.worker).is_negative_at(delta, c.budget.share(0.3)):
                return Verdict.proved()
        return Verdict.undecided("the condition is not proved at this step")
    return limits.holds_at(_conditions(c), c.step_rates, delta, c.budget.share(0.5))
