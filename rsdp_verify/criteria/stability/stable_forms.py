"""The state tends to 0 if it shrinks in a form xᵀR_i x that switches with the regime."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.metrics.decision import by_forms
from rsdp_verify.criteria.metrics.question import Question
from rsdp_verify.criteria.stability.rates import skipped
from rsdp_verify.criteria.theorem import ALMOST_SURELY_STABLE, DIFFUSION, SCHEME, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "stable_forms",
    "a quadratic form for each regime, in the logarithm",
    from_paper=False,
    guarantee="paths that tend to 0 exponentially, almost surely",
    proves={DIFFUSION: (ALMOST_SURELY_STABLE,), SCHEME: (ALMOST_SURELY_STABLE,)},
    schemes=None,
    order=156,
    time_share=0.5,
    remark=say(
        "The inequality is that of `metric`, for matrices with $b(x) = Jx$ and $σ_k(x) = S_k x$ in the place "
        "of the Jacobians."
    ),
)


def decide(c: Constants) -> Criterion:
    statement = say("some $R_i ≻ 0$ make $xᵀR_i x$ grow at rates $λ_i$ with $Σμλ < 0$")
    return skipped(c, THEOREM, DIFFUSION, ALMOST_SURELY_STABLE) or by_forms(
        c, THEOREM, Question(at_origin=True, in_logs=True), ALMOST_SURELY_STABLE, statement
    )
