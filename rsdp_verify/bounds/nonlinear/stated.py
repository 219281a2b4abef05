"""A value of β or L that someone states: proved, or refuted by a pair of points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from rsdp_verify.bounds.affine import affine_bounds, as_affine
from rsdp_verify.bounds.affine_lipschitz import sharp_lipschitz
from rsdp_verify.bounds.nonlinear.field import Field, State, field_of
from rsdp_verify.bounds.nonlinear.growth import excess_from
from rsdp_verify.bounds.nonlinear.lipschitz import lipschitz
from rsdp_verify.bounds.nonlinear.pairs import Inequality, Pair, breaking_pair, pairs_across, pairs_near
from rsdp_verify.bounds.nonlinear.point_text import coordinates, point_text
from rsdp_verify.bounds.nonlinear.regularity import regularity
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.balls import ends
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import OutOfReach
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, at_most, order
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.exact.verdict import Verdict, sufficient_condition
from rsdp_verify.model.regime import Regime

_FINE = Fraction(1, 10**11)
_NAMES: dict[Inequality, tuple[str, str]] = {
    "monotonicity": ("β", "monotonicity"),
    "lipschitz": ("L", "Lipschitz"),
}


def beta_verdict(regime: Regime, state: State, value: sp.Expr, budget: Budget) -> Verdict:
    """Whether both inequalities of (H) hold with this β and some c₀."""
    goal = Goal(budget)
    verdict, found = _decide(
        regime,
        state,
        "monotonicity",
        value,
        lambda field, goal: supremum(field.monotonicity, goal),
        goal.share(0.8),
    )
    if not verdict.is_proved or order(found.upper, value) == -1:
        return verdict
    affine = as_affine(regime, state)
    if affine is not None and found.is_exact:
        has_c0 = affine_bounds(affine, DEFAULT_DIGITS).beta_attained
    else:
        best = excess_from(field_of(regime, state), value, goal)
        has_c0 = False if best.lower is sp.oo else None if best.upper is sp.oo else True
    if has_c0 is None:
        return Verdict.undecided(f"β = {value} meets the monotonicity inequality, but no c₀ was found for it")
    if has_c0:
        return verdict
    reason = (
        f"β = {value} breaks the growth inequality: 2⟨x,b⟩ + ‖σ‖² − β|x|² is unbounded, "
        "so no c₀ exists; any larger β will do"
    )
    return Verdict.refuted(reason, {"infimum": value})


def lipschitz_verdict(regime: Regime, state: State, value: sp.Expr, budget: Budget) -> Verdict:
    return _decide(regime, state, "lipschitz", value, _sharp_lipschitz(regime), Goal(budget))[0]


def _sharp_lipschitz(regime: Regime) -> Callable[[Field, Goal], Supremum]:
    def search(field: Field, goal: Goal) -> Supremum:
        affine = as_affine(regime, field.state)
        if affine is None:
            return lipschitz(field, goal)
        sharp = affine_bounds(affine, DEFAULT_DIGITS).lipschitz
        if sharp.exact is None:
            sharp = sharp_lipschitz(affine, sharp, DEFAULT_DIGITS, goal.budget)
        return (
            Supremum(sharp.lower, sharp.upper) if sharp.exact is None else Supremum(sharp.exact, sharp.exact)
        )

    return search


def _decide(
    regime: Regime,
    state: State,
    inequality: Inequality,
    value: sp.Expr,
    search: Callable[[Field, Goal], Supremum],
    goal: Goal,
) -> tuple[Verdict, Supremum]:
    regular = regularity(regime, state, goal.share(0.4))
    if regular.defect is not None and regular.defect.kind == "undefined":
        return regular.verdict, Supremum()
    try:
        field = field_of(regime, state)
    except OutOfReach:
        is_excluded = regular.defect is not None and inequality == "lipschitz"
        return regular.verdict if is_excluded else Verdict.undecided(regular.verdict.reason), Supremum()
    if regular.defect is not None:
        refutation = _refutation(
            field, inequality, value, pairs_across(field, regular.defect), goal.share(0.3).budget
        )
        if refutation is not None or inequality == "lipschitz":
            return regular.verdict if refutation is None else refutation, Supremum()
    found = search(field, goal.share(0.5))
    if not at_most(found.upper, value) and order(found.lower, value) != 1:
        found = found.meet(search(field, Goal(goal.budget.share(0.7), _FINE, value)))
    symbol = _NAMES[inequality][0]
    sharp = found.quantity(DEFAULT_DIGITS).stated(f"the sharp {symbol}")
    if at_most(found.upper, value) and regular.verdict.is_proved:
        return Verdict.proved(sharp), found
    is_too_small = order(found.lower, value) == 1
    if is_too_small:
        refutation = _refutation(
            field, inequality, value, pairs_near(field, inequality, found.witness), goal.within(3).budget
        )
        if refutation is not None:
            return refutation, found
    if not regular.verdict.is_proved:
        return Verdict.undecided(regular.verdict.reason), found
    if is_too_small:
        return Verdict.refuted(
            f"{symbol} = {value} is too small: {sharp}", {symbol: found.quantity(DEFAULT_DIGITS)}
        ), found
    return Verdict.undecided(f"{symbol} = {value} is neither proved nor refuted: {sharp}"), found


def _refutation(
    field: Field, inequality: Inequality, value: sp.Expr, pairs: Iterator[Pair], budget: Budget
) -> Verdict | None:
    found = breaking_pair(field, inequality, value, pairs, budget)
    if found is None:
        return None
    (x, y), needed = found
    symbol, name = _NAMES[inequality]
    least = ends(needed)[0]
    digits = (
        next(
            (digits for digits in range(4, 60) if order(sp.Rational(round_down(least, digits)), value) == 1),
            60,
        )
        if least.is_Rational
        else 4
    )
    reason = (
        f"{symbol} = {value} breaks the {name} inequality at x = {point_text(x, field.state)}, "
        f"y = {point_text(y, field.state)}, which need {symbol} ≥ {round_down(least, digits)}"
    )
    return Verdict.refuted(reason, {"x": coordinates(x, field.state), "y": coordinates(y, field.state)})


def beta_condition(bounds: RegimeBounds, value: sp.Expr) -> Verdict:
    """As `beta_verdict`, when the regime or the value has free parameters."""
    return _at_least(value, bounds.beta, "β", bounds.beta_attained, is_sharp=bounds.beta_attained is not None)


def lipschitz_condition(bounds: RegimeBounds, value: sp.Expr, dimension: int) -> Verdict:
    # In several dimensions a formula for L with state-dependent noise is only an upper end.
    is_sharp = dimension == 1 or bounds.additive_noise.is_proved or not bounds.lipschitz.is_formula
    return _at_least(value, bounds.lipschitz, "L", True, is_sharp)


def over_all_values(verdict: Verdict, assumptions: sp.Basic, budget: Budget) -> Verdict:
    """Proved, if the condition that it hangs on holds at every admissible value."""
    enough = sufficient_condition(verdict)
    is_proved = enough is not None and Domain(assumptions, budget).always(enough)
    return Verdict.proved("for all admissible values") if is_proved else verdict


def _at_least(
    value: sp.Expr, least: Quantity, name: str, is_attained: bool | None, is_sharp: bool
) -> Verdict:
    if least.exact is sp.oo and least.condition is None:
        return Verdict.refuted(f"no finite {name} exists")
    top = least.upper if least.exact is None else least.exact
    if top is sp.oo:
        return Verdict.undecided(f"no formula for the sharp {name} was found")
    enough = (sp.Ge if is_attained else sp.Gt)(value, top, evaluate=False)
    depends = Verdict.undecided("it depends on the free parameters")
    if is_sharp and least.exact is not None and least.condition is None:
        return replace(depends, condition=enough)
    return replace(depends, sufficient=enough if least.condition is None else enough & least.condition)
