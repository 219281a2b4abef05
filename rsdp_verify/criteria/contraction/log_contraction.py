"""A scheme contracts along almost every path of the chain while Σμ_i log m_i(δ) < 0."""

from __future__ import annotations

from contextlib import suppress
from types import SimpleNamespace

import sympy as sp

from rsdp_verify.criteria.constants import Constants, CountableConstants
from rsdp_verify.criteria.contraction import limits, mean_contraction, steps
from rsdp_verify.criteria.contraction.log_mean import LogMean, window_mean
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import Factors
from rsdp_verify.schemes.factors.countable import WindowFactors

THEOREM = Theorem(
    "log_contraction",
    "contraction in the mean of log m(δ)",
    from_paper=False,
    guarantee="a unique invariant measure",
    proves={SCHEME: FROM_CONTRACTION},
    schemes=None,
    uses=("beta", "ell"),
    kinds=Kind.ANY,
    order=60,
    remark=say(
        "One step in regime $i$ multiplies the mean-square gap of two paths by at most $m_i(δ)$. For "
        "Euler–Maruyama that is the supremum over $x$ of the largest eigenvalue of $(I + δJ)ᵀ(I + δJ) + δ "
        "Σ_k S_kᵀ S_k$, where $J$ is the Jacobian of $b$ and $S_k$ that of column $k$ of $σ$. The condition "
        "is $Σ_i μ_i log m_i(δ) < 0$. By the ergodic theorem, the product of the $m_i(δ)$ along the chain "
        "then decays exponentially. The factor $m_(ij)(δ)$ of an implicit step also depends on the regime "
        "before, and the condition is $Σ_(ij) μ_i P_(ij) log m_(ij)(δ) < 0$ with $P = e^(δQ)$."
    ),
)
COUNTABLE_DIGITS = 10


def decide(c: Constants) -> Criterion:
    # Σμ log m(δ) is δΣμβ to first order, so these also make the condition hold for small steps.
    return steps.concluded(THEOREM, c, mean_contraction.hypotheses(c), lambda: _threshold(c))


def _threshold(c: Constants) -> Quantity:
    return steps.mean_limit(c, steps.factors(c), True, mean_contraction.threshold(c).lower)


def decide_step(c: Constants, delta: sp.Expr) -> Verdict:
    return attempt(lambda: steps.mean_holds_at(c, steps.factors_at_step(c), delta))


@once
def _countable(c: CountableConstants) -> tuple[limits.Conditions, Factors]:
    if not c.scheme.has_euler_factors:
        raise Undecided("single steps of this scheme are not tested for a countable chain")
    steps.require([*c.preconditions, *steps.hypotheses(c)])
    law = c.means().law(COUNTABLE_DIGITS)
    with precision(128):
        window = WindowFactors(c.coefficients(), law.size, c.worker, c.budget)
    return lambda upper: LogMean(window_mean(law, c.coefficients(), window, upper), window, upper), window


def _countable_threshold(c: CountableConstants) -> Quantity:
    known = Quantity(None, start := mean_contraction.threshold(c).lower, sp.oo)
    with suppress(Undecided):
        if start.is_Rational and start > 0:
            return limits.LimitSearch(*_countable(c), start, limits.Effort(), c.budget.share(0.4)).tighten(
                known
            )
    return known


COUNTABLE = SimpleNamespace(
    decide=lambda c: steps.concluded(
        THEOREM, c, mean_contraction.hypotheses(c), lambda: _countable_threshold(c)
    ),
    decide_step=lambda c, delta: attempt(lambda: limits.holds_at(*_countable(c), delta, c.budget.share(0.3))),
)
