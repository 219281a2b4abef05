"""The steps that fill in one regime's bounds. Each runs in a worker and yields as soon as it knows more."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.affine import UNATTAINED_MARGIN
from rsdp_verify.bounds.nonlinear import rough
from rsdp_verify.bounds.nonlinear.additive import additive_noise
from rsdp_verify.bounds.nonlinear.cubes import c0_with_margin
from rsdp_verify.bounds.nonlinear.defects import Defect
from rsdp_verify.bounds.nonlinear.field import Field, Task
from rsdp_verify.bounds.nonlinear.growth import excess, excess_from, growth_rate, short_above
from rsdp_verify.bounds.nonlinear.lipschitz import drift_lipschitz, lipschitz_steps
from rsdp_verify.bounds.nonlinear.pairs import is_unbounded_across
from rsdp_verify.bounds.nonlinear.regularity import regularity
from rsdp_verify.bounds.nonlinear.stated import (
    beta_condition,
    beta_verdict,
    lipschitz_condition,
    lipschitz_verdict,
    over_all_values,
)
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import OutOfReach
from rsdp_verify.exact.enclose.intervals import end_number
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.suprema.enclosure import NEGLIGIBLE, Goal, Supremum, at_most, order
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.decimals import round_up

# c₀ and the growth infimum enter no threshold, so they get little time.
GROWTH_SECONDS = 2.0
_BETA = "β = sup λmax(J + Jᵀ + ΣSᵀS)"


def _sharpened(known: Quantity, found: Supremum, digits: int) -> Quantity:
    new = found.quantity(digits)
    if known.exact is not None or new.exact is not None:
        return new if known.exact is None else known
    lower, upper = max(known.lower, new.lower), min(known.upper, new.upper)
    return Quantity.of(lower) if lower == upper and lower.is_Rational else Quantity(None, lower, upper)


def warm_up() -> None:
    """Calling this makes a worker start and import the searches."""


def check_regularity(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    if not bounds.locally_lipschitz.is_proved and not bounds.locally_lipschitz.is_refuted:
        found = regularity(task.regime, task.state, Goal(budget))
        bounds = replace(
            bounds, locally_lipschitz=found.verdict, additive_noise=additive_noise(task.regime, task.state)
        )
        yield (bounds := bounds if found.verdict.is_proved else replace(bounds, method=found.verdict.reason))
        if found.verdict.is_proved:
            yield _roughly(task, bounds)
        elif found.defect is not None and found.defect.kind != "undefined":
            yield (bounds := replace(bounds, lipschitz=INFINITE))
            with suppress(OutOfReach):
                yield _at_defect(task.field, bounds, found.defect, Goal(budget))


def _roughly(task: Task, bounds: RegimeBounds) -> RegimeBounds:
    """So that a regime has constants even if the searches never get to it."""
    field, zero = task.field, sp.S.Zero
    beta, ell = Quantity(None, -sp.oo, rough.rough_beta(field)), rough.rough_norm(field.J)
    return replace(
        bounds,
        monotonicity=beta,
        beta=beta,
        drift_lipschitz=Quantity(None, zero, ell),
        lipschitz=Quantity(None, zero, ell + rough.rough_norm(field.S)),
        method=bounds.method if beta.upper is sp.oo else f"{_BETA}: {rough.METHOD}",
    )


def _at_defect(field: Field, bounds: RegimeBounds, defect: Defect, goal: Goal) -> RegimeBounds:
    drift = replace(field, noise=())
    if is_unbounded_across(field, "monotonicity", defect, goal.share(0.5)):
        bounds = replace(bounds, monotonicity=INFINITE, beta=INFINITE)
    if not any(entry.free_symbols for entry in field.noise) or is_unbounded_across(
        drift, "lipschitz", defect, goal
    ):
        bounds = replace(bounds, drift_lipschitz=INFINITE)
    return bounds


def _goals(task: Task, budget: Budget) -> list[Goal]:
    """In several dimensions a quick bound is reported first, since a full search may overrun and be lost."""
    return [Goal(budget, is_quick=True)] * (len(task.state) > 1) + [Goal(budget)]


def find_beta(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    for goal in _goals(task, budget) if bounds.locally_lipschitz.is_proved else ():
        found = supremum(task.field.monotonicity, goal)
        beta = _sharpened(bounds.beta, found, task.digits)
        method = ", ".join(sorted(found.methods)) or (
            "the matrix is constant"
            if found.is_exact
            else "no method reached a bound in time"
            if beta.upper is sp.oo
            else rough.METHOD
        )
        yield replace(bounds, monotonicity=beta, beta=beta, method=f"{_BETA}: {method}")


def find_lipschitz(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    if not bounds.locally_lipschitz.is_proved:
        return
    field, goal = task.field, Goal(budget)
    if bounds.beta.lower is sp.oo:  # β ≤ 2L + L²
        yield (bounds := replace(bounds, lipschitz=INFINITE))
    if len(task.state) > 1:
        quick = Goal(budget.share(0.5), is_quick=True)
        drift = drift_lipschitz(field, quick)
        yield (
            bounds := replace(bounds, drift_lipschitz=_sharpened(bounds.drift_lipschitz, drift, task.digits))
        )
        found = next(lipschitz_steps(field, quick))
        yield (bounds := replace(bounds, lipschitz=_sharpened(bounds.lipschitz, found, task.digits)))
    drift = drift_lipschitz(field, goal.share(0.5 if field.S else 1))
    yield (bounds := replace(bounds, drift_lipschitz=_sharpened(bounds.drift_lipschitz, drift, task.digits)))
    if bounds.lipschitz.exact is None:
        for found in lipschitz_steps(field, goal) if field.S else [drift]:
            if found.upper is not sp.oo and drift.upper is not sp.oo and bounds.beta.upper is sp.oo:
                bound = Supremum(upper=2 * drift.upper + found.upper**2 if field.S else 2 * drift.upper)
                beta = _sharpened(bounds.beta, bound, task.digits)
                bounds = replace(bounds, beta=beta, monotonicity=beta)
            yield (bounds := replace(bounds, lipschitz=_sharpened(bounds.lipschitz, found, task.digits)))
    if len(task.state) == 1:
        yield replace(bounds, drift_beta=supremum(Problem.of(2 * field.J[0][0]), goal).quantity(task.digits))


def find_growth(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    if not bounds.locally_lipschitz.is_proved:
        return
    beta, goal = bounds.beta, Goal(budget).within(GROWTH_SECONDS)
    lower, upper = (beta.lower, beta.upper) if beta.exact is None else (beta.exact, beta.exact)
    yield (bounds := replace(bounds, growth=Quantity(None, -sp.oo, beta.upper)))
    if upper is not sp.oo:
        yield (bounds := _with_c0(task, bounds, lower, upper, goal))
    is_reached = bounds.beta_attained is False
    rate = growth_rate(task.field, goal).meet(Supremum(lower if is_reached else -sp.oo, upper))
    is_below = upper is not sp.oo and order(rate.upper, lower) == -1
    yield replace(bounds, growth=rate.quantity(task.digits), beta_attained=is_below or bounds.beta_attained)


def _with_c0(task: Task, bounds: RegimeBounds, lower: sp.Expr, upper: sp.Expr, goal: Goal) -> RegimeBounds:
    """At β itself if possible, and otherwise a little above it. β lies between `lower` and `upper`."""
    field, best = task.field, Supremum()
    if lower is not -sp.oo:
        best = excess_from(field, lower, goal.share(0.6))
        if best.upper is not sp.oo:
            return replace(bounds, beta_attained=True, c0=_positive(best.upper, task.digits), c0_beta=None)
    level = short_above(upper)
    c0 = excess(field, level + UNATTAINED_MARGIN, goal.share(0.6)).upper
    if c0 is sp.oo:
        c0 = c0_with_margin(field, level, UNATTAINED_MARGIN, goal.budget)
    bounds = replace(bounds, beta_attained=False if best.lower is sp.oo and lower == upper else None)
    if c0 is sp.oo:
        return bounds
    return replace(
        bounds, c0=_positive(c0, task.digits), c0_beta=Quantity.of(level + UNATTAINED_MARGIN, task.digits)
    )


def _positive(bound: sp.Expr, digits: int) -> Quantity:
    """Any larger c₀ is valid too, so a long one is rounded up, and a negligible one becomes 1."""
    if at_most(bound, end_number(NEGLIGIBLE)):
        return Quantity.of(1)
    if len(str(bound)) > 12:
        bound = sp.Rational(round_up(Quantity.of(bound).upper, 3))
    return Quantity.of(bound, digits)


def check_stated(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    regime, state, beta, L = task.regime, task.state, task.regime.stated_beta, task.stated_L
    if beta is not None:
        if task.has_free_parameters or beta.free_symbols:
            verdict = over_all_values(beta_condition(bounds, beta), task.assumptions, budget.share(0.5))
        else:
            verdict = beta_verdict(regime, state, beta, budget.share(1 if L is None else 0.5))
        yield (bounds := replace(bounds, stated_beta=verdict))
    if L is not None:
        if task.has_free_parameters or L.free_symbols:
            verdict = over_all_values(lipschitz_condition(bounds, L, len(state)), task.assumptions, budget)
        else:
            verdict = lipschitz_verdict(regime, state, L, budget)
        yield replace(bounds, stated_lipschitz=verdict)
