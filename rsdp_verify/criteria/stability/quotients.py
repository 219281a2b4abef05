"""The functions of the state whose suprema decide stability, written in symbols for b(x) and σ(x)."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.model import Model

ByRegime = tuple[sp.Expr, ...]


class Quotients:
    """`symbols` stand for the entries of `Regime.coefficients`."""

    def __init__(self, model: Model) -> None:
        chain = finite_chain(model)
        n, width = model.dimension, len(model.regimes[0].diffusion[0])
        self._rates, self._count = chain.rates, chain.size
        # No name of a model starts with a space.
        self.symbols = [sp.Symbol(f" {k}", real=True) for k in range(n + n * width)]
        self.x, self.b = sp.Matrix(model.state), sp.Matrix(self.symbols[:n])
        self.sigma, self.square = sp.Matrix(n, width, self.symbols[n:]), self.x.dot(self.x)

    def alike(self, f: sp.Expr) -> ByRegime:
        return (f,) * self._count

    @property
    def slope(self) -> sp.Expr:
        return self.x.dot(self.b) / self.square

    def along(self, tilt: Sequence[sp.Expr]) -> sp.Expr:
        """The slope of σc."""
        return self.x.dot(self.sigma * sp.Matrix(tilt)) / self.square if any(tilt) else sp.S.Zero

    @property
    def drift_growth(self) -> ByRegime:
        return self.alike(self.b.dot(self.b) / self.square)

    @property
    def noise_growth(self) -> ByRegime:
        return self.alike((self.sigma.T * self.sigma).trace() / self.square)

    def radial(self, p: sp.Expr, V: Sequence[sp.Expr] | None = None) -> ByRegime:
        """The f with 𝒜V^(p/2) = p·f·V^(p/2), for V = |x|² by default.

        If V differs between the regimes, that is only an upper bound, and only for p ≤ 2.
        """
        V, found = V or self.alike(self.square), []
        for own, rates in zip(V, self._rates, strict=True):
            gradient = sp.Matrix([own]).jacobian(self.x)
            curvature = (self.sigma.T * gradient.T.jacobian(self.x) * self.sigma).trace()
            jumps = sp.Add(*(q * (other - own) for q, other in zip(rates, V, strict=True)))
            variation = sp.Add(*(entry**2 for entry in gradient * self.sigma / 2))
            drift = (gradient * self.b)[0] / 2 + curvature / 4 + jumps / 2
            found.append(drift / own + (sp.S(p) / 2 - 1) * variation / own**2)
        return tuple(found)


def negated(functions: ByRegime) -> ByRegime:
    return tuple(-f for f in functions)
