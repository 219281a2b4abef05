"""A finite chain's means and Perron roots as formulas in the free parameters."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.chains.finite import Bends, FiniteSwitching, Values
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.algebraic import polynomial
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.logic.domain import TIDYING
from rsdp_verify.exact.matrices import (
    adjugate_column,
    characteristic_coefficients,
    determinant,
    has_symbols,
    leading_minors,
    plus_diagonal,
    upper_eigenvalue_of_two,
)
from rsdp_verify.exact.perron.pairs import PerronPair
from rsdp_verify.exact.perron.zero import zero_of_two
from rsdp_verify.exact.quantity import INFINITE, UNKNOWN, Quantity, joint_condition, joint_mark
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.chain import FiniteChain


def has_formulas(values: Values) -> bool:
    return all(value.exact is not None and value.exact is not sp.oo for value in values)


class FreeSwitching(FiniteSwitching):
    """The chain is an irreducible one where `is_model` holds, which `admissible` takes for granted."""

    def __init__(self, chain: FiniteChain, digits: int, admissible: Admissible, is_model: sp.Basic) -> None:
        super().__init__(chain, digits, admissible)
        self._is_model = is_model

    def _of_model(self, value: Quantity) -> Quantity:
        return value.given(self._is_model)

    def _enclosed_law(self) -> None:
        """Formulas need the law's closed form, however long."""

    def mean(self, values: Values) -> Quantity:
        mean = super().mean(values)
        if mean.exact is None or not mean.is_formula:
            return mean
        parts = mean.exact.atoms(sp.Max, sp.Min, sp.Abs, sp.Piecewise, largest_root, sp.CRootOf)
        return mean if parts else Quantity.of(sp.factor(mean.exact), self.digits).following(mean)

    def _rows(self, values: Values, scale: sp.Expr) -> list[list[sp.Expr]]:
        return plus_diagonal(self.chain.rates, [scale * value.exact for value in values])

    def decay_condition(self, values: Values, scale: sp.Expr) -> sp.Basic:
        """−Q − scale·diag values is a nonsingular M-matrix: its leading minors are positive."""
        minors = leading_minors([[-q for q in row] for row in self._rows(values, scale)])
        return sp.And(*(minor > 0 for minor in minors))

    def decays(self, values: Values, name: str, scale: sp.Expr = sp.S.One) -> Verdict:
        if not has_formulas(values):
            return Verdict.undecided("it needs a formula for the rate of each regime")
        if not has_symbols(self._rows(values, scale)):
            return super().decays(values, name, scale)
        mark = joint_mark(value.mark for value in values)
        return self.admissible.holds(self.decay_condition(values, scale), joint_condition(values), mark)

    def _perron_pair(self, values: Values, scale: sp.Expr) -> PerronPair:
        size = self.chain.size
        if not has_formulas(values):
            return PerronPair(UNKNOWN, (Quantity.between(0, 1),) * size)
        rows = self._rows(values, scale)
        if not has_symbols(rows):
            return super()._perron_pair(values, scale)
        if len({value.exact for value in values}) == 1:
            return PerronPair(Quantity.of(scale * values[0].exact, self.digits), (Quantity.of(1),) * size)
        root = (
            upper_eigenvalue_of_two(rows) if size == 2 else largest_root(*characteristic_coefficients(rows))
        )
        # At the Perron root every entry of the adjugate is positive.
        vector = [polynomial(entry, root) for entry in adjugate_column(rows)]
        leaders = self.admissible.without_dominated(vector) if size == 2 else vector
        top = leaders[0] if len(leaders) == 1 else sp.Max(*leaders, evaluate=False)
        return PerronPair(
            Quantity.of(root, self.digits), tuple(Quantity.of(v / top, self.digits) for v in vector)
        )

    def _spread(self, xi: Values) -> Quantity:
        if not any(entry.is_formula for entry in xi):
            return super()._spread(xi)
        entries = [entry.exact for entry in xi if entry.exact != 1]
        least = entries[0] if len(entries) == 1 else sp.Min(*entries, evaluate=False)
        return Quantity.of(sp.Pow(least, -1), self.digits)

    def _decay_limit(self, values: Values, scale: sp.Expr, bends: Bends) -> Quantity | None:
        if not has_formulas(values):
            return None
        admissible = self.admissible
        if not has_symbols([*self._rows(values, scale), bends]):
            return self._zero(values, scale, bends)
        some_positive = sp.Or(
            *(sp.Gt(value.exact, 0) for value in values), *(sp.Gt(bend, 0) for bend in bends)
        )
        exists = admissible.simplified(sp.Lt(self.mean(values).exact, 0))
        if admissible.never(exists):
            return None
        if (self.chain.size == 1 and not bends) or admissible.never(exists & some_positive, TIDYING):
            return INFINITE.given(exists)
        root = self._positive_root(values, scale, bends)
        if not admissible.always(some_positive):
            root = sp.Piecewise((root, some_positive), (sp.oo, True))
        return Quantity.of(root, self.digits).given(exists)

    def _positive_root(self, values: Values, scale: sp.Expr, bends: Bends) -> sp.Expr:
        """The least positive zero of the determinant, whose inverse is the largest zero of its reversal."""
        if self.chain.size == 2 and not bends:
            return sp.expand(zero_of_two(self.chain.rates, [scale * value.exact for value in values]))
        t = sp.Dummy()
        rows = self._rows(values, t * scale)
        rows = plus_diagonal(rows, [t**2 * bend for bend in bends]) if bends else rows
        numerator = sp.numer(sp.together(determinant(rows)))
        terms = sp.Poly(numerator, t).all_coeffs()[-2::-1]
        monic = [sp.factor(term / terms[0]) for term in terms]
        if len(monic) == 2:
            return -1 / monic[1]
        if len(monic) == 3:
            return 2 / (sp.sqrt(sp.factor(monic[1] ** 2 - 4 * monic[2])) - monic[1])
        return 1 / largest_root(*monic)
