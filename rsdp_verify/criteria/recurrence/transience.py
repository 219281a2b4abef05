"""The path may tend to an end, if some V > 0 that vanishes there decays near it."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import End
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome
from rsdp_verify.criteria.recurrence.hypotheses import (
    approachable,
    concluded,
    is_a_process,
    is_worth_a_search,
    provided,
    searched,
    shown,
    way_out,
)
from rsdp_verify.criteria.recurrence.inequality import Proof
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    ERGODIC,
    EXTINCT,
    INVARIANT_MEASURE,
    STAYS_IN_DOMAIN,
    Kind,
    Theorem,
    extinct,
)
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "transience",
    "a supermartingale that vanishes at an end",
    from_paper=False,
    guarantee="no invariant measure, as paths escape to an end with positive probability",
    disproves={DIFFUSION: (INVARIANT_MEASURE, ERGODIC, EXTINCT)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    needs=(STAYS_IN_DOMAIN,),
    order=108,
    time_share=0.2,
    is_fallback=True,
    remark="The escape rules out ergodicity. It rules out an invariant measure if all starts lead there.",
)


def decide(c: Constants) -> Criterion:
    hypotheses, proof, verdict = is_a_process(c), Proof(), shown(c, ())
    ways: dict[End | None, Verdict] = {}
    if is_worth_a_search(c, hypotheses):
        from rsdp_verify.criteria.recurrence.functions import conditions, outwards

        if c.request.is_free:
            found = conditions.at_each_end(c.model, conditions.attracts)
            ways = {end: provided(c, condition) for end, condition in found.items()}
            verdict = provided(c, sp.Or(*found.values()))
        elif escapes := searched(c, list[outwards.Escape](), outwards.escapes):
            proof = tuple(escape.inequality for escape in escapes)
            for escape in escapes:
                cause = shown(c, [escape.inequality]).reason
                ways[escape.end] = Verdict.proved(
                    say("{} has a positive probability, as {}", way_out(escape.end), cause)
                )
            verdict = Verdict.proved(joined((way.reason for way in ways.values()), "; "))

    def given(way: Verdict) -> Verdict:
        return all_of([*(h.verdict for h in hypotheses), way], way.reason)

    statement = say("some $V > 0$ tends to 0 at an end, and has $𝒜V ≤ −cV$ near it with $c > 0$")
    reach = [approachable(c, list(ways) if proof else [])] if verdict.proved_when is not sp.false else []
    criterion = concluded(
        THEOREM, [*hypotheses, Hypothesis("escape", statement, verdict), *reach], proof, verdict.reason
    )
    upwards = (
        Outcome(DIFFUSION, extinct(end.x), given(way), False)
        for end, way in ways.items()
        if end and end.side > 0
    )
    outcomes = (
        Outcome(DIFFUSION, INVARIANT_MEASURE, criterion.verdict, False),
        Outcome(DIFFUSION, ERGODIC, given(verdict), False),
        *upwards,
    )
    return replace(criterion, outcomes=outcomes)
