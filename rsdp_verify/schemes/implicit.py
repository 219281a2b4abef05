"""What the schemes that solve an equation in each step have in common."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from flint import arb_mat

from rsdp_verify.exact.balls import hull, to_ball
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import Gauge, Setting, State
from rsdp_verify.schemes.factors.theta import ThetaFactors, couples_regimes
from rsdp_verify.schemes.moments import Number, Slopes
from rsdp_verify.schemes.scheme import Explicit, Implicit, Scheme, Stage


@dataclass(frozen=True)
class ImplicitScheme(Scheme):
    """One stage solves for the share θ of the drift. The other adds the rest of it, and the noise."""

    is_linear = True

    @property
    def implicit_share(self) -> sp.Rational:
        return sp.S.One

    def stages(self, regime: Regime, state: State) -> tuple[Stage, ...]:
        theta = self.implicit_share
        explicit = Explicit(Regime(tuple((1 - theta) * b for b in regime.drift), regime.diffusion))
        implicit = [Implicit(tuple(theta * b for b in regime.drift))] if theta else []
        return (*implicit, explicit) if self.solves_first else (explicit, *implicit)

    def slopes(self, own: Slopes, delta: Number) -> Slopes | None:
        theta = self.implicit_share
        try:
            inverse = (own.A**0 - own.A * delta * theta.p / theta.q).inv()
        except ZeroDivisionError:
            return None
        return Slopes(inverse * own.A, [B * inverse if self.solves_first else inverse * B for B in own.B])

    def factors(self, setting: Setting) -> ThetaFactors:
        return ThetaFactors(setting, self.implicit_share, self.solves_first)

    def couples_regimes(self, model: Model) -> bool:
        """Whether the factor of a step depends on the regime before it too."""
        arguments = model.regimes, model.state, self.implicit_share, Gauge.GAP, model.chain.indices
        return not self.solves_first and couples_regimes(*arguments)

    def change_beyond(self, own: Slopes, start: sp.Rational, W: arb_mat) -> arb_mat:
        """With τ = 1/δ and K = (τ − θA)⁻¹, a step adds Kᵀ(τ(AᵀW + WA) + (1 − 2θ)AᵀWA)K and τ times the terms
        of the noise. That is divided by τ at θ = 1/2.
        """
        A, theta, tau = own.A, self.implicit_share, hull(sp.S.Zero, 1 / start)
        if not own.B and all(entry.is_zero() for entry in A.entries()):
            return A
        K = (A**0 * tau - A * to_ball(theta)).solve(A**0, nonstop=True)
        drift, noises = K * A, [B * K if self.solves_first else K * B for B in own.B]
        mixed = K.transpose() * W * drift
        change = sum((G.transpose() * W * G for G in noises), mixed + mixed.transpose())
        squares = drift.transpose() * W * drift * to_ball(1 - 2 * theta)
        return change if 2 * theta == 1 else change * tau + squares
