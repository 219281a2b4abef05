"""A regime's coefficients and their Jacobians, and the suprema that they pose."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.enclose.expressions import derivative, standard, with_common_exponentials
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.lifting import cancelled
from rsdp_verify.exact.suprema.problem import Problem, Rows
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime

State = tuple[sp.Symbol, ...]


@dataclass(frozen=True)
class Field:
    """`noise` lists all the entries of σ, since only its Frobenius norm matters."""

    domain: Box
    drift: tuple[sp.Expr, ...]
    noise: tuple[sp.Expr, ...]
    scales: tuple[sp.Expr, ...] = ()
    """If given, the true state is these multiples of `state`, plus a shift."""

    @property
    def state(self) -> State:
        return self.domain.state

    def highest(self, *functions: sp.Expr) -> Problem:
        """The supremum over the domain of the largest of some functions."""
        return Problem.of(*functions, constraints=self.domain.constraints)

    def _jacobian(self, entries: Sequence[sp.Expr]) -> Rows:
        axes = list(zip(self.state, self.scales or [1] * len(self.state), strict=True))
        return tuple(tuple(cancelled(derivative(entry, x)) / scale for x, scale in axes) for entry in entries)

    @cached_property
    def J(self) -> Rows:
        return self._jacobian(self.drift)

    @cached_property
    def S(self) -> Rows:
        """The Jacobians of σ's columns, stacked, without the rows that are zero."""
        return tuple(row for row in self._jacobian(self.noise) if any(entry != 0 for entry in row))

    @property
    def energy(self) -> sp.Expr:
        """2⟨x,b⟩ + ‖σ‖²."""
        return sp.Add(
            *(2 * x * b for x, b in zip(self.state, self.drift, strict=True)), *(s * s for s in self.noise)
        )

    def gram(self, drift: sp.Expr | int, noise: sp.Expr | int, symmetric: int = 0) -> Problem:
        """λ_max of drift·JᵀJ + noise·ΣSᵀS + symmetric·(J + Jᵀ)."""
        indices = range(len(self.state))
        linear = tuple(tuple(symmetric * (self.J[i][j] + self.J[j][i]) for j in indices) for i in indices)
        rows = [
            (sp.S(weight), row)
            for weight, part in ((drift, self.J), (noise, self.S))
            if weight
            for row in part
        ]
        return Problem(
            linear,
            tuple(row for _, row in rows),
            tuple(weight for weight, _ in rows),
            self.domain.constraints,
        )

    @property
    def monotonicity(self) -> Problem:
        return self.gram(drift=0, noise=1, symmetric=1)


def enclosure(value: Quantity) -> Supremum:
    """A numeric constant in the form that the searches take."""
    return Supremum(value.lower, value.upper) if value.exact is None else Supremum(value.exact, value.exact)


@lru_cache(maxsize=1024)
def field_of(regime: Regime, state: State, domain: Box | None = None) -> Field:
    """Without a domain, on the whole space."""
    entries = [with_common_exponentials(standard(entry)) for entry in regime.coefficients]
    return Field(
        domain or Box.whole_space(state),
        tuple(entries[: len(state)]),
        tuple(entry for entry in entries[len(state) :] if entry != 0),
    )


@dataclass(frozen=True)
class Task:
    """One regime, with what the model says beside it."""

    regime: Regime
    domain: Box
    stated_L: sp.Expr | None
    digits: int
    assumptions: sp.Basic
    known: RegimeBounds | None = dataclasses.field(default=None, compare=False)

    @property
    def state(self) -> State:
        return self.domain.state

    @property
    def field(self) -> Field:
        return field_of(self.regime, self.state, self.domain)

    @property
    def has_free_parameters(self) -> bool:
        parts = (*self.regime.coefficients, *self.domain.constraints)
        return any(not part.free_symbols <= set(self.state) for part in parts)
