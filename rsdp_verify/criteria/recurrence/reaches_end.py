"""The path may explode or reach an end, if it can do so before the chain's next jump."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.recurrence.hypotheses import (
    concluded,
    is_regular,
    may_hold,
    provided,
    searched,
    shown,
    way_out,
)
from rsdp_verify.criteria.recurrence.inequality import Proof
from rsdp_verify.criteria.theorem import DIFFUSION, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "reaches_end",
    "a bounded mean time to exit",
    from_paper=False,
    guarantee="paths that explode, or reach an end of the domain, with positive probability",
    disproves={DIFFUSION: (STAYS_IN_DOMAIN,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=102,
    time_share=0.2,
    is_fallback=True,
    remark=say("$L_i$ is the generator of the state while the chain rests in regime $i$."),
)


def decide(c: Constants) -> Criterion:
    hypotheses, proof, reason = is_regular(c), Proof(), ""
    if may_hold(hypotheses):
        from rsdp_verify.criteria.recurrence.functions import conditions, outwards

        verdict = shown(c, proof)
        if c.request.is_free:
            verdict = provided(c, sp.Or(*conditions.at_each_end(c.model, conditions.reaches).values()))
        elif found := searched(c, None, outwards.reaching):
            verdict = shown(c, proof := (found.inequality,))
            reason = say(
                "near the end {} the path leaves with positive probability, as {}",
                way_out(found.end),
                verdict.reason,
            )
        statement = say("some $V > 0$ tends to 0 at an end, and has $L_i V ≤ −c < 0$ near it in one regime")
        hypotheses.append(Hypothesis("exit", statement, verdict))
    return concluded(THEOREM, hypotheses, proof, reason)
