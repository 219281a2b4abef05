"""Whether the state 0 is an equilibrium."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.bounds.affine import all_zero
from rsdp_verify.criteria.criterion import in_every_regime
from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def rests_at_zero(model: Model) -> Verdict:
    """That b(0) = σ(0) = 0 in every regime."""
    origin = dict.fromkeys(model.state, sp.S.Zero)

    def vanishes(regime: Regime) -> Verdict:
        try:
            values = [substitute(entry, origin, "the state 0") for entry in regime.coefficients]
        except InputError:
            return Verdict.undecided(say("$b(0)$ or $σ(0)$ could not be evaluated"))
        return all_zero(values, say("$b(0)$ or $σ(0)$ is not 0"))

    return in_every_regime(map(vanishes, model.regimes))
