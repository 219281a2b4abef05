"""What the two theorems on a scheme's own rates around 0 share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from flint import arb

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits, steps
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude
from rsdp_verify.criteria.recurrence.hypotheses import is_regular
from rsdp_verify.criteria.schemes.solvable import solvable
from rsdp_verify.criteria.stability import rates
from rsdp_verify.criteria.theorem import SCHEME, Theorem
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.factors.base import Gauge, PairFactors
from rsdp_verify.schemes.projected import Projected

Conditions = Callable[[PairFactors], limits.Conditions]
NO_STEP = Quantity(None, sp.S.Zero, sp.oo)
DIGITS = 12


@once
def solvable_limit(c: Constants) -> Quantity:
    return solvable(c)[1]


@once
def factors(c: Constants) -> PairFactors | None:
    """Of the state's mean square. An explicit step has finite ones only for coefficients of linear growth."""
    if c.request.is_free or (2 * c.scheme.implicit_share < 1 and not tame_steps(c).verdict.is_proved):
        return None
    found = c.scheme.factors(steps.setting(c, Gauge.ORIGIN))
    return found if isinstance(found, PairFactors) and found.solvable.lower > 0 else None


class _OnBall(PairFactors):
    """Rates that bound those of one step."""

    in_pairs, are_exact = False, True

    def __init__(self, values: Sequence[Quantity]) -> None:
        self._values = values

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        return False

    def above(self, i: int, j: int, start: sp.Rational, end: sp.Number, power: int) -> arb:
        return to_ball(self._values[i].upper) if power == 1 else arb.nan()

    def below(self, i: int, j: int, delta: sp.Rational) -> arb:
        return arb.nan()


def radius(c: Constants, delta: sp.Expr) -> sp.Rational | None:
    """After one step, projected Euler lies within this."""
    return Quantity.of(c.scheme.radius_at(delta), DIGITS).upper if isinstance(c.scheme, Projected) else None


def holds_at(c: Constants, conditions: Conditions, delta: sp.Expr) -> bool:
    found: PairFactors | None
    if isinstance(c.scheme, Projected):
        functions = rates.quotients(c).explicit_step(Quantity.of(delta, DIGITS).upper)
        found = _OnBall(rates.highest(c, functions, radius(c, delta)))
    else:
        found = factors(c)
    return found is not None and limits.holds_at(conditions(found), found, delta, c.budget).is_proved


@once
def tame_steps(c: Constants) -> Hypothesis:
    """What makes the rates of a small step those of the diffusion."""
    theta = c.scheme.implicit_share
    parts = [rates.linear_growth(c, of_drift=False), *([rates.linear_growth(c, True)] if theta < 1 else [])]
    parts += [h.condition_h(c).verdict] if theta else []
    statement = say("$σ$ and the explicit part of $b$ grow at most linearly, and a small step can be solved")
    return Hypothesis("tame_steps", statement, all_of(parts))


def criterion_of(
    c: Constants, theorem: Theorem, falls: Hypothesis, threshold: Quantity, at_step: Callable[[sp.Expr], bool]
) -> Criterion:
    """A threshold that was proved step by step needs no hypothesis on small steps."""
    if threshold.lower > 0:
        shrinks = Hypothesis("step_rates", "the rates of one step have that property", Verdict.proved())
        criterion = conclude(theorem, [*is_regular(c), shrinks], lambda: threshold)
    else:
        criterion = conclude(theorem, [*is_regular(c), falls, tame_steps(c)])
        if criterion.verdict.proved_when is not sp.false:
            criterion = replace(
                criterion, notes=("it holds at all small enough steps, but gives no threshold",)
            )
    (name,) = theorem.proves[SCHEME]
    outcomes = [Outcome(SCHEME, name, criterion.verdict, threshold=criterion.threshold)]
    if c.delta is not None and not c.request.is_free and not criterion.covers(c.delta) and at_step(c.delta):
        outcomes.append(Outcome(SCHEME, name, Verdict.proved(), at_step=True))
    return replace(criterion, outcomes=tuple(outcomes))
