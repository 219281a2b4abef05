"""The generator 𝒜V(x, i) = ⟨b, ∇V⟩ + ½ tr(σσᵀ∇²V) + Σ_j q_ij V(x, j) of a model with a finite chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement

import sympy as sp

from rsdp_verify.exact.enclose.expressions import derivative, multiplied_out, standard
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.domain import Box
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.model import Model

Vector = tuple[sp.Expr, ...]
Matrix = tuple[Vector, ...]
ByRegime = tuple[sp.Expr, ...]
"""A function of the state and the regime, or a number for each regime. Regimes count from 0."""
Change = Callable[[sp.Expr], sp.Expr]


@dataclass(frozen=True)
class Generator:
    """Every expression, taken or given, is in the searches' `standard` form.

    The formulas hold where the coefficients are defined and the function is twice differentiable. Nothing
    here checks either.
    """

    domain: Box
    chain: FiniteChain
    drifts: tuple[Vector, ...]
    noises: tuple[Matrix, ...]

    @classmethod
    def of(cls, model: Model) -> Generator:
        return cls(
            model.domain,
            finite_chain(model),
            tuple(tuple(map(standard, regime.drift)) for regime in model.regimes),
            tuple(tuple(tuple(map(standard, row)) for row in regime.diffusion) for regime in model.regimes),
        )

    @property
    def state(self) -> tuple[sp.Symbol, ...]:
        return self.domain.state

    @property
    def regimes(self) -> range:
        return range(self.chain.size)

    @cached_property
    def covariances(self) -> tuple[Matrix, ...]:
        """σσᵀ in each regime."""
        return tuple(tuple(tuple(dot(u, v) for v in sigma) for u in sigma) for sigma in self.noises)

    def is_numeric(self, *functions: object) -> bool:
        """Whether there is no free parameter in it, or in these functions."""
        parts = sp.Tuple(*functions, self.drifts, self.noises, self.chain.rates, self.domain.ends)
        return bool(parts.free_symbols <= set(self.state))

    def restricted(self, state: Sequence[sp.Symbol], change: Change = lambda f: f) -> Generator:
        """That of some of the variables. The `change` of their coefficients must remove the others."""
        kept = [self.state.index(x) for x in state]
        drifts = tuple(tuple(change(b[k]) for k in kept) for b in self.drifts)
        noises = tuple(tuple(tuple(map(change, sigma[k])) for k in kept) for sigma in self.noises)
        return Generator(Box(tuple(state), tuple(self.domain[k] for k in kept)), self.chain, drifts, noises)

    def in_coordinates(self, box: Box, new: Sequence[sp.Expr], change: Change) -> Generator:
        """That of the functions `new`, by Itô's formula. `change` puts in the variables of the box."""
        drifts = tuple(tuple(change(self.within(i, f)) for f in new) for i in self.regimes)
        noises = tuple(
            tuple(
                tuple(change(dot(slopes, g)) for g in zip(*sigma, strict=True))
                for slopes in map(self.gradient, new)
            )
            for sigma in self.noises
        )
        return Generator(box, self.chain, drifts, noises)

    def in_each_regime(self, functions: Iterable[sp.Expr], first: int = 0) -> list[ByRegime]:
        """Each function in one regime, from the `first` on, with 0 in the others."""
        return [tuple(f * int(i == j) for j in self.regimes) for f in functions for i in self.regimes[first:]]

    def noise_size(self, i: int) -> sp.Expr:
        """‖σ‖², the trace of σσᵀ."""
        return sp.Add(*(row[k] for k, row in enumerate(self.covariances[i])))

    def gradient(self, f: sp.Expr) -> Vector:
        return tuple(derivative(f, x) for x in self.state)

    def within(self, i: int, f: sp.Expr) -> sp.Expr:
        """L_i f = ⟨b, ∇f⟩ + ½ tr(σσᵀ∇²f), the drift of f while the chain rests in regime i."""
        return _drift(f, self.state, self.drifts[i], self.covariances[i])

    def variation(self, i: int, f: sp.Expr) -> sp.Expr:
        """Γ_i f = |σᵀ∇f|², the rate of the quadratic variation of f."""
        slopes = self.gradient(f)
        return dot([dot(row, slopes) for row in self.covariances[i]], slopes)

    def jumps(self, i: int, V: Sequence[sp.Expr]) -> sp.Expr:
        """Σ_j q_ij V_j."""
        return dot(self.chain.rates[i], [value - V[i] for value in V])

    def __call__(self, V: Sequence[sp.Expr]) -> ByRegime:
        return tuple(self.within(i, V[i]) + self.jumps(i, V) for i in self.regimes)

    def mean(self, rates: Sequence[sp.Expr]) -> sp.Expr:
        """Σ μ_i λ_i."""
        return sp.Add(*(mu * rate for mu, rate in zip(self.chain.stationary(), rates, strict=True)))

    def corrector(self, rates: Sequence[sp.Expr]) -> ByRegime:
        """The w with Qw = Σμλ − λ and w_1 = 0. If L_i F ≤ λ_i, then 𝒜(F + w) ≤ Σμλ."""
        if len(set(rates)) == 1:
            return (sp.S.Zero,) * len(rates)
        gaps = sp.Matrix([self.mean(rates) - rate for rate in rates[1:]])
        return (sp.S.Zero, *sp.Matrix(self.chain.rates)[1:, 1:].LUsolve(gaps))


@lru_cache(maxsize=1024)
def _drift(f: sp.Expr, state: tuple[sp.Symbol, ...], b: Vector, covariance: Matrix) -> sp.Expr:
    """Several theorems ask for the same one, and regimes are often alike."""
    slopes = [derivative(f, x) for x in state]
    rows = zip(covariance, slopes, strict=True)
    return dot(b, slopes) + sp.Add(*(dot(row, [derivative(s, x) for x in state]) / 2 for row, s in rows))


def drivers(needed: Iterable[sp.Basic], equations: Mapping[sp.Symbol, object]) -> list[sp.Symbol]:
    """The needed variables, and those that drive them. Together they form a model of their own."""
    found = set(needed)
    for _ in equations:
        found |= sp.Tuple(*(own for x, own in equations.items() if x in found)).free_symbols
    return [x for x in equations if x in found]


def monomials(state: Sequence[sp.Symbol], degree: int) -> list[sp.Expr]:
    """Those of the degrees from 1 to this, the lowest first."""
    return [sp.Mul(*p) for k in range(degree) for p in combinations_with_replacement(state, k + 1)]


def dot(u: Sequence[sp.Expr], v: Sequence[sp.Expr]) -> sp.Expr:
    """Factors cancel before the products are multiplied out, as in x(1 − x) · 1/(1 − x)."""
    return sp.Add(*(multiplied_out(standard(a * b)) for a, b in zip(u, v, strict=True) if a != 0 and b != 0))
