"""A variable tends to its lower end if that end attracts, and the path cannot stay away from it."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_FOUND,
    approachable,
    concluded,
    dying,
    is_regular,
    is_worth_a_search,
    provided,
    searched,
    shown,
)
from rsdp_verify.criteria.theorem import DIFFUSION, EXTINCT, Kind, Theorem, extinct, family
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "extinction",
    "a supermartingale that vanishes at a lower end",
    from_paper=False,
    guarantee="a variable that tends to its lower end almost surely",
    proves={DIFFUSION: (EXTINCT,)},
    disproves={DIFFUSION: (EXTINCT,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=107,
    time_share=0.2,
    remark=say(
        "Either $𝒜V ≤ −cV$ holds everywhere; or, in one dimension, it holds near the lower end, the "
        "upper end repels, and the path can get to the lower end from every start. If that end repels "
        "instead, the variable does not go extinct."
    ),
)
_STATEMENT = say("some $V > 0$ tends to 0 at a lower end, and has $𝒜V ≤ −cV$ with $c > 0$")


def decide(c: Constants) -> Criterion:
    # A proved extinction is still worth its rate.
    answers = (answer for name, answer in c.conclusions[DIFFUSION].items() if family(name) == EXTINCT)
    if all(answer.verdict.is_refuted for answer in answers):
        return not_tried(THEOREM, "not tried, as no variable can go extinct")
    regular = is_regular(c)
    nothing = replace(concluded(THEOREM, [*regular, Hypothesis("decay", _STATEMENT, NOT_FOUND)]), outcomes=())
    if not is_worth_a_search(c, regular):
        return nothing
    found = _with_formulas(c) if c.request.is_free else _with_numbers(c)
    outcomes = [Outcome(DIFFUSION, extinct(end.x), criterion.verdict) for end, criterion in found.items()]
    if c.model.dimension == 1 and not any(outcome.verdict.is_proved for outcome in outcomes):
        verdict = repels(c, ends_of(c.model.domain)[0])
        verdict = all_of(
            [*(h.verdict for h in regular), verdict], say("its lower end repels, as {}", verdict.reason)
        )
        outcomes.append(Outcome(DIFFUSION, extinct(c.model.state[0]), verdict, holds=False))
    parts = list(found.values()) or [nothing]
    proofs = tuple(inequality for part in parts for inequality in part.evidence.get("inequalities", ()))
    details = tuple(detail for part in parts for detail in part.details)
    return replace(
        parts[0],
        outcomes=tuple(outcomes),
        details=details,
        evidence={"inequalities": proofs} if proofs else {},
    )


def _with_numbers(c: Constants) -> dict[End, Criterion]:
    from rsdp_verify.criteria.recurrence.functions.outwards import Extinction, extinctions

    criteria = {}
    for found in searched(c, list[Extinction](), extinctions):
        decay, reach = shown(c, found.proof), [approachable(c, [found.end])] if len(found.proof) > 1 else []
        words, speed = dying(found.end, found.exponent)
        hypotheses = [*is_regular(c), Hypothesis("decay", _STATEMENT, decay), *reach]
        criterion = concluded(THEOREM, hypotheses, found.proof, say("{}, as {}", words, decay.reason))
        inequality = Detail(f"inequality_{found.end.x}", say("for ${}$", found.end.x), decay.reason)
        criteria[found.end] = replace(criterion, details=(inequality, *speed * criterion.verdict.is_proved))
    return criteria


def _with_formulas(c: Constants) -> dict[End, Criterion]:
    from rsdp_verify.criteria.recurrence.functions import conditions

    if c.model.dimension > 1:
        return {}
    lower, upper = ends_of(c.model.domain)
    attracts, repels = (
        conditions.at_each_end(c.model, test) for test in (conditions.attracts, conditions.repels)
    )
    decay = Hypothesis("decay", _STATEMENT, provided(c, sp.And(attracts[lower], repels[upper])))
    return {lower: concluded(THEOREM, [*is_regular(c), decay, approachable(c, [lower])])}


def repels(c: Constants, end: End) -> Verdict:
    from rsdp_verify.criteria.recurrence.functions import conditions, inwards

    if c.request.is_free:
        return provided(c, conditions.at_each_end(c.model, conditions.repels)[end])
    found = searched(c, None, inwards.repelling, end)
    return shown(c, [found] if found else [])
