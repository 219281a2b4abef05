"""On the line, the exponent of a scheme's linear part at 0 decides, if paths come near 0 again and again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.conclusions import outcomes_of
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.steps import solvable_limit
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude, not_tried
from rsdp_verify.criteria.exponents.linear_steps import exponent_of, points, scalar_threshold
from rsdp_verify.criteria.recurrence.hypotheses import NOT_SHOWN, is_regular, may_hold, searched
from rsdp_verify.criteria.stability import rates, stable_step
from rsdp_verify.criteria.stability.linear_part import linear_part
from rsdp_verify.criteria.stability.linearisation import NO_SLOPES, local_exponent, where_linear
from rsdp_verify.criteria.theorem import ALMOST_SURELY_STABLE, INVARIANT_MEASURE, SCHEME, Kind, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, between
from rsdp_verify.schemes.tamed import Tamed

THEOREM = Theorem(
    "linearised_step",
    "the exponent of the scheme's linear part at 0",
    from_paper=False,
    guarantee="paths that tend to 0 exponentially, almost surely",
    proves={SCHEME: (ALMOST_SURELY_STABLE,)},
    disproves={SCHEME: (ALMOST_SURELY_STABLE,)},
    schemes=stable_step.THEOREM.schemes,
    kinds=Kind.FINITE | Kind.FREE,
    needs=(INVARIANT_MEASURE,),
    order=155,
    time_share=0.5,
    remark=say(
        "For Euler–Maruyama the exponent is $λ(δ) = Σ_i μ_i E log|1 + δa_i + √δ s_i N|/δ$, with the slopes "
        "$a_i$ of $b$ and $s_i$ of $σ$ at 0 and a standard normal $N$. It tends to the diffusion's $λ$."
    ),
)
# Each of these finds its invariant measure through a function that brings every path back from far out.
_RETURNS = ("step_growth", "step_return", "projected_ball")


def decide(c: Constants) -> Criterion:
    if answer := rates.skipped(c, THEOREM, SCHEME, ALMOST_SURELY_STABLE, not c.scheme.is_linear):
        return answer
    if c.model.dimension > 1:
        return not_tried(THEOREM, "it serves models in one variable")
    if not may_hold(regular := is_regular(c)):
        return conclude(THEOREM, regular)
    if len(linear_part(c).systems) != 1:
        return not_tried(THEOREM, NO_SLOPES)
    falls, grows = (where_linear(c, c.has_sign(local_exponent(c), side, "λ")) for side in (-1, 1))
    noisy = [c.settle(between(own, sp.true, "")) for own in searched(c, [sp.false], _noise_off_zero)]
    reaches = c.settle(between(sp.Or(*(own.proved_when for own in noisy)), sp.true, NOT_SHOWN.reason))
    returns = [o for name in _RETURNS if name in c.decided for o in outcomes_of(c.decided[name])]
    returns = [o for o in returns if o.conclusion == INVARIANT_MEASURE and o.holds]
    returns = [o for o in returns if o.verdict.proved_when is not sp.false]
    small = next((o for o in returns if not o.at_step), Outcome(SCHEME, INVARIANT_MEASURE, NOT_SHOWN))
    hypotheses = [
        *regular,
        Hypothesis("negative_exponent", say("$λ < 0$"), falls),
        Hypothesis("noise", say("in some regime $σ$ vanishes only at 0"), reaches),
        Hypothesis("returns", "the scheme returns from far out", small.verdict),
    ]
    cap = None if c.request.is_free else small.threshold
    criterion = conclude(THEOREM, hypotheses, None if cap is None else lambda: _threshold(c, cap))
    repels = all_of(
        [*(each.verdict for each in regular), grows, _misses_zero(c, noisy, None)],
        say("at small steps the scheme's linear part at 0 has a positive exponent"),
    )
    outcomes = [
        Outcome(SCHEME, ALMOST_SURELY_STABLE, criterion.verdict, threshold=criterion.threshold),
        Outcome(SCHEME, ALMOST_SURELY_STABLE, repels, holds=False),
    ]
    if c.delta is not None and not c.request.is_free:
        comes_back = reaches.is_proved and any(_covers(o, c.delta) for o in returns)
        outcomes += _at_step(c, c.delta, noisy, comes_back)
    return replace(criterion, outcomes=tuple(outcomes))


def _threshold(c: Constants, cap: Quantity) -> Quantity:
    return scalar_threshold(c, points(linear_part(c).systems[0]), cap, True, c.budget)


def _covers(outcome: Outcome, delta: sp.Expr) -> bool:
    is_below = outcome.threshold is not None and outcome.threshold.compare(delta) == 1
    return outcome.verdict.is_proved and (outcome.at_step or is_below)


def _at_step(c: Constants, delta: sp.Expr, noisy: list[Verdict], comes_back: bool) -> Iterator[Outcome]:
    if solvable_limit(c).compare(delta) != 1:
        return
    exponent = exponent_of(c, linear_part(c).systems[0], delta)
    verdict = Verdict.proved(say("at 0 the scheme's linear part has {}", exponent.stated("λ(δ)")))
    if exponent.compare(0) == -1 and comes_back:
        yield Outcome(SCHEME, ALMOST_SURELY_STABLE, verdict, at_step=True)
    if exponent.compare(0) in (0, 1) and _misses_zero(c, noisy, delta).is_proved:
        yield Outcome(SCHEME, ALMOST_SURELY_STABLE, verdict, holds=False, at_step=True)


def _misses_zero(c: Constants, noisy: list[Verdict], delta: sp.Expr | None) -> Verdict:
    """That no step lands on 0 itself, at that step or at all small ones; and that a small one is solvable."""
    theta = c.scheme.implicit_share
    solvable = h.condition_h(c).verdict if theta and delta is None else Verdict.proved()
    if theta == 1 or all(own.is_proved for own in noisy) or (delta is None and isinstance(c.scheme, Tamed)):
        return solvable
    if delta is None:
        return all_of([solvable, rates.linear_growth(c, of_drift=True)])
    growths = rates.highest(c, rates.quotients(c).drift_growth)
    is_short = all(growth.compare(((1 - theta) * delta) ** -2) == -1 for growth in growths)
    return Verdict.proved() if is_short else NOT_SHOWN


def _noise_off_zero(A: Generator, budget: Budget) -> list[sp.Basic]:
    """For each regime, a condition under which σ(y) = 0 only at y = 0."""
    from rsdp_verify.criteria.recurrence.functions.noise import nowhere_zero

    sides = [end.past(sp.S.Zero, A.domain) for end in ends_of(A.domain)]
    return [
        sp.And(*(sp.Or(*(nowhere_zero(entry, side, budget) for entry in row)) for side in sides))
        for (row,) in A.noises
    ]
