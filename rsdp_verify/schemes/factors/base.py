"""What a scheme tells the criteria about its one-step factors m(δ), and their rates r = (m − 1)/δ.

A step in regime j that follows one in regime i multiplies the mean square of a gap by at most m_ij(δ).
All bounds are balls at Arb's current precision.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import sympy as sp
from flint import arb

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.regime import Regime

State = tuple[sp.Symbol, ...]


class Gauge(Enum):
    """Whose mean square the factors multiply."""

    GAP = auto()
    """The gap of two paths, wherever they are."""
    FAR = auto()
    """The state, in the limit far out."""
    ORIGIN = auto()
    """The state, wherever it is. The coefficients must vanish at 0."""


class Setting(NamedTuple):
    """Locally Lipschitz regimes, each with its β and the Lipschitz constant ℓ of its drift."""

    regimes: Sequence[Regime]
    state: State
    constants: Sequence[tuple[Quantity, Quantity]]
    worker: Worker
    budget: Budget
    gauge: Gauge = Gauge.GAP
    radius: sp.Rational | None = None
    """Of a ball around 0 in which every step starts."""
    tilts: Sequence[Sequence[sp.Expr]] = ()
    """By regime, a c for which the mean square is taken as if ΔW had the mean −2δc."""


class Factors(ABC):
    are_exact = False
    """Whether the upper and the lower bounds agree."""
    solvable: Quantity = INFINITE
    """The scheme is defined at every step below this, and the bounds speak of those steps alone."""

    @abstractmethod
    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        """Tightens the bounds near that step. False if there was nothing to search for."""

    def confirm(self, delta: sp.Rational) -> None:  # noqa: B027
        """Holds the searched bounds at that step against the coefficients as written. May raise a fault."""

    def evidence(self) -> dict[int, dict[sp.Rational, sp.Number]]:
        """For a certificate: by the regime's place, the upper bounds on r that the searches proved."""
        return {}


class ConvexFactors(Factors):
    """Factors m_j that do not depend on the earlier regime, and whose rates are convex and rising in δ."""

    @abstractmethod
    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        """An upper or a lower bound on each rate."""


class PairFactors(Factors):
    """Nothing is assumed of how they depend on δ. A bound that is not finite says nothing."""

    in_pairs: bool
    """If false, m_ii may stand for every m_ij in a product along the chain."""

    @abstractmethod
    def above(self, i: int, j: int, start: sp.Rational, end: sp.Number, power: int) -> arb:
        """A c with m_ij(δ) ≤ 1 + δ^power·c from `start` to `end`. The power is 1 or 0; or 0 or −1 up to ∞."""

    @abstractmethod
    def below(self, i: int, j: int, delta: sp.Rational) -> arb:
        """A lower bound on the rate."""
