"""A step adds a normal vector, so wherever a variable has noise, one step may take it past any end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import End, coordinate, ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_SHOWN,
    elliptic_noise,
    is_regular,
    may_hold,
    provided,
    searched,
)
from rsdp_verify.criteria.theorem import SCHEME, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach, build, value_at
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "leaves_domain",
    "a step adds a normal vector",
    from_paper=False,
    guarantee="paths that leave the domain with positive probability",
    disproves={SCHEME: (STAYS_IN_DOMAIN,)},
    schemes=("euler", "backward", "theta", "split_step", "tamed", "projected"),
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=111,
    time_share=0.1,
    is_fallback=True,
)
_PLACES = tuple(map(sp.Rational, ("1", "2/7", "23/3", "1/997", "997")))
_SLOPES = tuple(map(sp.Integer, (0, 1, 10, 1000, 10**6)))


def decide(c: Constants) -> Criterion:
    hypotheses = is_regular(c)
    verdict, limit = _passes_an_end(c) if may_hold(hypotheses) else (Verdict.undecided("not tried"), None)
    noise = Hypothesis(
        "noise_at_an_end", "a variable has noise, and no step holds it back at an end", verdict
    )
    criterion = conclude(THEOREM, [*hypotheses, noise], None if limit is None else lambda: limit)
    return replace(criterion, verdict=all_of([criterion.verdict], verdict.reason))


def _passes_an_end(c: Constants) -> tuple[Verdict, Quantity | None]:
    """At every step below the limit, or without one at all small steps."""
    if c.model.domain.is_whole_space:
        return Verdict.refuted("the domain has no finite end"), None
    theta, found, limit = c.scheme.implicit_share, sp.false, INFINITE
    if theta and not c.scheme.solves_first:
        noisy = [] if c.request.is_free else list(dict.fromkeys(p[:2] for p in _noises(c) if p[2] is sp.true))
        if not (noisy and (weak := searched(c, None, _weak_drift, noisy))):
            return NOT_SHOWN, None
        end, slope = weak
        reason = say(
            "with positive probability, a step has no solution on this side of ${} = {}$", end.x, end.point
        )
        return Verdict.proved(reason), Quantity.of(1 / (theta * slope)) if slope else INFINITE
    # The noise of a split step acts at the solution, which is any given point only if the step is small.
    is_for_small_steps = bool(theta) and not elliptic_noise(c).verdict.is_proved
    for end, _, has_noise in _noises(c):
        # The projection may bring the state back, unless that takes it across 0.
        if c.scheme.name != "projected" or sign(end.side * end.point) in (-1, 0):
            found |= has_noise
        if found is sp.true:
            reason = say("one step takes ${}$ past ${}$ with positive probability", end.x, end.point)
            return Verdict.proved(reason), None if is_for_small_steps else limit
    verdict = NOT_SHOWN if found is sp.false else provided(c, found)
    return verdict, None if is_for_small_steps else limit


def _noises(c: Constants) -> Iterator[tuple[End, int, sp.Basic]]:
    """A finite end, a regime, and a condition under which the end's variable has noise at some point."""
    model = c.model
    for t in _PLACES:
        point = {x: coordinate(t, *ends) for x, ends in model.domain.items()}
        for end in (end for end in ends_of(model.domain) if end.is_finite):
            for i, regime in enumerate(model.regimes):
                for entry in set(regime.diffusion[model.state.index(end.x)]) - {0}:
                    with suppress(OutOfReach):
                        yield end, i, build(sp.Ne, value_at(entry, point), sp.S.Zero)


def _weak_drift(A: Generator, noisy: list[tuple[End, int]], budget: Budget) -> tuple[End, sp.Expr] | None:
    """An end and a K such that the drift away from it is at most C + K·distance, in a regime with noise."""
    from rsdp_verify.bounds.limsup import upper_bound

    for slope in _SLOPES:
        for end, i in noisy:
            excess = -end.side * A.drifts[i][A.state.index(end.x)] - slope * end.distance
            if upper_bound(excess, A.domain, budget.share(0.3), thorough=False) is not sp.oo:
                return end, slope
    return None
