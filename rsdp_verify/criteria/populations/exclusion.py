"""No invariant measure exists if the species cannot all hold their ground. Some may die from every start."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.populations.hypotheses import is_a_community, outlook, stays, why_not_tried
from rsdp_verify.criteria.recurrence.hypotheses import concluded, dying, provided
from rsdp_verify.criteria.recurrence.inequality import function_details
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    EXTINCT,
    INVARIANT_MEASURE,
    STAYS_IN_DOMAIN,
    Kind,
    Theorem,
    extinct,
)
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "exclusion",
    "extinction by the invasion rates, after Hening and Nguyen",
    from_paper=False,
    guarantee="no invariant measure under which every species is present",
    proves={DIFFUSION: (STAYS_IN_DOMAIN, EXTINCT)},
    disproves={DIFFUSION: (INVARIANT_MEASURE, EXTINCT)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=103,
    time_share=0.5,
    remark="A species dies out if it declines beside every law near which the path can stay.",
)


def decide(c: Constants) -> Criterion:
    if reason := why_not_tried(c):
        return not_tried(THEOREM, reason)
    found, premises = outlook(c), is_a_community(c)
    statement = "the growth rates cannot balance inside, or a part of the boundary attracts the path"
    excluded = provided(c, found.no_measure, found.cause, "the growth rates do not show this")
    criterion = concluded(THEOREM, [*premises, Hypothesis("decline", statement, excluded)])

    def given(condition: sp.Basic, reason: str) -> Verdict:
        return all_of([*(h.verdict for h in premises), provided(c, condition, reason, "")], reason)

    outcomes = [
        Outcome(DIFFUSION, STAYS_IN_DOMAIN, stays(premises)),
        Outcome(DIFFUSION, INVARIANT_MEASURE, criterion.verdict, holds=False),
    ]
    details, lowers = function_details("W", found.W), {end.x: end for end in ends_of(c.model.domain)[::2]}
    for x, condition in found.dies.items():
        reason, speed = dying(lowers[x], found.exponents.get(x))
        reason = reason if speed else say("{}, exponentially fast", reason)
        outcomes.append(Outcome(DIFFUSION, extinct(x), given(condition, reason)))
        details += speed * outcomes[-1].verdict.is_proved
    for x, condition in found.survives.items():
        reason = say("from some start the path may stay near laws under which ${}$ is present", x)
        outcomes.append(Outcome(DIFFUSION, extinct(x), given(condition, reason), holds=False))
    return replace(criterion, outcomes=tuple(outcomes), details=details)
