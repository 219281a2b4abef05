"""The coefficients of one regime."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.model.language.operations import Symbols, substitute


@dataclass(frozen=True)
class Regime:
    """dX = drift dt + diffusion dW, with n drift entries and n rows of m noise entries.

    In a countable model this is a rule in the index, which applies where `when` holds.
    """

    drift: tuple[sp.Expr, ...]
    diffusion: tuple[tuple[sp.Expr, ...], ...]
    stated_beta: sp.Expr | None = None
    when: Boolean = sp.true
    lyapunov: sp.Expr | None = None

    @property
    def coefficients(self) -> tuple[sp.Expr, ...]:
        return (*self.drift, *(entry for row in self.diffusion for entry in row))

    def mapped(self, change: Callable[[sp.Basic, str], sp.Basic]) -> Regime:
        """The regime with `change(expression, name of its field)` in place of each expression."""
        return Regime(
            tuple(change(entry, "drift") for entry in self.drift),
            tuple(tuple(change(entry, "diffusion") for entry in row) for row in self.diffusion),
            None if self.stated_beta is None else change(self.stated_beta, "beta"),
            change(self.when, "when"),
            None if self.lyapunov is None else change(self.lyapunov, "lyapunov"),
        )

    def substituted(self, values: dict[sp.Symbol, sp.Expr], place: str, state: Symbols = ()) -> Regime:
        return self.mapped(lambda entry, field: substitute(entry, values, f"{place}, {field}", state))
