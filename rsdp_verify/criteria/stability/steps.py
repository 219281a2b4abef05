"""What the two theorems on a scheme's own rates around 0 share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import steps
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, may_hold
from rsdp_verify.criteria.stability import rates
from rsdp_verify.criteria.theorem import SCHEME, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.factors.base import Gauge, PairFactors

NO_STEP = Quantity(None, sp.S.Zero, sp.oo)


@once
def factors(c: Constants) -> PairFactors | None:
    """Of the state's mean square. An explicit step has finite ones only for coefficients of linear growth."""
    if c.request.is_free or (2 * c.scheme.implicit_share < 1 and not tame_steps(c).verdict.is_proved):
        return None
    found = c.scheme.factors(steps.setting(c, Gauge.ORIGIN))
    return found if found and found.solvable.lower > 0 else None


@once
def factors_at_step(c: Constants) -> PairFactors | None:
    setting = steps.setting(c, Gauge.ORIGIN, c.delta)
    return c.scheme.factors(setting) if setting.radius else factors(c)


@once
def tame_steps(c: Constants) -> Hypothesis:
    """What makes the rates of a small step those of the diffusion."""
    theta = c.scheme.implicit_share
    parts = [rates.linear_growth(c, of_drift=False), *([rates.linear_growth(c, True)] if theta < 1 else [])]
    parts += [h.condition_h(c).verdict] if theta else []
    statement = say("$σ$ and the explicit part of $b$ grow at most linearly, and a small step can be solved")
    return Hypothesis("tame_steps", statement, all_of(parts))


def criterion_of(
    c: Constants,
    theorem: Theorem,
    falls: Hypothesis,
    find_threshold: Callable[[Constants], Quantity],
    holds_at: Callable[[Constants, sp.Expr], bool],
) -> Criterion:
    """A threshold that was proved step by step needs no hypothesis on small steps."""
    if not may_hold([falls]) and c.delta is None:
        return conclude(theorem, [*is_regular(c), falls])
    threshold = find_threshold(c) if falls.verdict.is_proved and not c.request.is_free else NO_STEP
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
    if (
        c.delta is not None
        and not c.request.is_free
        and not criterion.covers(c.delta)
        and holds_at(c, c.delta)
    ):
        outcomes.append(Outcome(SCHEME, name, Verdict.proved(), at_step=True))
    return replace(criterion, outcomes=tuple(outcomes))
