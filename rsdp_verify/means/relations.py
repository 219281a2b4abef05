"""Exact means from exact solutions of Poisson's equation: if f + 𝒜h is a constant, π(f) is that constant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.criteria.recurrence.functions.integrable import is_integrable
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.exact.enclose.intervals import constant_span, span
from rsdp_verify.exact.signs import sign
from rsdp_verify.schemes.closure.coefficients import degree_of, monomials, polynomial_of

_MOST_UNKNOWNS = 120


class Relation(NamedTuple):
    h: ByRegime
    value: sp.Expr
    condition: sp.Basic
    """On the free parameters: no denominator vanishes."""


def relation(A: Generator, f: ByRegime, budget: Budget) -> Relation | None:
    """One with π(𝒜h) = 0 proved. h is a polynomial, plus logarithms and powers at the finite ends."""
    basis = list(_basis(A, f))
    if len(basis) * len(f) > _MOST_UNKNOWNS:
        return None
    functions = [tuple(g * int(j in (0, i)) for i in A.regimes) for g in basis for j in A.regimes]
    weights = _solution(A, [(-sp.S.One,) * len(f), *map(A, functions)], f)
    if weights is None or sp.Tuple(*weights).has(sp.zoo, sp.nan):
        return None
    h = tuple(sp.Add(*(w * g[i] for w, g in zip(weights[1:], functions, strict=True))) for i in A.regimes)
    parts = [*f, *(A.variation(i, h[i]) for i in A.regimes), *(sp.expand(value - h[0]) for value in h)]
    parts = parts[len(f) :] if all(_is_nonnegative(value, A) for value in f) else parts
    if not all(_is_integrable(A, g, budget) for g in dict.fromkeys(parts)):
        return None
    denominators = {sp.denom(sp.factor(w)) for w in weights}
    if not all(d.free_symbols or sign(d) for d in denominators):
        return None
    return Relation(h, sp.factor(weights[0]), sp.And(*(sp.Ne(d, 0) for d in denominators if d.free_symbols)))


def _basis(A: Generator, f: ByRegime) -> Iterator[sp.Expr]:
    """From the plainest on, since the first ones that serve are taken."""
    polynomials = [polynomial_of(value, A.state) for value in f]
    yield from (sp.S.One, *map(sp.log, A.domain.constraints))
    for degree in range(1, max(2 if p is None else degree_of(p) for p in polynomials) + 2):
        yield from (sp.Mul(*(A.state[k] for k in alpha)) for alpha in monomials(len(A.state), degree))
    yield from (g**-k for g in A.domain.constraints for k in (1, 2))


def _solution(A: Generator, columns: list[ByRegime], f: ByRegime) -> list[sp.Expr] | None:
    """Weights with f + Σ weight·column = 0 term by term, or None."""
    rows = defaultdict[tuple[int, sp.Expr], list[sp.Expr]](lambda: [sp.S.Zero] * (len(columns) + 1))
    for k, column in enumerate([*columns, f]):
        for i, value in enumerate(column):
            for term in sp.Add.make_args(multiplied_out(value)):
                factor, shape = term.as_independent(*A.state, as_Add=False)
                rows[i, shape if factor else sp.S.One][k] += factor
    matrix = DomainMatrix.from_list_sympy(len(rows), len(columns) + 1, list(rows.values()), composite=True)
    reduced, pivots = matrix.to_field().to_sparse().rref()
    if len(columns) in pivots:
        return None
    found = dict(zip(pivots, reduced.to_Matrix()[:, -1], strict=False))
    return [-found.get(k, sp.S.Zero) for k in range(len(columns))]


def _is_nonnegative(f: sp.Expr, A: Generator) -> bool:
    if any(end.free_symbols for ends in A.domain for end in ends):
        return False
    return span(f, {x: (constant_span(a)[0], constant_span(b)[1]) for x, (a, b) in A.domain.items()})[0] >= 0


def _is_integrable(A: Generator, g: sp.Expr, budget: Budget) -> bool:
    if not g.has(*A.state):
        return True
    everything = sp.Tuple(g, A.drifts, A.noises, A.chain.rates, A.domain.ends)
    return everything.free_symbols <= set(A.state) and is_integrable(A, g, budget).is_proved
