"""No invariant measure exists if the species cannot all hold their ground. Some may die from every start."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.populations.hypotheses import is_a_community, outlook, stays, where, why_not_tried
from rsdp_verify.criteria.recurrence.hypotheses import concluded
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    EXTINCT,
    INVARIANT_MEASURE,
    STAYS_IN_DOMAIN,
    Kind,
    Theorem,
    extinct,
)
from rsdp_verify.exact.quantity import Quantity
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
    excluded = where(c, found.no_measure, found.cause, "the growth rates do not show this")
    criterion = concluded(THEOREM, [*premises, Hypothesis("decline", statement, excluded)])

    def given(condition: sp.Basic, reason: str) -> Verdict:
        return all_of([*(h.verdict for h in premises), where(c, condition, reason, "")], reason)

    outcomes = [
        Outcome(DIFFUSION, STAYS_IN_DOMAIN, stays(premises)),
        Outcome(DIFFUSION, INVARIANT_MEASURE, criterion.verdict, holds=False),
    ]
    details, lowers = list(found.details), {x: lower for x, (lower, _) in c.model.domain.items()}
    for x, condition in found.dies.items():
        logarithm, exponent = sp.log(x - lowers[x]), found.exponents.get(x)
        reason = say("${} → {}$ almost surely, {}", x, lowers[x], _speed(logarithm, exponent))
        outcomes.append(Outcome(DIFFUSION, extinct(x), given(condition, reason)))
        if exponent is not None and outcomes[-1].verdict.is_proved:
            details.append(Detail(f"exponent_{x}", say("the limits of ${}/t$", logarithm), exponent))
    for x, condition in found.survives.items():
        reason = say("from some start the path may stay near laws under which ${}$ is present", x)
        outcomes.append(Outcome(DIFFUSION, extinct(x), given(condition, reason), holds=False))
    return replace(criterion, outcomes=tuple(outcomes), details=tuple(details))


def _speed(logarithm: sp.Expr, exponent: Quantity | None) -> str:
    if exponent is None or not exponent.upper < 0:
        return "exponentially fast"
    if exponent.exact is not None:
        return say("with ${}/t → {}$", logarithm, exponent.exact)
    return say("with $lim sup {}/t ≤ {}$", logarithm, exponent.upper)
