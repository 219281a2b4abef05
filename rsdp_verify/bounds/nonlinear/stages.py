"""The steps that fill in one regime's bounds. Each runs in a worker and yields as soon as it knows more."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from rsdp_verify.bounds.affine import UNATTAINED_MARGIN
from rsdp_verify.bounds.comparison import compared
from rsdp_verify.bounds.interior import holds_origin
from rsdp_verify.bounds.nonlinear.additive_noise import additive_noise
from rsdp_verify.bounds.nonlinear.field import Field, Task, enclosure
from rsdp_verify.bounds.nonlinear.growth import excess, growth_rate, reaches_origin
from rsdp_verify.bounds.nonlinear.lipschitz import drift_lipschitz, lipschitz_steps, square_root
from rsdp_verify.bounds.nonlinear.pairs import is_unbounded_across, near
from rsdp_verify.bounds.nonlinear.regularity import regularity
from rsdp_verify.bounds.nonlinear.singularities import Defect
from rsdp_verify.bounds.nonlinear.stated import beta_verdict, lipschitz_verdict
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.intervals import constant_span, end_number
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.suprema.eigenvalues import bound_from_ranges
from rsdp_verify.exact.suprema.enclosure import NEGLIGIBLE, Goal, Supremum, at_most, order
from rsdp_verify.exact.suprema.numbers import rounded_up, short_above
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

# c₀ and the growth infimum enter no threshold, so they get little time.
GROWTH_SECONDS = 2.0
_METHOD, _ENTRIES = "$β = sup λmax(J + Jᵀ + ΣSᵀS)$: {}", "the ranges of the entries"


def _narrowed(task: Task, bounds: RegimeBounds, **found: Supremum) -> RegimeBounds:
    """With these further enclosures of the constants that they name."""
    met: dict[str, Any] = {
        name: new.meet(enclosure(getattr(bounds, name))).quantity(task.digits) for name, new in found.items()
    }
    met["witnesses"] = (*bounds.witnesses, *(near(new.witness, task.domain) for new in found.values()))
    bounds = replace(bounds, **met)
    return _with_beta(task, bounds)


def _with_beta(task: Task, bounds: RegimeBounds) -> RegimeBounds:
    """β is the monotonicity constant M, if that implies the growth inequality for all larger values."""
    M, has_c0 = bounds.monotonicity, bounds.c0 is not None
    if (
        holds_origin(task.domain)
        or M.lower is sp.oo
        or bounds.drift_lipschitz.upper is not sp.oo
        or (has_c0 and (bounds.c0_beta is None or reaches_origin(task.field)))
    ):
        return replace(bounds, beta=M)
    return replace(bounds, beta=Quantity(None, M.lower, bounds.c0_beta.upper if bounds.c0_beta else sp.oo))


def warm_up() -> None:
    """Calling this makes a worker start and import the searches."""


def check_regularity(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    if not bounds.locally_lipschitz.is_proved and not bounds.locally_lipschitz.is_refuted:
        found = regularity(task.regime, task.domain, Goal(budget))
        bounds = replace(
            bounds, locally_lipschitz=found.verdict, additive_noise=additive_noise(task.regime, task.domain)
        )
        yield (bounds := bounds if found.verdict.is_proved else replace(bounds, method=found.verdict.reason))
        if found.verdict.is_proved:
            yield _from_entries(task, bounds)
        elif found.defect is not None and found.defect.kind != "undefined":
            yield (bounds := replace(bounds, lipschitz=INFINITE))
            yield _at_defect(task.field, bounds, found.defect, Goal(budget))


def _from_entries(task: Task, bounds: RegimeBounds) -> RegimeBounds:
    """From the ranges of the entries, so that a regime has constants even if the searches never get to it."""
    problems = task.field.gram(drift=1, noise=0), task.field.gram(drift=0, noise=1)
    ell, noise = (square_root(Supremum(sp.S.Zero, bound_from_ranges(problem))) for problem in problems)
    beta, L = (
        Supremum(upper=bound_from_ranges(task.field.monotonicity)),
        Supremum(sp.S.Zero, ell.upper + noise.upper),
    )
    bounds = _narrowed(task, bounds, monotonicity=beta, drift_lipschitz=ell, lipschitz=L)
    return bounds if beta.upper is sp.oo else replace(bounds, method=say(_METHOD, _ENTRIES))


def _at_defect(field: Field, bounds: RegimeBounds, defect: Defect, goal: Goal) -> RegimeBounds:
    drift = replace(field, noise=())
    if is_unbounded_across(field, "monotonicity", defect, goal.share(0.5)):
        bounds = replace(bounds, monotonicity=INFINITE, beta=INFINITE)
    if not any(entry.free_symbols for entry in field.noise) or is_unbounded_across(
        drift, "lipschitz", defect, goal
    ):
        bounds = replace(bounds, drift_lipschitz=INFINITE)
    return bounds


def _goals(task: Task, bounds: RegimeBounds, budget: Budget) -> list[Goal]:
    """In several dimensions a quick bound is reported first, since a full search may overrun and be lost."""
    goals = [Goal(budget, is_quick=True)] * (len(task.state) > 1) + [Goal(budget)]
    return goals if bounds.locally_lipschitz.is_proved else []


def find_beta(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    for goal in _goals(task, bounds, budget):
        found = supremum(task.field.monotonicity, goal)
        bounds = _narrowed(task, bounds, monotonicity=found)
        plain = "no method reached a bound in time" if bounds.monotonicity.upper is sp.oo else _ENTRIES
        method = ", ".join(sorted(found.methods)) or ("the matrix is constant" if found.is_exact else plain)
        yield replace(bounds, method=say(_METHOD, method))


def find_lipschitz(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    for goal in _goals(task, bounds, budget):
        field = task.field
        if bounds.monotonicity.lower is sp.oo:  # β ≤ 2L + L²
            yield (bounds := _narrowed(task, bounds, lipschitz=Supremum(sp.oo)))
        drift = drift_lipschitz(field, goal.share(0.5 if field.S or goal.is_quick else 1))
        yield (bounds := _narrowed(task, bounds, drift_lipschitz=drift))
        steps = lipschitz_steps(field, goal.share(0.3 if goal.is_quick else 1)) if field.S else [drift]
        for found in steps if bounds.lipschitz.exact is None else ():
            L = end_number(constant_span(found.upper)[1])
            beta = Supremum(upper=2 * L + (L**2 if field.S else 0))
            yield (bounds := _narrowed(task, bounds, lipschitz=found, monotonicity=beta))
        if len(task.state) == 1:
            yield _narrowed(task, bounds, drift_beta=supremum(field.highest(2 * field.J[0][0]), goal))


def find_growth(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    if not bounds.locally_lipschitz.is_proved:
        return
    M, goal = enclosure(bounds.monotonicity), Goal(budget).within(GROWTH_SECONDS)
    if M.upper is not sp.oo and (bounds.c0 is None or bounds.c0_beta is not None):
        bounds = _with_beta(task, _with_c0(task, bounds, M.lower, M.upper, goal))
    beta = enclosure(bounds.beta)
    if beta.lower != beta.upper and bounds.beta_attained is False:
        bounds = replace(bounds, beta_attained=None)
    yield (bounds := replace(bounds, growth=Quantity(None, -sp.oo, bounds.beta.upper)))
    # The rate far out decides only once h is known to be bounded above near the finite ends.
    if task.domain.is_whole_space or bounds.c0 is not None:
        is_reached = bounds.beta_attained is False
        rate = growth_rate(task.field, goal).meet(Supremum(beta.lower if is_reached else -sp.oo, beta.upper))
        is_below = beta.upper is not sp.oo and order(rate.upper, beta.lower) == -1
        yield replace(
            bounds, growth=rate.quantity(task.digits), beta_attained=is_below or bounds.beta_attained
        )


def _with_c0(task: Task, bounds: RegimeBounds, lower: sp.Expr, upper: sp.Expr, goal: Goal) -> RegimeBounds:
    """At β itself if possible, and otherwise a little above it. β lies between `lower` and `upper`."""
    field, best = task.field, Supremum()
    if lower is not -sp.oo:
        best = excess(field, lower, goal.share(0.6))
        if best.upper is not sp.oo:
            return replace(bounds, beta_attained=True, c0=_positive(best.upper, task.digits), c0_beta=None)
    level = short_above(upper)
    c0 = excess(field, level, goal, UNATTAINED_MARGIN).upper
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
    return Quantity.of(rounded_up(bound, 3) if len(str(bound)) > 12 else bound, digits)


def check_stated(task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    """A search decides what a comparison of numbers does not prove, and finds the pair that refutes it."""
    regime, state, beta, L = task.regime, task.state, task.regime.stated_beta, task.stated_L
    yield (bounds := compared(bounds, beta, L, Domain(task.assumptions, budget)))

    def is_open(value: sp.Expr | None, verdict: Verdict | None) -> bool:
        is_numeric = value is not None and not (task.has_free_parameters or value.free_symbols)
        return is_numeric and verdict is not None and not verdict.is_proved

    if is_open(beta, bounds.stated_beta):
        verdict = beta_verdict(regime, state, beta, budget.share(1 if L is None else 0.5), task.domain)
        yield (bounds := replace(bounds, stated_beta=verdict))
    if is_open(L, bounds.stated_lipschitz):
        yield replace(
            bounds,
            stated_lipschitz=lipschitz_verdict(regime, state, L, budget, task.domain, bounds.lipschitz),
        )
