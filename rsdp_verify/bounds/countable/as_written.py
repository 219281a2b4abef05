"""Holds the formulas in the index against the rules as the user wrote them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import sympy as sp

from rsdp_verify.bounds.affine import state_requirements
from rsdp_verify.bounds.countable.runs import RunBounds
from rsdp_verify.bounds.quotients import Difference
from rsdp_verify.bounds.second_opinion import samples
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.branches import resolve
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime

# The places within each run that are sampled, and the most regimes in all.
PLACES, MOST_SAMPLED, FARTHEST_SAMPLED = (0, 1, 10), 12, 1000


def is_defined(
    rule: Regime,
    run: Run,
    plain: Regime,
    index: sp.Symbol,
    model: Model,
    is_regular_at: Callable[[int], Verdict],
    budget: Budget,
) -> Verdict:
    """That the rule's text has a value on the run wherever its plain formula has.

    Putting in a remainder can cancel a restriction, as in exp((i % 2 + 1) log x).
    """
    kept = {(n.guard, n.condition) for needs in state_requirements(plain, model.state) for n in needs}
    lost = (
        (part, ~guard | condition)
        for needs in state_requirements(rule, model.state)
        for need in needs
        for part, (guard, condition) in resolve(sp.Tuple(need.guard, need.condition), index, run)
        if (guard, condition) not in kept
    )

    def is_met(part: Run, need: sp.Basic) -> Verdict:
        first = is_regular_at(part.first)
        if part.is_single or not need.has(index) or first.is_refuted:
            return first
        i = sp.Dummy(real=True)
        inside = sp.And(
            i >= part.first, i <= (part.last or sp.oo), *(c > 0 for c in model.domain.constraints)
        )
        if Domain(model.assumptions & inside, budget).always(need.xreplace({index: i})):
            return Verdict.proved()
        return Verdict.undecided(say("the coefficients need {}, which is not proved", need))

    return all_of(is_met(part, need) for part, need in lost if need is not sp.true)


def sampled_regimes(by_run: Sequence[RunBounds]) -> Iterator[int]:
    regular = [s.run for s in by_run if s.locally_lipschitz.is_proved]
    members = ((run, run.first + place * run.step) for place in PLACES for run in reversed(regular))
    return islice((k for run, k in members if k in run and k <= FARTHEST_SAMPLED), MOST_SAMPLED)


def hold(regime: Regime, beta: Span, ell: Span, lipschitz: Span, model: Model) -> None:
    """Raises `Contradiction` if the difference quotients of one regime lie outside its constants."""
    for sample in samples(regime, model.domain, model.assumptions):
        sample.hold_defined()
        sample.hold_pairs("β", Difference.monotonicity, beta[1])
        sample.hold_pairs("ℓ", Difference.drift_lipschitz, ell[1])
        sample.hold_pairs("L", Difference.lipschitz, lipschitz[1])
        if sample.is_affine:
            sample.hold_affine(Quantity.of(beta[0]), Quantity.of(ell[0]))
