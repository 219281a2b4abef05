"""Backward Euler, which takes the drift at the end of the step. It is the θ-method with θ = 1."""

from __future__ import annotations

from dataclasses import dataclass

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.schemes.implicit import ImplicitScheme


@dataclass(frozen=True)
class Backward(ImplicitScheme):
    name = "backward"
    title = "backward Euler"
    formula = say("$Y_(k+1) = Y_k + δ b(Y_(k+1), Λ_k) + σ(Y_k, Λ_k) ΔW_k$")


SCHEME = Backward
