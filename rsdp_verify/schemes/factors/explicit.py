"""The factors of the Euler–Maruyama step, which is the θ-method with θ = 0.

Its rate is a supremum of rising affine functions of δ, and so is convex and rising.
"""

from __future__ import annotations

import sympy as sp
from flint import arb

from rsdp_verify.schemes.factors.base import ConvexFactors, Setting
from rsdp_verify.schemes.factors.theta import ThetaFactors


class ExplicitFactors(ThetaFactors, ConvexFactors):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, sp.S.Zero)

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        values = {rate: rate.explicit_at(delta, upper) for rate in set(self._rates.values())}
        return [values[rate] for rate in self._rates.values()]
