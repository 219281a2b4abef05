"""What every scheme declares. A step is a list of stages, each of which moves the state Y."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple

import sympy as sp

from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import Factors, Setting, State
from rsdp_verify.schemes.moments import Number, Slopes

STEP = sp.Dummy("δ", dummy_index=0, positive=True)
"""The step size, wherever the expressions of a stage depend on it."""


class Explicit(NamedTuple):
    """Y becomes Y + δ drift(Y) + diffusion(Y) ΔW."""

    coefficients: Regime


class Implicit(NamedTuple):
    """Y becomes the Z with Z = Y + δ drift(Z)."""

    drift: tuple[sp.Expr, ...]


class Mapped(NamedTuple):
    """Y becomes image(Y)."""

    image: tuple[sp.Expr, ...]


Stage = Explicit | Implicit | Mapped


@dataclass(frozen=True)
class Scheme(ABC):
    """A subclass is a frozen dataclass, whose fields are its options."""

    name: ClassVar[str]
    """What the user types."""
    title: ClassVar[str]
    """What a sentence calls it."""
    formula: ClassVar[str]
    """Its step, for readers."""
    has_euler_factors: ClassVar[bool] = False
    """Whether Euler–Maruyama's one-step factors bound its own."""
    solves_first: ClassVar[bool] = False
    """Whether it solves for the drift before it adds the noise."""

    @property
    def implicit_share(self) -> sp.Rational:
        """The share θ of the drift that a step solves for."""
        return sp.S.Zero

    @abstractmethod
    def stages(self, regime: Regime, state: State) -> tuple[Stage, ...]:
        """One step, from a time at which the chain is in `regime`."""

    def slopes(self, own: Slopes, delta: Number) -> Slopes | None:
        """Those with which an explicit step moves an affine regime as this one does; None if none do."""
        return None

    def factors(self, setting: Setting) -> Factors | None:
        """None if no bounds on its one-step factors are known."""
        return None

    def factors_at(self, setting: Setting, delta: sp.Expr) -> Factors | None:
        """Sharper bounds for that one step, which need only locally Lipschitz coefficients."""
        return None

    @property
    def options(self) -> dict[str, sp.Expr]:
        """Those that have a value."""
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}

    @property
    def label(self) -> str:
        """The title with the options."""
        values = [say("{} = {}", name, value) for name, value in self.options.items()]
        return say("{} ({})", self.title, joined(values, ", ")) if values else self.title


def norm(vector: tuple[sp.Expr, ...]) -> sp.Expr:
    entries = [entry for entry in vector if entry != 0]
    return sp.Abs(entries[0], evaluate=False) if len(entries) == 1 else sp.sqrt(sum(e**2 for e in entries))
