"""An invariant measure exists if the absent species invade every law on the boundary."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.populations.hypotheses import is_a_community, outlook, stays, why_not_tried
from rsdp_verify.criteria.recurrence.hypotheses import concluded, provided
from rsdp_verify.criteria.recurrence.inequality import function_details
from rsdp_verify.criteria.theorem import DIFFUSION, INVARIANT_MEASURE, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "coexistence",
    "stochastic persistence, after Benaïm and after Hening and Nguyen",
    from_paper=False,
    guarantee="an invariant measure under which every species is present",
    proves={DIFFUSION: (STAYS_IN_DOMAIN, INVARIANT_MEASURE)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=106,
    time_share=0.5,
    remark=say("$λ_k(ν)$ is the mean of $f_k − |g_k|²/2$ under $ν$, the rate at which species $k$ grows."),
)


def decide(c: Constants) -> Criterion:
    found = outlook(c)
    rates = tuple(replace(own, rate=own.rate.given(c.is_model.proved_when)) for own in found.rates)
    results = {"growth_rates": rates} if rates else {}
    if reason := why_not_tried(c):
        return replace(not_tried(THEOREM, reason), results=results)
    premises = is_a_community(c)
    statement = say(
        "some weights $p > 0$ give $Σ p_k λ_k(ν) > 0$ for every invariant law $ν$ on the boundary"
    )
    invaded = provided(c, found.coexist, "every law on the boundary is invaded", "no such weights were found")
    criterion = concluded(THEOREM, [*premises, Hypothesis("invasion", statement, invaded)])
    outcomes = (
        Outcome(DIFFUSION, STAYS_IN_DOMAIN, stays(premises)),
        Outcome(DIFFUSION, INVARIANT_MEASURE, criterion.verdict),
    )
    return replace(criterion, outcomes=outcomes, details=function_details("W", found.W), results=results)
