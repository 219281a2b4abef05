"""Backward Euler, which takes the drift at the end of the step. It is the θ-method with θ = 1."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.scheme import Explicit, Implicit, Scheme, Stage, State


@dataclass(frozen=True)
class Backward(Scheme):
    name = "backward"
    title = "backward Euler"
    formula = say("$Y_(k+1) = Y_k + δ b(Y_(k+1), Λ_k) + σ(Y_k, Λ_k) ΔW_k$")

    def stages(self, regime: Regime, state: State) -> tuple[Stage, ...]:
        return Explicit(Regime((sp.S.Zero,) * len(state), regime.diffusion)), Implicit(regime.drift)


SCHEME = Backward
