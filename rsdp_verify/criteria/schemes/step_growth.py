"""A scheme returns from far out while Σμ_iP_ij log g_ij(δ) < 0, where one step grows by g_ij there."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import steps
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_SHOWN,
    is_regular,
    may_hold,
    on_whole_space,
    returning_function,
    searched,
)
from rsdp_verify.criteria.schemes.noise import with_noise
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    ERGODIC,
    INVARIANT_MEASURE,
    SCHEME,
    STAYS_IN_DOMAIN,
    Theorem,
)
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.factors.base import Factors, Gauge

THEOREM = Theorem(
    "step_growth",
    "the growth of one step far out",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise spreads",
    proves={SCHEME: (STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC)},
    schemes=("euler", "backward", "theta", "split_step"),
    knows_domain=True,
    order=112,
    time_share=0.4,
    remark=say(
        "Follow $U = Y − θδb(Y, i)$, where $i$ is the regime before, and $θ = 0$ for Euler–Maruyama. Far "
        "out, a step in regime $j$ multiplies $E|U|²$ by at most $g_(ij)(δ)$. The condition is "
        "$Σμ_iP_(ij) log g_(ij)(δ) < 0$ with $P = e^(δQ)$, at a step whose equation has one solution."
    ),
)


def decide(c: Constants) -> Criterion:
    if c.scheme == EULER and None not in c.affine and c.conclusions[SCHEME][ERGODIC].verdict.is_proved:
        return not_tried(THEOREM, "not tried, as an affine model's growth is also its contraction")
    if not may_hold(hypotheses := [*is_regular(c), on_whole_space(c)]):
        return conclude(THEOREM, hypotheses)
    if c.scheme == EULER:
        return _explicit(c, hypotheses)
    growth = steps.factors_in(c, steps.setting(c, Gauge.FAR))
    if not may_hold(hypotheses := [*hypotheses, solvable := steps.solvable(growth)]):
        return conclude(THEOREM, hypotheses)
    is_defined = Outcome(SCHEME, STAYS_IN_DOMAIN, solvable.verdict, threshold=growth.solvable)
    return _returns(c, hypotheses, growth, is_defined)


def _explicit(c: Constants, hypotheses: list[Hypothesis]) -> Criterion:
    """In the Euclidean norm; or else, as for an oscillator, in that of the diffusion's Lyapunov function."""
    from rsdp_verify.criteria.schemes.growth import explicit_growth, round_basis

    growth = searched(c, None, explicit_growth, None)
    linear = Verdict.undecided("no such bound was found") if growth is None else Verdict.proved()
    hypotheses = [*hypotheses, Hypothesis("linear_growth", say("$b$ and $σ$ grow at most linearly"), linear)]
    if growth is None:
        return conclude(THEOREM, hypotheses)
    may_turn = c.model.dimension > 1 and None in c.affine and c.average(growth.energies).compare(0) != -1
    if may_turn and not c.conclusions[DIFFUSION][INVARIANT_MEASURE].verdict.is_refuted:
        basis = round_basis(proof[0].V[0], c.model.state) if (proof := returning_function(c)) else None
        if basis is not None and (turned := searched(c, None, explicit_growth, basis)):
            details, note = (Detail("T", say("$T$"), basis),), say("Lengths are measured as $|Ty|$.")
            return replace(_returns(c, hypotheses, turned), details=details, notes=(note,))
    return replace(_returns(c, hypotheses, growth), evidence={"growth": growth.limits})


def _returns(c: Constants, given: list[Hypothesis], growth: Factors, *known: Outcome) -> Criterion:
    limit = steps.mean_limit(c, growth, in_logs=True)
    shrinks = Verdict.proved("far out a step shrinks the state") if limit.lower > 0 else NOT_SHOWN
    statement = say("$Σμ_iP_(ij) log g_(ij)(δ) < 0$ at small steps")
    criterion = conclude(THEOREM, [*given, Hypothesis("inwards", statement, shrinks)], lambda: limit)
    exists = [Outcome(SCHEME, INVARIANT_MEASURE, shrinks, threshold=limit)] if shrinks.is_proved else []
    if c.delta is not None and not criterion.covers(c.delta):
        at_step = steps.mean_holds_at(c, growth, c.delta)
        exists.append(Outcome(SCHEME, INVARIANT_MEASURE, at_step, at_step=True))
    return replace(criterion, outcomes=(*known, *with_noise(c, exists)))
