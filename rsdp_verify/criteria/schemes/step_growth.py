"""A scheme returns from far out while Σμ_iP_ij log g_ij(δ) < 0, where one step grows by g_ij there."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits, steps
from rsdp_verify.criteria.contraction.log_mean import LogMean, finite_mean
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
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.factors.base import Factors, Gauge, PairFactors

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
    return (_explicit if c.scheme == EULER else _implicit)(c, hypotheses)


def _implicit(c: Constants, hypotheses: list[Hypothesis]) -> Criterion:
    growth = c.scheme.factors(steps.setting(c, Gauge.FAR))
    assert isinstance(growth, PairFactors)
    if not may_hold(hypotheses := [*hypotheses, steps.solvable(growth)]):
        return conclude(THEOREM, hypotheses)
    limit = steps.mean_limit(c, growth, in_logs=True)
    return _returns(c, hypotheses, growth, steps.mean_conditions(c, growth, in_logs=True), limit)


def _explicit(c: Constants, hypotheses: list[Hypothesis]) -> Criterion:
    """In the Euclidean norm; or else, as for an oscillator, in that of the diffusion's Lyapunov function."""
    from rsdp_verify.criteria.schemes.growth import explicit_growth, round_basis

    growth, basis = searched(c, None, explicit_growth, None), None
    linear = Verdict.undecided("no such bound was found") if growth is None else Verdict.proved()
    hypotheses = [*hypotheses, Hypothesis("linear_growth", say("$b$ and $σ$ grow at most linearly"), linear)]
    if growth is None:
        return conclude(THEOREM, hypotheses)
    may_turn = c.model.dimension > 1 and None in c.affine and c.average(growth.energies).compare(0) != -1
    if may_turn and not c.conclusions[DIFFUSION][INVARIANT_MEASURE].verdict.is_refuted:
        basis = round_basis(proof[0].V[0], c.model.state) if (proof := returning_function(c)) else None
        other = None if basis is None else searched(c, None, explicit_growth, basis)
        growth, basis = (growth, None) if other is None else (other, basis)

    def conditions(upper: bool) -> LogMean:
        return LogMean(finite_mean(c.stationary), growth, upper)

    limit = Quantity(None, sp.S.Zero, sp.oo)
    if (energy := c.average(growth.energies)).compare(0) == -1:
        # Since log(1 + t) ≤ t, the condition holds until the mean of g(δ) − 1 vanishes.
        start = -energy.upper / c.average(growth.drifts).upper
        search = limits.LimitSearch(conditions, growth, start, limits.Effort(c.digits), c.budget)
        limit = search.tighten(replace(limit, lower=start))
    criterion = _returns(c, hypotheses, growth, conditions, limit)
    if basis is None:
        return replace(criterion, evidence={"growth": growth.limits})
    note = say("Lengths are measured as $|Ty|$.")
    return replace(criterion, details=(Detail("T", say("$T$"), basis),), notes=(note,))


def _returns(
    c: Constants, given: list[Hypothesis], growth: Factors, conditions: limits.Conditions, limit: Quantity
) -> Criterion:
    """The condition holds at every step below the limit, which may be 0."""
    shrinks = Verdict.proved("far out a step shrinks the state") if limit.lower > 0 else NOT_SHOWN
    statement = say("$Σμ_iP_(ij) log g_(ij)(δ) < 0$ at small steps")
    criterion = conclude(THEOREM, [*given, Hypothesis("inwards", statement, shrinks)], lambda: limit)
    exists = [Outcome(SCHEME, INVARIANT_MEASURE, shrinks, threshold=limit)] if shrinks.is_proved else []
    if c.delta is not None and not criterion.covers(c.delta):
        at_step = limits.holds_at(conditions, growth, c.delta, c.budget)
        exists.append(Outcome(SCHEME, INVARIANT_MEASURE, at_step, at_step=True))
    is_defined = [Outcome(SCHEME, STAYS_IN_DOMAIN, given[-1].verdict, threshold=growth.solvable)]
    return replace(criterion, outcomes=(*is_defined * (c.scheme != EULER), *with_noise(c, exists)))
