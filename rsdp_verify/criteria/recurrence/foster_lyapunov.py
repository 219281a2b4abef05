"""An invariant measure exists if some V tends to ∞ at every end, and falls outside a compact set."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_FOUND,
    concluded,
    is_regular,
    is_worth_a_search,
    isolated,
    provided,
    returning_function,
    shown,
)
from rsdp_verify.criteria.recurrence.inequality import Proof
from rsdp_verify.criteria.theorem import DIFFUSION, INVARIANT_MEASURE, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "foster_lyapunov",
    "the Foster–Lyapunov criterion",
    from_paper=False,
    guarantee="an invariant measure",
    proves={DIFFUSION: (STAYS_IN_DOMAIN, INVARIANT_MEASURE)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=105,
    time_share=0.5,
    is_fallback=True,
)


def decide(c: Constants) -> Criterion:
    hypotheses, proof, verdict = is_regular(c), Proof(), NOT_FOUND
    if is_worth_a_search(c, hypotheses):
        from rsdp_verify.criteria.recurrence.functions import conditions

        if c.request.is_free:
            verdict = provided(c, isolated(c, sp.false, conditions.returns))
        else:
            verdict = shown(c, proof := returning_function(c))
    statement = say("some $V$ tends to $∞$ at every end, and has $𝒜V ≤ −c < 0$ outside a compact set")
    return concluded(THEOREM, [*hypotheses, Hypothesis("drift", statement, verdict)], proof)
