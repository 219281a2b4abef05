"""Projected Euler, which follows each Euler step by the projection onto a ball around the origin."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.messages import shown
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.factors.base import PairFactors, Setting, State
from rsdp_verify.schemes.scheme import STEP, Explicit, Mapped, Scheme, Stage, norm


@dataclass(frozen=True)
class Projected(Scheme):
    name = "projected"
    title = "projected Euler"
    formula = say(
        "$Y_(k+1) = Z_k min(1, R/|Z_k|)$, where $Z_k = Y_k + δ b(Y_k, Λ_k) + σ(Y_k, Λ_k) ΔW_k$, "
        "and the radius is $R = δ^(−1/4)$ unless it is given"
    )
    has_euler_factors = True

    radius: sp.Expr | None = None

    def __post_init__(self) -> None:
        if self.radius is not None and sign(self.radius) != 1:
            raise InputError("radius", f"{shown(self.radius)} is not positive", "Give a number, such as 10.")

    def radius_at(self, delta: sp.Expr) -> sp.Expr:
        """By default δ times the squared slope of a cubic drift stays bounded on the ball."""
        return delta ** sp.Rational(-1, 4) if self.radius is None else self.radius

    def stages(self, regime: Regime, state: State) -> tuple[Stage, ...]:
        excess = sp.Max(1, norm(state) / self.radius_at(STEP), evaluate=False)
        return Explicit(regime), Mapped(tuple(x / excess for x in state))

    def factors(self, setting: Setting) -> PairFactors | None:
        """The projection brings no two points further apart, and fixes the origin."""
        return EULER.factors(setting)


SCHEME = Projected
