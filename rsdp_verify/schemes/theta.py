"""The stochastic θ-method, which takes the share θ of the drift at the end of the step."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.messages import shown
from rsdp_verify.schemes.implicit import ImplicitScheme


@dataclass(frozen=True)
class Theta(ImplicitScheme):
    name = "theta"
    title = "the θ-method"
    formula = say("$Y_(k+1) = Y_k + δ (θ b(Y_(k+1), Λ_k) + (1 − θ) b(Y_k, Λ_k)) + σ(Y_k, Λ_k) ΔW_k$")

    theta: sp.Expr = sp.S.Half

    def __post_init__(self) -> None:
        if not (self.theta.is_Rational and 0 <= self.theta <= 1):
            cause = f"{shown(self.theta)} is not a rational number from 0 to 1"
            raise InputError("theta", cause, "Give the implicit share of the drift, such as 1/2.")

    @property
    def implicit_share(self) -> sp.Rational:
        return self.theta


SCHEME = Theta
