"""What every scheme declares. A step is a list of stages, each of which moves the state Y."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.matrices import determinant
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import PairFactors, Setting, State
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
    is_linear: ClassVar[bool] = False
    """Whether it is a θ-method, with the noise before or after the equation, and so keeps a model affine."""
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
        """Those with which an explicit step moves a linear regime near 0 as this one does.

        None if the step's equation may be singular.
        """
        return own

    def multiplier(self, a: sp.Expr, w: sp.Expr, delta: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The mean and variance of that step's factor on the line, for the slopes a and √w."""
        solved = 1 - self.implicit_share * delta * a
        return (solved + delta * a) / solved, delta * w / solved**2

    def volume(self, A: sp.Matrix, delta: sp.Expr) -> sp.Expr:
        """The determinant of that step for the slope A, without noise."""
        solved = A**0 - self.implicit_share * delta * A
        return determinant((solved + delta * A).tolist()) / determinant(solved.tolist())

    def change_beyond(self, own: Slopes, start: sp.Rational, W: arb_mat) -> arb_mat:
        """Encloses what any step from `start` on adds to the form W, over a positive function of the step."""
        return W * arb.nan()

    def factors(self, setting: Setting) -> PairFactors | None:
        """None if no bounds on its one-step factors are known."""
        return None

    def radius_at(self, delta: sp.Expr) -> sp.Expr | None:
        """Of a ball around 0 in which every step ends, if there is one."""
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
