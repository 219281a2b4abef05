"""The law tends to the one invariant measure exponentially, if 𝒜V ≤ d − cV and the noise spreads."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.recurrence.hypotheses import (
    concluded,
    is_regular,
    is_worth_a_search,
    returning_function,
    shown,
    spreading_noise,
)
from rsdp_verify.criteria.recurrence.inequality import Proof
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, STAYS_IN_DOMAIN, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "exponential_ergodicity",
    "Harris's theorem with a Lyapunov function",
    from_paper=False,
    guarantee="a unique invariant measure, which attracts exponentially in total variation",
    proves={DIFFUSION: (STAYS_IN_DOMAIN, ERGODIC)},
    knows_domain=True,
    order=104,
    time_share=0.5,
    is_fallback=True,
    remark=say(
        "Where $𝒜V ≤ d − cV$ holds everywhere, $π(V) ≤ d/c$. The number $c$ is not the rate of convergence."
    ),
)


def decide(c: Constants) -> Criterion:
    hypotheses, proof = is_regular(c), Proof()
    if is_worth_a_search(c, hypotheses):
        proof = returning_function(c)
        proof = proof if all(part.c > 0 for part in proof) else Proof()
        hypotheses.append(spreading_noise(c))
    statement = say("some $V$ tends to $∞$ at every end, and has $𝒜V ≤ d − cV$ with $c > 0$")
    return concluded(THEOREM, [*hypotheses, Hypothesis("geometric_drift", statement, shown(c, proof))], proof)
