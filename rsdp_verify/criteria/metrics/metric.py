"""Two paths come together if their gap z shrinks in a form zᵀR_i z that switches with the regime."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.metrics.decision import by_forms
from rsdp_verify.criteria.metrics.question import Question
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, FROM_CONTRACTION, SCHEME, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "metric",
    "contraction in a metric for each regime",
    from_paper=False,
    guarantee="a unique invariant measure, which attracts every start",
    proves={DIFFUSION: FROM_CONTRACTION, SCHEME: FROM_CONTRACTION},
    schemes=None,
    order=152,
    time_share=0.6,
    remark=say(
        "The inequality is $Σ_j q_ij R_j + JᵀR_i + R_iJ + Σ_k S_kᵀR_iS_k ≺ λ_i R_i$, for all Jacobians $J$ "
        "of $b$ and $S_k$ of the columns of $σ$. Noise that stabilises is first moved into the drift, at a "
        "known price. For a step the left side is replaced by the change of the form's mean."
    ),
)


def decide(c: Constants) -> Criterion:
    statement = say("some $R_i ≻ 0$ make the gap's form grow at rates $λ_i$ with $Σμλ < 0$")
    return by_forms(c, THEOREM, Question(at_origin=False, in_logs=True), ERGODIC, statement)
