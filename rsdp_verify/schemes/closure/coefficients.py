"""An affine drift and a quadratic σσᵀ, as polynomials whose coefficients may be of any arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp

from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.moments import Number

Monomial = tuple[int, ...]
"""The numbers of its variables, in order and with repeats. So its length is its degree."""
Polynomial = dict[Monomial, Number]

HIGHEST_DEGREE = 200


def monomials(dimension: int, degree: int) -> list[Monomial]:
    return list(combinations_with_replacement(range(dimension), degree))


def products(pairs: Iterable[tuple[Polynomial, Polynomial]]) -> Polynomial:
    """Σ pq."""
    total: Polynomial = {}
    for p, q in pairs:
        for left, u in p.items():
            for right, v in q.items():
                key = tuple(sorted(left + right))
                total[key] = total[key] + u * v if key in total else u * v
    return total


def polynomial_of(f: sp.Expr, state: Sequence[sp.Symbol]) -> Polynomial | None:
    """None unless it is written as one, with sums, products and whole powers."""
    if f.free_symbols.isdisjoint(state):
        return {} if f == 0 else {(): f}
    if f.is_Symbol:
        return {(state.index(f),): sp.S.One}
    is_power = f.is_Pow and f.exp.is_Integer and 0 < f.exp <= HIGHEST_DEGREE
    if not (is_power or f.is_Add or f.is_Mul):
        return None
    parts = [polynomial_of(part, state) for part in ([f.base] * int(f.exp) if is_power else f.args)]
    found: Polynomial = {(): sp.S.One}
    if any(part is None for part in parts):
        return None
    if f.is_Add:
        return _tidied(products((found, part) for part in parts if part))
    for part in parts:
        found = products([(found, part or {})])
    return _tidied(found)


def _tidied(p: Polynomial) -> Polynomial:
    return {
        key: c for key, value in p.items() if (c := value if value.is_Atom else sp.expand_mul(value)) != 0
    }


def degree_of(p: Polynomial) -> int:
    return max(map(len, p), default=0)


@dataclass(frozen=True)
class Closure:
    """By regime: the drift of each variable, and the entry of σσᵀ for each pair of them."""

    domain: Box
    chain: FiniteChain
    drifts: list[list[Polynomial]]
    covariances: list[Polynomial]
    """The values are polynomials too, and a pair that is left out has 0."""

    @classmethod
    def of(cls, regimes: Sequence[Regime], chain: object, domain: Box) -> Closure | None:
        """None if the equations do not close. That the coefficients are defined is not checked."""
        if not isinstance(chain, FiniteChain):
            return None
        drifts = [[polynomial_of(b, domain.state) for b in regime.drift] for regime in regimes]
        if any(b is None or degree_of(b) > 1 for row in drifts for b in row):
            return None
        covariances = [dict(_covariances(regime, domain.state)) for regime in regimes]
        if any(a is None or degree_of(a) > 2 for table in covariances for a in table.values()):
            return None
        return cls(domain, chain, [[b or {} for b in row] for row in drifts], covariances)

    @property
    def constants(self) -> set[sp.Expr]:
        parts = [*(b for row in self.drifts for b in row), *(a for t in self.covariances for a in t.values())]
        return {*(c for part in parts for c in part.values()), *(q for row in self.chain.rates for q in row)}

    def unknowns(self, order: int) -> int:
        """The number of moments of this order, by regime."""
        return self.chain.size * int(sp.binomial(len(self.domain) + order - 1, order))


def _covariances(regime: Regime, state: Sequence[sp.Symbol]) -> Iterator[tuple[Monomial, Polynomial | None]]:
    """A product of roots may be a polynomial where it is defined, as √x·√x is."""
    rows = [
        {k: (s, polynomial_of(s, state)) for k, s in enumerate(row) if s != 0} for row in regime.diffusion
    ]
    for j, k in monomials(len(state), 2):
        pairs = [(rows[j][noise], rows[k][noise]) for noise in rows[j].keys() & rows[k].keys()]
        if any(p is None or q is None for (_, p), (_, q) in pairs):
            yield (j, k), polynomial_of(sp.expand(sp.Add(*(u * v for (u, _), (v, _) in pairs))), state)
        elif pairs:
            yield (j, k), _tidied(products((p or {}, q or {}) for (_, p), (_, q) in pairs))
