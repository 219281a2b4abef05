"""An irreducible Markov chain on finitely many regimes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.generator import Entries, Rates, is_zero, validated_rates
from rsdp_verify.model.language.definedness import without_sign
from rsdp_verify.model.language.values import as_list, exact_expression
from rsdp_verify.model.limits import MAX_REGIMES, require_at_most
from rsdp_verify.model.messages import counted, quoted, shown
from rsdp_verify.model.stationary import stationary_law


@dataclass(frozen=True, init=False)
class FiniteChain:
    """`rates[i][j]` is the rate from regime i + 1 to regime j + 1; each row sums to 0."""

    rates: Rates

    def __init__(self, generator: object) -> None:
        object.__setattr__(self, "rates", validated_rates(generator_entries(generator, {})))

    @classmethod
    def from_entries(cls, entries: Entries) -> FiniteChain:
        """From entries that are exact already."""
        chain = object.__new__(cls)
        object.__setattr__(chain, "rates", validated_rates(entries))
        return chain

    @property
    def size(self) -> int:
        return len(self.rates)

    def stationary(self) -> tuple[sp.Expr, ...]:
        return self._stationary

    @cached_property
    def _stationary(self) -> tuple[sp.Expr, ...]:
        return stationary_law(self.rates)

    def detailed_balance(self) -> Verdict:
        """Whether μ_i q_ij = μ_j q_ji for all i and j, that is, whether the chain is reversible."""
        mu, q = self.stationary(), self.rates
        open_gaps = []
        for i in range(self.size):
            for j in range(i + 1, self.size):
                if q[i][j] is sp.S.Zero and q[j][i] is sp.S.Zero:
                    continue
                gap = _imbalance(mu[i], q[i][j], mu[j], q[j][i])
                if is_zero(gap):
                    continue
                flows = f"μ_{i + 1} q_{i + 1},{j + 1} and μ_{j + 1} q_{j + 1},{i + 1}"
                if gap.is_number and sign(gap) is not None:
                    return Verdict.refuted(f"{flows} differ", witness={"i": i + 1, "j": j + 1})
                open_gaps.append(gap)
        if not open_gaps:
            return Verdict.proved("μ_i q_ij = μ_j q_ji for all i and j")
        reason = f"it needs {shown(open_gaps[0], 200)} = 0"
        if any(gap.is_number for gap in open_gaps):
            return Verdict.undecided(f"{reason}, which could not be decided")
        return Verdict.undecided(reason, sp.And(*(sp.Eq(gap, 0) for gap in open_gaps)))


def _imbalance(mu_i: sp.Expr, q_ij: sp.Expr, mu_j: sp.Expr, q_ji: sp.Expr) -> sp.Expr:
    """An expression that is zero exactly where μ_i q_ij = μ_j q_ji."""
    if mu_i.is_Rational and mu_j.is_Rational and q_ij.is_Rational and q_ji.is_Rational:
        return sp.Integer(mu_i.p * q_ij.p * mu_j.q * q_ji.q != mu_j.p * q_ji.p * mu_i.q * q_ij.q)
    gap = mu_i * q_ij - mu_j * q_ji
    return gap if gap.is_number else without_sign(sp.numer(sp.cancel(gap)).as_content_primitive()[1])


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "auto"


def generator_entries(generator: object, names: Mapping[str, sp.Expr]) -> Entries:
    """A square matrix of exact entries, with None for "auto"."""
    if isinstance(generator, FiniteChain):
        return generator.rates
    rows = as_list(generator)
    if not rows:
        cause = f"{quoted(generator)} is not a matrix"
        raise InputError("generator", cause, "Give a list of rows, such as [[-1, 1], [2, -2]], or [[0]].")
    require_at_most(len(rows), MAX_REGIMES, "regimes", "generator")
    return tuple(_row_entries(row, i, len(rows), names) for i, row in enumerate(rows))


def _row_entries(row: object, i: int, size: int, names: Mapping[str, sp.Expr]) -> tuple[sp.Expr | None, ...]:
    place, values = f"generator, row {i + 1}", as_list(row)
    if values is None:
        raise InputError(
            place, f"{quoted(row)} is not a list", "Give a list of rows, such as [[-1, 1], [2, -2]]."
        )
    if len(values) != size:
        cause = (
            f"it has {counted(len(values), 'entry', 'entries')}, but the matrix has {counted(size, 'row')}"
        )
        remedy = "A generator is square, with one row and one column a regime."
        raise InputError(
            place, cause, remedy + " Write decimals with a point, not a comma." * (len(values) > size)
        )
    entries: list[sp.Expr | None] = []
    for j, value in enumerate(values):
        if is_auto(value):
            if i != j:
                cause = '"auto" stands off the diagonal'
                raise InputError(f"{place}, column {j + 1}", cause, "Give this rate; 0 means no jump.")
            entries.append(None)
        else:
            entries.append(exact_expression(value, names, f"{place}, column {j + 1}"))
    return tuple(entries)
