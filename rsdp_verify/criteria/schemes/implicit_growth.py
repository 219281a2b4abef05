"""An implicit scheme returns from far out while Σμ_iP_ij log g_ij(δ) < 0, for its growth g_ij there."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits, steps
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, may_hold, on_whole_space
from rsdp_verify.criteria.schemes.elliptic import with_uniqueness
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, STAYS_IN_DOMAIN, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import Gauge, PairFactors

THEOREM = Theorem(
    "implicit_growth",
    "the growth of one implicit step far out",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise is elliptic",
    proves={SCHEME: (STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC)},
    schemes=("backward", "theta", "split_step"),
    knows_domain=True,
    order=114,
    time_share=0.5,
    remark=say(
        "Follow $U = Y − θδb(Y, i)$, where $i$ is the regime before. Far out, a step in regime $j$ "
        "multiplies $E|U|²$ by at most $g_(ij)(δ)$. The condition is $Σμ_iP_(ij) log g_(ij)(δ) < 0$ with "
        "$P = e^(δQ)$, at a step for which the implicit equation has one solution."
    ),
)


def decide(c: Constants) -> Criterion:
    hypotheses = [*is_regular(c), on_whole_space(c)]
    if not may_hold(hypotheses):
        return conclude(THEOREM, hypotheses)
    growth = c.scheme.factors(steps.setting(c, Gauge.FAR))
    assert isinstance(growth, PairFactors)
    hypotheses.append(solvable := steps.solvable(growth))
    if not may_hold(hypotheses):
        return conclude(THEOREM, hypotheses)
    limit = steps.mean_limit(c, growth, in_logs=True)
    shrinks = (
        Verdict.proved("far out a step shrinks the state")
        if limit.lower > 0
        else Verdict.undecided("that is not shown")
    )
    statement = say("$Σμ_iP_(ij) log g_(ij)(δ) < 0$ at small steps")
    criterion = conclude(THEOREM, [*hypotheses, Hypothesis("inwards", statement, shrinks)], lambda: limit)
    exists = [Outcome(SCHEME, INVARIANT_MEASURE, shrinks, threshold=limit)]
    if c.delta is not None and not criterion.covers(c.delta):
        at_step = limits.holds_at(steps.mean_conditions(c, growth, in_logs=True), growth, c.delta, c.budget)
        exists.append(Outcome(SCHEME, INVARIANT_MEASURE, at_step, at_step=True))
    is_defined = Outcome(SCHEME, STAYS_IN_DOMAIN, solvable.verdict, threshold=growth.solvable)
    return replace(criterion, outcomes=(is_defined, *with_uniqueness(c, exists)))
