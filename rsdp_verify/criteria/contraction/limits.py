"""Enclosing the least step at which a sharp criterion's condition fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.exact.balls import bits_for, precision, rising_precisions
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.first_failure import Condition, Search
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.factors.base import ConvexFactors, Factors, Setting

Conditions = Callable[[bool], Condition]
"""Makes the condition at Arb's current precision, from upper bounds on the constants or from lower ones."""

TIGHT, LOOSE = sp.Rational(1, 10**6), sp.Rational(1, 10**3)
COARSE_DIGITS, MOST_DIGITS = 8, 100
MOST_SEARCHES = 8


@dataclass(frozen=True)
class Effort:
    digits: int = COARSE_DIGITS
    doublings: int = 3
    most_cells: int = 100_000


# More bits do not help floats, and where their errors matter the cells shrink without end.
IN_FLOATS = Effort(doublings=0, most_cells=60)


@dataclass(frozen=True)
class LimitSearch:
    """`scale` is a first guess at the limit."""

    conditions: Conditions
    factors: Factors
    scale: sp.Rational
    effort: Effort
    budget: Budget

    def tighten(self, known: Quantity) -> Quantity:
        return self._with_exact_rates(known) if self.factors.are_exact else self._with_searched_rates(known)

    def _with_exact_rates(self, known: Quantity) -> Quantity:
        digits = min(max(self.effort.digits, COARSE_DIGITS), MOST_DIGITS)
        for doubling in range(self.effort.doublings + 1):
            known = self._attempt(known, digits, doubling)
            if known.is_within(TIGHT) or self.budget.spent:
                break
        return known

    def _with_searched_rates(self, known: Quantity) -> Quantity:
        """A nonlinear regime's m_i(δ) is searched for wherever the limit seems to lie."""
        known, widths, stride = self._attempt(known), [sp.oo, sp.oo], sp.oo
        for _ in range(MOST_SEARCHES):
            width, reached = known.upper - known.lower, known.lower
            if known.is_within(TIGHT) or self.budget.spent or reached == 0 or width > widths[-2] * 3 / 4:
                break
            widths.append(width)
            # The lower bounds on m_i extrapolate, so they place the limit better than the upper ones do.
            stride = min(width * 7 / 8 if width.is_finite else stride, 3 * reached)
            guess = _short(reached + stride, stride / 7)
            if not self.factors.search_at(guess, self.budget.share(0.6)):
                break
            known = self._attempt(known)
            stride = sp.oo if known.lower >= guess else max(known.lower - reached, stride / 16) / 4
        return known

    def _attempt(self, known: Quantity, digits: int = COARSE_DIGITS, doubling: int = 0) -> Quantity:
        search = Search(sp.Rational(1, 4 * 10**digits), self.budget, self.effort.most_cells)
        with precision((bits_for(digits) + 128) << doubling):
            proving = self.conditions(True)
            covering = replace(search, budget=self.budget.share(0.9))
            lower = covering.covered(proving, known.lower, known.lower / 2 or self.scale)
            disproving = proving if self.factors.are_exact else self.conditions(False)
            return Quantity(None, lower, min(search.failing(disproving, lower or self.scale), known.upper))


def _short(step: sp.Rational, slack: sp.Number) -> sp.Rational:
    """Short steps keep the exact searches quick."""
    roundings = (sp.Rational(round_up(step, digits)) for digits in range(2, 20))
    return next((rounded for rounded in roundings if rounded - step <= slack), step)


def holds_at(conditions: Conditions, factors: Factors, delta: sp.Expr, budget: Budget) -> Verdict:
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
    if not factors.are_exact and probe(False) is not False:
        factors.search_at(Quantity.of(delta, COARSE_DIGITS).upper, budget.share(0.8))
        if probe(True):
            return Verdict.proved()
    return Verdict.undecided("the condition is not proved at this step")


@once
def step_factors(c: Constants) -> ConvexFactors:
    constants = list(zip(c.beta, c.ell, strict=True))
    return EULER.factors(Setting(c.model.regimes, c.model.state, constants, c.worker))


def with_evidence(c: Constants, criterion: Criterion) -> Criterion:
    threshold = criterion.threshold
    if threshold is None:
        return criterion
    notes: tuple[str, ...] = ()
    if not threshold.is_within(LOOSE):
        notes = (say("its own limit is only known to lie in {}", threshold),)
    return replace(criterion, notes=notes, evidence={"rates": step_factors(c).evidence()})


def without_threshold(criterion: Criterion) -> Criterion:
    if criterion.verdict.is_refuted:
        return criterion
    return replace(criterion, notes=("its threshold has no closed form: give the parameters values",))
