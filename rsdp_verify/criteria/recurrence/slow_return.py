"""No invariant measure exists if an unbounded function does not fall where it is large."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_FOUND,
    concluded,
    elliptic_noise,
    is_a_process,
    is_worth_a_search,
    provided,
    searched,
    shown,
)
from rsdp_verify.criteria.recurrence.inequality import Proof
from rsdp_verify.criteria.theorem import DIFFUSION, INVARIANT_MEASURE, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "slow_return",
    "an unbounded submartingale with moderate noise",
    from_paper=False,
    guarantee="no invariant measure, as the path takes too long to return",
    disproves={DIFFUSION: (INVARIANT_MEASURE,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    needs=(STAYS_IN_DOMAIN,),
    order=140,
    time_share=0.2,
    is_fallback=True,
    remark="It covers null recurrence, as of Brownian motion or of a population exactly at its threshold.",
)


def decide(c: Constants) -> Criterion:
    hypotheses, proof, verdict = is_a_process(c), Proof(), NOT_FOUND
    if is_worth_a_search(c, hypotheses):
        hypotheses.append(elliptic_noise(c))
    if is_worth_a_search(c, hypotheses):
        from rsdp_verify.criteria.recurrence.functions import conditions, outwards

        if not c.request.is_free:
            verdict = shown(c, proof := searched(c, proof, outwards.lingering))
        if not proof and c.model.dimension == 1:
            condition = searched(c, sp.false, conditions.lingers_somewhere)
            by_limits = Verdict.proved("the limits of the drift and the noise at an end give one")
            verdict = by_limits if condition is sp.true else provided(c, condition)
    statement = say("some $V$ tends to $−∞$ at an end, and has $𝒜V ≤ 0$ and $|σᵀ∇V|² ≤ C|V|$ near it")
    reason = say("the mean time to return is infinite{}", say(", as {}", verdict.reason) if proof else "")
    return concluded(THEOREM, [*hypotheses, Hypothesis("lingering", statement, verdict)], proof, reason)
