"""Enclosing the least step at which a sharp criterion's condition fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.step_rates import StepRates
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.exact.balls import bits_for, precision, rising_precisions
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.decimals import round_up
from rsdp_verify.exact.first_failure import Condition, Search
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict

Conditions = Callable[[bool], Condition]
"""Makes the condition at Arb's current precision, from upper bounds on the constants or from lower ones."""

TIGHT, LOOSE = sp.Rational(1, 10**6), sp.Rational(1, 10**3)
COARSE_DIGITS, MOST_DIGITS = 8, 100
MOST_SEARCHES = 8


def enclose_limit(
    conditions: Conditions,
    known: Quantity,
    scale: sp.Rational,
    digits: int,
    budget: Budget,
    doublings: int = 3,
    exact: bool = True,
) -> Quantity:
    """Tightens `known`. `scale` is a first guess, and `exact` says that upper and lower bounds agree."""
    digits = min(max(digits, COARSE_DIGITS), MOST_DIGITS)
    for bits in rising_precisions(bits_for(digits) + 128, doublings if exact else 0):
        with precision(bits):
            proving, tolerance = conditions(True), sp.Rational(1, 4 * 10**digits)
            lower = Search(tolerance, budget.share(0.9)).covered(
                proving, known.lower, known.lower / 2 or scale
            )
            upper = Search(tolerance, budget).failing(proving if exact else conditions(False), lower or scale)
        known = Quantity(None, lower, min(upper, known.upper))
        if known.is_within(TIGHT) or budget.spent:
            break
    return known


def enclose_with_rates(
    c: Constants, conditions: Conditions, known: Quantity, scale: sp.Rational, budget: Budget
) -> Quantity:
    """For nonlinear regimes, whose m_i(δ) is searched for wherever the limit seems to lie."""
    known = enclose_limit(conditions, known, scale, COARSE_DIGITS, budget, exact=False)
    widths = [sp.oo, sp.oo]
    for _ in range(MOST_SEARCHES):
        width = known.upper - known.lower
        if known.is_within(TIGHT) or budget.spent or known.lower == 0 or width > widths[-2] * 3 / 4:
            break
        widths.append(width)
        # The lower bounds on m_i extrapolate, so they place the limit better than the upper ones do.
        guess = known.lower + min(width * 7 / 8, 3 * known.lower)
        c.step_rates.search_at(_short(guess, width / 8), budget.share(0.6))
        known = enclose_limit(conditions, known, scale, COARSE_DIGITS, budget, exact=False)
    return known


def _short(step: sp.Rational, slack: sp.Number) -> sp.Rational:
    """Short steps keep the exact searches quick."""
    roundings = (sp.Rational(round_up(step, digits)) for digits in range(2, 20))
    return next((rounded for rounded in roundings if rounded - step <= slack), step)


def holds_at(conditions: Conditions, rates: StepRates, delta: sp.Expr, budget: Budget) -> Verdict:
    """The condition at one step, whatever happens below it."""

    def probe(upper: bool) -> bool | None:
        for bits in rising_precisions(256, 3):
            with precision(bits):
                holds = conditions(upper).probe(delta).holds
            if holds is not None or budget.spent:
                break
        return holds

    if probe(True):
        return Verdict.proved()
    if not rates.are_exact and probe(False) is not False:
        rates.search_at(Quantity.of(delta, COARSE_DIGITS).upper, budget.share(0.8))
        if probe(True):
            return Verdict.proved()
    return Verdict.undecided("the condition is not proved at this step")


def with_evidence(c: Constants, criterion: Criterion) -> Criterion:
    threshold = criterion.threshold
    if threshold is None:
        return criterion
    notes: tuple[str, ...] = ()
    if not threshold.is_within(LOOSE):
        notes = (f"its own limit is only known to lie in {threshold.interval_text()}",)
    return replace(criterion, notes=notes, evidence={"rates": c.step_rates.evidence()})


def without_threshold(criterion: Criterion) -> Criterion:
    if criterion.verdict.is_refuted:
        return criterion
    return replace(criterion, notes=("its threshold has no closed form: give the parameters values",))
