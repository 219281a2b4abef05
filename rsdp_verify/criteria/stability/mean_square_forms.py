"""The second moment decays if the mean of a form xᵀR_i x does, which switches with the regime."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.metrics.decision import by_forms
from rsdp_verify.criteria.metrics.question import Question
from rsdp_verify.criteria.stability.rates import skipped
from rsdp_verify.criteria.theorem import DIFFUSION, MEAN_SQUARE_STABLE, SCHEME, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "mean_square_forms",
    "a quadratic form for each regime, in the mean",
    from_paper=False,
    guarantee="a second moment that tends to 0 exponentially",
    proves={DIFFUSION: (MEAN_SQUARE_STABLE,), SCHEME: (MEAN_SQUARE_STABLE,)},
    schemes=None,
    order=157,
    time_share=0.5,
    remark=say("The inequality is that of `stable_forms`, with every $λ_i$ negative."),
)


def decide(c: Constants) -> Criterion:
    statement = say("some $R_i ≻ 0$ give $V = xᵀR_i x$ the drift $𝒜V ≤ −cV$, with $c > 0$")
    return skipped(c, THEOREM, DIFFUSION, MEAN_SQUARE_STABLE) or by_forms(
        c, THEOREM, Question(at_origin=True, in_logs=False), MEAN_SQUARE_STABLE, statement
    )
