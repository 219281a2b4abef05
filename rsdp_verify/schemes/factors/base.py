"""What a scheme tells the criteria about its one-step factors m(δ), and their rates r = (m − 1)/δ.

A step in regime j that follows one in regime i multiplies the mean square of a gap by at most m_ij(δ).
All bounds are balls at Arb's current precision.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from flint import arb

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.regime import Regime

State = tuple[sp.Symbol, ...]


class Setting(NamedTuple):
    """Locally Lipschitz regimes, each with its β and the Lipschitz constant ℓ of its drift."""

    regimes: Sequence[Regime]
    state: State
    constants: Sequence[tuple[Quantity, Quantity]]
    worker: Worker


class Factors(ABC):
    are_exact = False
    """Whether the upper and the lower bounds agree."""

    @abstractmethod
    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        """Tightens the bounds near that step. False if there was nothing to search for."""

    def evidence(self) -> dict[int, dict[sp.Rational, sp.Number]]:
        """For a certificate: by the regime's place, the upper bounds on r that the searches proved."""
        return {}


class ConvexFactors(Factors):
    """Factors m_j that do not depend on the earlier regime, and whose rates are convex and rising in δ."""

    @abstractmethod
    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        """An upper or a lower bound on each rate."""
