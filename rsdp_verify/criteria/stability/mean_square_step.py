"""A scheme's second moment decays while ρ([P_ij m_ij(δ)]) < 1, for the factors of the state itself."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy as sp

from rsdp_verify.criteria.conclusions import outcomes_of
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits
from rsdp_verify.criteria.contraction.pair_conditions import PairRadius
from rsdp_verify.criteria.contraction.steps import first_step
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, isolated, may_hold
from rsdp_verify.criteria.stability import radial_rates, rates, stable_step, steps
from rsdp_verify.criteria.stability.rates import NOT_SHOWN, TWO
from rsdp_verify.criteria.theorem import MEAN_SQUARE_STABLE, SCHEME, Kind, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import PairFactors
from rsdp_verify.schemes.projected import Projected

THEOREM = Theorem(
    "mean_square_step",
    "the growth of the mean square in one step",
    from_paper=False,
    guarantee="a second moment that tends to 0 exponentially",
    proves={SCHEME: (MEAN_SQUARE_STABLE,)},
    schemes=("euler", "backward", "theta", "split_step", "projected"),
    kinds=Kind.FINITE | Kind.FREE,
    order=154,
    time_share=0.5,
    remark=say(
        "With the factors $m_(ij)(δ)$ of `stable_step` and $P = e^(δQ)$, the condition is that the matrix of "
        "the $P_(ij) m_(ij)(δ)$ has a spectral radius below 1. If every moment is bounded, as on a ball, "
        "the condition of `stable_step` is enough."
    ),
)


def decide(c: Constants) -> Criterion:
    if answer := rates.skipped(c, THEOREM, SCHEME, MEAN_SQUARE_STABLE):
        return answer
    if not rates.suits_search(c):
        return not_tried(THEOREM, radial_rates.UNSUITED)
    if not may_hold(regular := is_regular(c)):
        return conclude(THEOREM, regular)
    if (earlier := c.decided.get(stable_step.THEOREM.name)) and (found := _by_interpolation(c, earlier)):
        return found
    functions, decays = rates.quotients(c).radial(TWO), NOT_SHOWN
    if rates.may_fall(c, functions):
        values = rates.highest(c, functions)
        if (decays := rates.are_finite(c, values, "r(2)")).proved_when is not sp.false:
            decays = c.switching.decays(values, "−g(2)", TWO)
    hypothesis, threshold = Hypothesis("decay", say("$g(2) < 0$"), decays), steps.NO_STEP
    if not may_hold([hypothesis]) and c.delta is None:
        return conclude(THEOREM, [*regular, hypothesis])
    if decays.is_proved and (factors := steps.factors(c)):
        search = (
            _conditions(c, factors),
            factors,
            first_step(c, factors),
            limits.IN_PAIRS,
            c.budget.share(0.8),
        )
        threshold = limits.LimitSearch(*search).tighten(threshold)
    at_step = partial(steps.holds_at, c, partial(_conditions, c))
    return steps.criterion_of(c, THEOREM, hypothesis, threshold, at_step)


def _by_interpolation(c: Constants, earlier: Criterion) -> Criterion | None:
    """`stable_step` makes a low moment decay, so with a bounded high one its steps serve here too."""
    proved = [o for o in outcomes_of(earlier) if o.verdict.is_proved]
    if not proved or not _has_bounded_moments(c):
        return None
    bounded = Hypothesis("bounded_moments", "every moment of the scheme is bounded", Verdict.proved())
    return replace(
        earlier,
        hypotheses=(*earlier.hypotheses, bounded),
        outcomes=tuple(replace(o, conclusion=MEAN_SQUARE_STABLE) for o in proved),
    )


def _has_bounded_moments(c: Constants) -> bool:
    """A ball holds the state, or far out the implicit drift shrinks it by any factor."""
    if isinstance(c.scheme, Projected):
        return True
    if c.scheme.implicit_share < 1 or c.request.is_free:
        return False
    q = rates.quotients(c)
    limits = isolated(c, [sp.oo], rates.in_search, "upper_limits", q.alike(q.x.dot(q.b) / q.square))
    return set(limits) == {-sp.oo} and rates.linear_growth(c, of_drift=False).is_proved


def _conditions(c: Constants, factors: PairFactors) -> limits.Conditions:
    return lambda upper: PairRadius(factors, c.solver.ball_rates(), upper)
