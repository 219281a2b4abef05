"""A scheme that the package does not know."""

from dataclasses import dataclass

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.scheme import Explicit, Scheme


@dataclass(frozen=True)
class Lazy(Scheme):
    name = "lazy"
    title = "the lazy method"
    formula = say("$Y_(k+1) = Y_k + ½ δ b(Y_k, Λ_k) + σ(Y_k, Λ_k) ΔW_k$")

    def stages(self, regime, state):
        return (Explicit(Regime(tuple(b / 2 for b in regime.drift), regime.diffusion)),)
