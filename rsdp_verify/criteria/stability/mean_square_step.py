"""A scheme's second moment decays while ρ([P_ij m_ij(δ)]) < 1, for the factors of the state itself."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.conclusions import outcomes_of
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import squares
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.recurrence.hypotheses import isolated
from rsdp_verify.criteria.stability import rates, stable_step, steps
from rsdp_verify.criteria.stability.rates import TWO
from rsdp_verify.criteria.theorem import MEAN_SQUARE_STABLE, SCHEME, Kind, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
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
    if answer := rates.obstacle(c, THEOREM, SCHEME, MEAN_SQUARE_STABLE):
        return answer
    if (earlier := c.decided.get(stable_step.THEOREM.name)) and (found := _by_interpolation(c, earlier)):
        return found
    decays, _ = rates.falls(c, TWO, rates.quotients(c).radial(TWO))
    hypothesis = Hypothesis("decay", say("$g(2) < 0$"), decays)
    return steps.criterion_of(c, THEOREM, hypothesis, _threshold, _holds_at)


def _threshold(c: Constants) -> Quantity:
    return squares.threshold(c, factors) if (factors := steps.factors(c)) else steps.NO_STEP


def _holds_at(c: Constants, delta: sp.Expr) -> bool:
    factors = steps.factors_at_step(c)
    return factors is not None and squares.holds_at(c, factors, delta).is_proved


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
    limits = isolated(c, [sp.oo], rates.in_search, "upper_limits", q.alike(q.slope))
    return set(limits) == {-sp.oo} and rates.linear_growth(c, of_drift=False).is_proved
