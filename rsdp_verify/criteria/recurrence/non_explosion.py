"""The path stays in the domain if some V tends to ∞ at every end, and its mean grows at a bounded rate."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.recurrence.hypotheses import (
    concluded,
    is_regular,
    isolated,
    may_hold,
    provided,
    searched,
    shown,
)
from rsdp_verify.criteria.recurrence.inequality import Proof
from rsdp_verify.criteria.theorem import DIFFUSION, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "non_explosion",
    "Khasminskii's test",
    from_paper=False,
    guarantee="paths that neither explode nor reach an end of the domain",
    proves={DIFFUSION: (STAYS_IN_DOMAIN,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=101,
    time_share=0.3,
    is_fallback=True,
    remark=say("$𝒜$ is the generator of the state and the regime together."),
)


def decide(c: Constants) -> Criterion:
    hypotheses, proof = is_regular(c), Proof()
    if may_hold(hypotheses):
        from rsdp_verify.criteria.recurrence.functions import conditions, inwards

        if c.request.is_free:
            verdict = provided(c, isolated(c, sp.false, conditions.confined))
        else:
            verdict = shown(c, proof := searched(c, proof, inwards.confining))
        statement = say("some $V$ tends to $∞$ at every end, and has $𝒜V ≤ C(1 + |V|)$")
        hypotheses.append(Hypothesis("growth", statement, verdict))
    return concluded(THEOREM, hypotheses, proof)
