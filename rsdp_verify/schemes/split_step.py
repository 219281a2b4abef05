"""Split-step backward Euler: an implicit step of the drift, and then the noise at the point reached."""

from __future__ import annotations

from dataclasses import dataclass

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.schemes.implicit import ImplicitScheme


@dataclass(frozen=True)
class SplitStep(ImplicitScheme):
    name = "split_step"
    title = "split-step backward Euler"
    formula = say("$Y_(k+1) = Z_k + σ(Z_k, Λ_k) ΔW_k$, where $Z_k = Y_k + δ b(Z_k, Λ_k)$")
    solves_first = True


SCHEME = SplitStep
