"""Euler–Maruyama contracts along almost every path of the chain while Σμ_i log m_i(δ) < 0."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from rsdp_verify.criteria.constants import Constants, CountableConstants
from rsdp_verify.criteria.contraction import limits, mean_contraction
from rsdp_verify.criteria.contraction.log_mean import LogMean, finite_mean, window_mean
from rsdp_verify.criteria.criterion import Criterion, conclude
from rsdp_verify.criteria.hypotheses import finite_step_factors
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.factors.base import Factors
from rsdp_verify.schemes.factors.countable import WindowFactors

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
MOST_PRECISE_SIZE, COUNTABLE_DIGITS = 60, 10


def decide(c: Constants | CountableConstants) -> Criterion:
    # Σμ log m(δ) is δΣμβ to first order, so these also make the condition hold for small steps.
    hypotheses = mean_contraction.hypotheses(c)
    if not c.has_numeric_steps:
        return limits.without_threshold(conclude(THEOREM, hypotheses))
    criterion = conclude(THEOREM, hypotheses, lambda: _threshold(c))
    return limits.with_evidence(c, criterion) if isinstance(c, Constants) else criterion


@once
def _conditions(c: Constants | CountableConstants) -> tuple[limits.Conditions, Factors]:
    if isinstance(c, Constants):
        factors = limits.step_factors(c)
        return lambda upper: LogMean(finite_mean(c.stationary), factors, upper), factors
    law = c.means().law(COUNTABLE_DIGITS)
    with precision(128):
        window = WindowFactors(c.coefficients(), law.size, c.worker)
    return lambda upper: LogMean(window_mean(law, c.coefficients(), window, upper), window, upper), window


def _threshold(c: Constants | CountableConstants) -> Quantity:
    start = mean_contraction.threshold(c).lower
    known = Quantity(None, start, sp.oo)
    is_small = isinstance(c, Constants) and c.chain.size * c.model.dimension <= MOST_PRECISE_SIZE
    effort = limits.Effort(c.digits) if is_small else limits.Effort()
    with suppress(Undecided):
        if start.is_Rational and start > 0:
            return limits.LimitSearch(*_conditions(c), start, effort, c.budget.share(0.4)).tighten(known)
    return known


def decide_step(c: Constants | CountableConstants, delta: sp.Expr) -> Verdict:
    is_finite = all_of(hypothesis.verdict for hypothesis in (*c.preconditions, *finite_step_factors(c)))
    if not is_finite.is_proved:
        return is_finite
    return attempt(lambda: limits.holds_at(*_conditions(c), delta, c.budget.share(0.5)))
