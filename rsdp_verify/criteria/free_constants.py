"""The constants of a finite model as formulas in its free parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Hypothesis
from rsdp_verify.criteria.paper.symbols import spare_exponent_name
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.matrices import (
    adjugate_column,
    characteristic_coefficients,
    determinant,
    has_symbols,
    leading_minors,
    plus_diagonal,
    polynomial,
    upper_eigenvalue_of_two,
)
from rsdp_verify.exact.perron.pairs import PerronPair
from rsdp_verify.exact.perron.zero import zero_of_two
from rsdp_verify.exact.quantity import INFINITE, UNKNOWN, Quantity, joint_condition, maximum
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.model import Model


class FreeConstants(Constants):
    """Verdicts speak of all admissible parameter values, or carry the condition under which they hold."""

    def __init__(
        self, model: Model, p: sp.Expr | None, digits: int, budget: Budget, bounds: tuple[RegimeBounds, ...]
    ) -> None:
        super().__init__(model, p, digits, budget)
        own = sp.And(*(symbol > 0 for symbol in _extra_symbols(p, model)))
        self.assumed = Domain(model.assumptions & own, budget)
        self.is_model = well_posed(model, self.assumed)
        self.domain = Domain(self.assumed.assumptions & self.is_model.holds_when, budget)
        if self.is_model.is_proved:
            self.domain = self.assumed
        self.bounds = tuple(regime.mapped(self._tidy) for regime in bounds)

    def _tidy(self, value: Quantity) -> Quantity:
        if value.condition is not None and self.domain.always(value.condition):
            value = replace(value, condition=None)
        return replace(value, exact=self.domain.without_abs(value.exact)) if value.is_formula else value

    def _formula(self, exact: sp.Expr, condition: sp.Basic | None) -> Quantity:
        return replace(Quantity.of(exact, self.digits), condition=None if condition is sp.true else condition)

    @property
    def preconditions(self) -> list[Hypothesis]:
        statement = "the model is defined, and Q is an irreducible generator"
        return [] if self.is_model.is_proved else [Hypothesis("well_posed", statement, self.is_model)]

    @cached_property
    def stationary(self) -> tuple[Quantity, ...]:
        return tuple(self._formula(mass, self.is_model.holds_when) for mass in self.chain.stationary())

    @cached_property
    def symbolic_p(self) -> Quantity | None:
        p = sp.Symbol(spare_exponent_name(self.model), real=True)
        if not self._has_formulas:
            return None
        in_range = Domain(self.domain.assumptions & (p > 0), self.budget).simplified(self._eta_condition(p))
        return Quantity(p, None, None, condition=(p > 0) & (p < 1) & in_range)

    @property
    def has_numeric_steps(self) -> bool:
        return not has_symbols(self.chain.rates) and all(
            regime is not None and not any(matrix.free_symbols for matrix in (regime.A, *regime.B))
            for regime in self.affine
        )

    @property
    def _has_formulas(self) -> bool:
        return self.has_finite_beta and all(beta.exact is not None for beta in self.beta)

    def average(self, values: Sequence[Quantity]) -> Quantity:
        mean = super().average(values)
        if mean.exact is None or not mean.is_formula:
            return mean
        parts = mean.exact.atoms(sp.Max, sp.Min, sp.Abs, sp.Piecewise, largest_root, sp.CRootOf)
        return mean if parts else self._formula(sp.factor(mean.exact), mean.condition)

    def largest(self, values: Sequence[Quantity]) -> Quantity:
        top = maximum(self._tidy(value) for value in values)
        if not (top.is_formula and isinstance(top.exact, sp.Max)):
            return top
        kept = self.domain.without_dominated(top.exact.args)
        return self._formula(kept[0] if len(kept) == 1 else sp.Max(*kept, evaluate=False), top.condition)

    def settle(self, verdict: Verdict) -> Verdict:
        if verdict.condition is not None:
            return self.domain.classify(verdict.condition)
        if verdict.sufficient is not None:
            settled = self.domain.classify(verdict.sufficient)
            return settled if settled.is_proved else replace(verdict, sufficient=settled.condition)
        return verdict

    def has_sign(self, value: Quantity, wanted: int, name: str) -> Verdict:
        if value.exact is None or not (value.is_formula or value.condition is not None):
            return super().has_sign(value, wanted, name)
        return self._where_valid(value.exact > 0 if wanted > 0 else value.exact < 0, value.condition)

    def _where_valid(self, statement: sp.Basic, validity: sp.Basic | None) -> Verdict:
        """A statement about formulas that are known to be right only under `validity`."""
        if validity is None or self.domain.always(validity):
            return self.domain.classify(statement)
        reason = f"the constants are known only where {condition_text(validity)}"
        return self.settle(replace(Verdict.undecided(reason), sufficient=statement & validity))

    def _rows(self, p: sp.Expr) -> list[list[sp.Expr]]:
        return plus_diagonal(self.chain.rates, [p / 2 * beta.exact for beta in self.beta])

    def _eta_condition(self, p: sp.Expr) -> sp.Basic:
        """η_p > 0 says that −Q_p is a nonsingular M-matrix: its leading minors are positive."""
        return sp.And(*(minor > 0 for minor in leading_minors([[-q for q in row] for row in self._rows(p)])))

    def _is_numeric(self, p: sp.Expr) -> bool:
        return not any(entry.free_symbols for row in self._rows(p) for entry in row)

    def eta_is_positive(self, p: sp.Expr, name: str) -> Verdict:
        if not self._has_formulas:
            return Verdict.undecided("it needs a formula for each β_i")
        if self._is_numeric(p):
            return super().eta_is_positive(p, name)
        return self._where_valid(self._eta_condition(p), joint_condition(self.beta))

    def perron_pair(self, p: sp.Expr) -> PerronPair:
        size, validity = self.chain.size, joint_condition([*self.beta, *self.stationary])
        if not self._has_formulas:
            return PerronPair(UNKNOWN, (Quantity.between(0, 1),) * size)
        if self._is_numeric(p) and validity is None:
            return super().perron_pair(p)
        if len({beta.exact for beta in self.beta}) == 1:
            return PerronPair(self._formula(p / 2 * self.beta[0].exact, validity), (Quantity.of(1),) * size)
        rows = self._rows(p)
        root = (
            upper_eigenvalue_of_two(rows) if size == 2 else largest_root(*characteristic_coefficients(rows))
        )
        # At the Perron root every entry of the adjugate is positive.
        vector = [polynomial(entry, root) for entry in adjugate_column(rows)]
        leaders = vector
        if size == 2:
            leaders = self.domain.without_dominated(vector)
        top = leaders[0] if len(leaders) == 1 else sp.Max(*leaders, evaluate=False)
        return PerronPair(
            self._formula(root, validity), tuple(self._formula(v / top, validity) for v in vector)
        )

    def spread(self, xi: Sequence[Quantity]) -> Quantity:
        if not any(entry.is_formula for entry in xi):
            return super().spread(xi)
        entries = [entry.exact for entry in xi if entry.exact != 1]
        least = entries[0] if len(entries) == 1 else sp.Min(*entries, evaluate=False)
        return self._formula(sp.Pow(least, -1), joint_condition(xi))

    @cached_property
    def p0(self) -> Quantity | None:
        if not self._has_formulas:
            return None
        validity = joint_condition([*self.beta, *self.stationary])
        if self._is_numeric(sp.S.One):
            number = self._p0_at(self.beta)
            return number and replace(number, condition=validity)
        some_positive = sp.Or(*(sp.Gt(beta.exact, 0) for beta in self.beta))
        if self.domain.never(some_positive):
            return replace(INFINITE, condition=validity)
        exists = self.domain.simplified(sp.Lt(self.mean_beta.exact, 0) | ~some_positive)
        if self.domain.never(exists):
            return None
        condition = exists if validity is None else exists & validity
        if self.domain.never(exists & some_positive, TIDYING) or self.chain.size == 1:
            return replace(INFINITE, condition=condition)
        root = self._positive_root()
        if not self.domain.always(some_positive):
            root = sp.Piecewise((root, some_positive), (sp.oo, True))
        return self._formula(root, condition)

    def _positive_root(self) -> sp.Expr:
        """p₀ is the least positive zero of det Q_p, so 1/p₀ is the largest zero of its reversal."""
        if self.chain.size == 2:
            return sp.expand(zero_of_two(self.chain.rates, [sp.S.Half * beta.exact for beta in self.beta]))
        p = sp.Dummy()
        numerator = sp.numer(sp.together(determinant(self._rows(p))))
        terms = sp.Poly(numerator, p).all_coeffs()[-2::-1]
        monic = [sp.factor(term / terms[0]) for term in terms]
        if len(monic) == 2:
            return -1 / monic[1]
        if len(monic) == 3:
            return 2 / (sp.sqrt(sp.factor(monic[1] ** 2 - 4 * monic[2])) - monic[1])
        return 1 / largest_root(*monic)


def _extra_symbols(p: sp.Expr | None, model: Model) -> set[sp.Symbol]:
    return set() if p is None else set(p.free_symbols) - set(model.free_symbols)
