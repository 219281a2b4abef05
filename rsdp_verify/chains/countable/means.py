"""Means under the stationary law: in closed form where that is geometric, and otherwise enclosed."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from functools import cached_property

import sympy as sp

from rsdp_verify.chains.countable.law import Law, enclose_law
from rsdp_verify.chains.countable.product_form import GeometricLaw, geometric_law
from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.chains.countable.recurrence import DriftFunction
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import Bracket, upper_bound
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.reasons import say

FORMULA_DIGITS = 9
HIGHEST_POWER = 32


class Means:
    """For a positive recurrent chain. One whose rates have free parameters comes without a drift function."""

    def __init__(self, rates: Rates, drift: DriftFunction | None, digits: int, budget: Budget) -> None:
        self.rates, self.drift, self.digits, self.budget = rates, drift, digits, budget
        self._laws: dict[int, Law | None] = {}

    @cached_property
    def geometric(self) -> GeometricLaw | None:
        return geometric_law(self.rates)

    def law(self, digits: int) -> Law:
        if digits not in self._laws and self.drift is not None:
            self._laws[digits] = enclose_law(self.rates, self.drift, digits, self.budget.share(0.15))
        if (law := self._laws.get(digits)) is None:
            raise Undecided("no bound on the tail of the stationary law was found")
        return law

    def mass(self, k: int) -> Quantity:
        if self.geometric is not None:
            return Quantity.of(self.geometric.mass_at(k), self.digits)
        return self.of(Bracket.of(Sequence.indicator([Run(k, k)], self.rates.index)))

    def of(self, f: Bracket) -> Quantity:
        """With free parameters, a formula or `Undecided`."""
        low, high = self.ends(f)
        if low == high:
            return Quantity.of(high, self.digits)
        if low.free_symbols or high.free_symbols:
            raise Undecided("the mean has no closed form")
        return Quantity.between(low, high, self.digits)

    def ends(self, f: Bracket) -> Span:
        """Bounds on Σ μ_i f_i, which are formulas if parameters are free."""
        if f.is_exact:
            return self._span(f.upper)
        return self._span(f.lower)[0], self._span(f.upper)[1]

    def _span(self, f: Sequence) -> Span:
        if infinite := {expr for _, expr in f.pieces} & {sp.oo, -sp.oo}:
            return min(infinite), max(infinite)
        if not (f.parameters or self.rates.parameters):
            return self._numeric_span(f)
        centre = radius = sp.S.Zero
        for factor, part in separated(f).items():
            if not self._has_finite_mean(part):
                raise Undecided("a term is not shown to have a finite mean")
            low, high = self._numeric_span(part)
            if low != high:
                if not (low.is_finite and high.is_finite):
                    return -sp.oo, sp.oo
                low, high = (
                    sp.Rational(round_down(low, FORMULA_DIGITS)),
                    sp.Rational(round_up(high, FORMULA_DIGITS)),
                )
            centre += factor * (high if low == high else (low + high) / 2)
            radius += abs(factor) * (high - low) / 2
        return centre - radius, centre + radius

    def _numeric_span(self, f: Sequence) -> Span:
        if not (formula := f.formula()).has(f.index):
            return formula, formula
        if self.geometric is not None:
            with suppress(Undecided):
                return (self.geometric.mean(f),) * 2
            for side, g in ((sp.oo, f), (-sp.oo, -f)):
                if g.limit_points()[0] is not -sp.oo and self.is_infinite(g):
                    return side, side
        try:
            law = self.law(self.digits)
        except Undecided:
            if self.rates.parameters or not f.is_bounded():
                raise
            return -upper_bound(-f), upper_bound(f)
        return -law.upper_mean(-f), law.upper_mean(f)

    def is_finite(self, f: Sequence) -> bool:
        """True only if Σ μ_i |f_i| < ∞ is proved."""
        if any(expr.is_infinite for _, expr in f.pieces):
            return False
        return all(map(self._has_finite_mean, separated(f).values()))

    def is_infinite(self, f: Sequence) -> bool:
        """True only if Σ μ_i f_i = ∞ is proved, for an f that is bounded below."""
        if any(expr is sp.oo for _, expr in f.pieces):
            return True
        if self.geometric is None or f.parameters or self.rates.parameters:
            return False
        terms = self.geometric.weights * f * f.index
        return any(sign(Sequence(f.index, (tail,)).limit_points()[0]) == 1 for tail in terms.tails)

    def _has_finite_mean(self, f: Sequence) -> bool:
        if f.is_bounded() or (self.drift is not None and (f / self.drift.descent).is_bounded()):
            return True
        if self.geometric is None:
            return False
        if self.rates.parameters:
            return f.map(lambda expr: expr / f.index**HIGHEST_POWER).is_bounded()
        return (self.geometric.weights * f.map(lambda expr: expr * f.index**2)).is_bounded()


def is_bounded(f: Sequence) -> bool:
    """True only if it is proved, at every value of the parameters."""
    is_finite = not any(expr.is_infinite for _, expr in f.pieces)
    return is_finite and all(part.is_bounded() for part in separated(f).values())


def separated(f: Sequence) -> dict[sp.Expr, Sequence]:
    """f as a sum of factors in the free parameters, each times a sequence without any."""
    if not f.parameters:
        return {sp.S.One: f}
    parts: dict[sp.Expr, dict[Run, sp.Expr]] = defaultdict(lambda: {run: sp.S.Zero for run, _ in f.pieces})
    for run, expr in f.pieces:
        expr = expr.xreplace({f.index: sp.Integer(run.first)}) if run.is_single else expr
        for term in sp.Add.make_args(sp.expand(expr, power_exp=False, log=False)):
            own, factor = sp.factor_terms(term).as_independent(*f.parameters, as_Add=False)
            if factor.has(f.index):
                raise Undecided(say("a free parameter cannot be separated from {} in {}", f.index, factor))
            parts[factor][run] += own
    return {factor: Sequence.from_pieces(f.index, own.items()) for factor, own in parts.items()}
