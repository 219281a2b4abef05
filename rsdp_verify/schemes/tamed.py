"""Tamed Euler, whose drift moves the state by less than 1 in a step."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import State
from rsdp_verify.schemes.scheme import STEP, Explicit, Scheme, Stage, norm


@dataclass(frozen=True)
class Tamed(Scheme):
    name = "tamed"
    title = "tamed Euler"
    formula = say("$Y_(k+1) = Y_k + δ b(Y_k, Λ_k)/(1 + δ |b(Y_k, Λ_k)|) + σ(Y_k, Λ_k) ΔW_k$")

    def stages(self, regime: Regime, state: State) -> tuple[Stage, ...]:
        return (Explicit(Regime(tamed(regime.drift, STEP), regime.diffusion)),)


def tamed(drift: tuple[sp.Expr, ...], delta: sp.Expr) -> tuple[sp.Expr, ...]:
    return tuple(b / (1 + delta * norm(drift)) for b in drift)


SCHEME = Tamed
