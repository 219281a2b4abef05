"""Enclosing the least step at which a sharp criterion's condition fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.exact.balls import bits_for, precision, rising_precisions
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.first_failure import Condition, Search
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import ConvexFactors, Factors

Conditions = Callable[[bool], Condition]
"""Makes the condition at Arb's current precision, from upper bounds on the constants or from lower ones."""

TIGHT, LOOSE = sp.Rational(1, 10**6), sp.Rational(1, 10**3)
COSTLY_DIGITS, COARSE_DIGITS, MOST_DIGITS = 6, 8, 100
# A condition that holds this many times 16-fold beyond the first guess is followed no further.
MOST_LEAPS = 10


@dataclass(frozen=True)
class Effort:
    digits: int = COARSE_DIGITS
    doublings: int = 3
    most_cells: int = 100_000
    searches: int = 8
    is_costly: bool = False


# More bits do not help floats, and where their errors matter the cells shrink without end.
IN_FLOATS = Effort(doublings=0, most_cells=60)
COSTLY = replace(IN_FLOATS, is_costly=True)
IN_PAIRS = Effort(doublings=0, most_cells=3000)
WITHOUT_SEARCHES = replace(IN_PAIRS, searches=0)


@dataclass(frozen=True)
class LimitSearch:
    """`scale` is a first guess at the limit."""

    conditions: Conditions
    factors: Factors
    scale: sp.Rational
    effort: Effort
    budget: Budget

    def tighten(self, known: Quantity) -> Quantity:
        """No limit lies beyond the steps at which the scheme is defined."""
        cap = self.factors.solvable
        if known.lower < cap.lower:
            known = replace(known, upper=min(known.upper, cap.upper))
            known = (self._with_exact_rates if self.factors.are_exact else self._with_searched_rates)(known)
        _confirm(self.factors, min(known.lower, cap.lower * sp.Rational(63, 64), self.scale * 16**MOST_LEAPS))
        return known if known.lower < cap.lower else cap

    def _with_exact_rates(self, known: Quantity) -> Quantity:
        digits = min(max(self.effort.digits, COARSE_DIGITS), MOST_DIGITS)
        for doubling in range(self.effort.doublings + 1):
            known = self._attempt(known, digits, doubling)
            if known.is_within(TIGHT) or self.budget.spent:
                break
        return known

    def _with_searched_rates(self, known: Quantity) -> Quantity:
        """A nonlinear regime's m_i(δ) is searched for wherever the limit seems to lie."""
        # Without convexity each digit takes many cells, so the last ones wait for the last search.
        digits = COARSE_DIGITS if isinstance(self.factors, ConvexFactors) else 3
        known, cap = self._attempt(known, digits), self.factors.solvable
        widths, stride = [sp.oo, sp.oo], sp.oo
        for _ in range(self.effort.searches):
            is_open = 0 < known.lower < self.scale * 16**MOST_LEAPS and not known.is_within(TIGHT)
            if not is_open or self.budget.spent:
                break
            reached, room = known.lower, known.upper - known.lower
            widths.append(room if known.upper < cap.upper else sp.oo)
            if widths[-1] > widths[-3] * 3 / 4:
                break
            # The lower bounds on m_i extrapolate, so they place the limit better than the upper ones do.
            stride = min(room * 7 / 8, 3 * reached, sp.oo if widths[-1].is_finite else stride)
            guess = _short(reached + stride, stride / 8)
            if not self.factors.search_at(guess, self.budget.share(0.6)):
                break
            known = self._attempt(known, digits := min(digits + 2, COARSE_DIGITS))
            stride = sp.oo if known.lower >= guess else max(known.lower - reached, stride / 16) / 4
        return known if digits == COARSE_DIGITS or known.lower >= cap.lower else self._attempt(known)

    def _attempt(self, known: Quantity, digits: int = COARSE_DIGITS, doubling: int = 0) -> Quantity:
        effort, cap, is_convex = self.effort, self.factors.solvable, isinstance(self.factors, ConvexFactors)
        tolerance = sp.Rational(1, 4 * 10 ** (min(digits, COSTLY_DIGITS) if effort.is_costly else digits))
        search = Search(tolerance, self.budget, effort.most_cells, is_costly=effort.is_costly)
        with precision((bits_for(digits) + 128) << doubling):
            proving, early = self.conditions(True), replace(search, budget=self.budget.share(0.9))
            lower = reach(early, proving, self.scale, cap.lower, known.lower, is_convex)
            if lower >= cap.lower:
                return cap
            disproving = proving if self.factors.are_exact and is_convex else self.conditions(False)
            return Quantity(None, lower, min(search.failing(disproving, lower or self.scale), known.upper))


def reach(
    search: Search,
    condition: Condition,
    scale: sp.Rational,
    cap: sp.Number,
    reached: sp.Rational = sp.S.Zero,
    must_end: bool = False,
) -> sp.Number:
    """Extends a proof for all steps below `reached`, up to `cap`. `scale` is a small step.

    Unless the condition `must_end` by failing, it may hold for ever, which takes a cell without an end.
    """
    leaps = (_short(scale * 16**k, scale) for k in range(1, MOST_LEAPS + 1))
    for last in [cap] if must_end or cap.is_finite else leaps:
        reached = search.covered(condition, reached, reached / 2 or scale, last)
        if reached < last or last == cap:
            break
        if condition.covers(reached, sp.oo):
            return sp.oo
    return reached


def _confirm(factors: Factors, delta: sp.Rational) -> None:
    if delta > 0 and not factors.are_exact:
        with precision(256):
            factors.confirm(delta)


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

    if factors.solvable.compare(delta) != 1:
        reason = say("the implicit equation is shown to have one solution only below {}", factors.solvable)
        return Verdict.undecided(reason)
    step = Quantity.of(delta, 12).upper
    is_proved = probe(True)
    if not is_proved and not factors.are_exact and probe(False) is not False:
        is_proved = factors.search_at(step, budget.share(0.8)) and probe(True)
    if is_proved:
        _confirm(factors, step)
        return Verdict.proved()
    return Verdict.undecided("the condition is not proved at this step")


def without_threshold(criterion: Criterion) -> Criterion:
    if criterion.verdict.is_refuted:
        return criterion
    return replace(criterion, notes=("its threshold has no closed form: give the parameters values",))
