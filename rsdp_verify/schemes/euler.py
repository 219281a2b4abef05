"""The Euler–Maruyama scheme."""

from __future__ import annotations

from dataclasses import dataclass

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import PairFactors, Setting, State
from rsdp_verify.schemes.factors.explicit import ExplicitFactors
from rsdp_verify.schemes.scheme import Explicit, Scheme, Stage


@dataclass(frozen=True)
class Euler(Scheme):
    name = "euler"
    title = "Euler–Maruyama"
    formula = say("$Y_(k+1) = Y_k + δ b(Y_k, Λ_k) + σ(Y_k, Λ_k) ΔW_k$")
    has_euler_factors = is_linear = True

    def stages(self, regime: Regime, state: State) -> tuple[Stage, ...]:
        return (Explicit(regime),)

    def factors(self, setting: Setting) -> PairFactors:
        return ExplicitFactors(setting)


SCHEME = Euler
EULER = Euler()
