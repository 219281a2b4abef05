"""Exact solutions of Poisson's equation f + 𝒜h = c, by comparing the coefficients of like terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.exact.enclose.expressions import multiplied_out


class Identity(NamedTuple):
    """f + 𝒜h = mean, wherever none of the denominators is 0."""

    mean: sp.Expr
    h: ByRegime
    denominators: frozenset[sp.Expr]


def identity(A: Generator, f: ByRegime, basis: Sequence[ByRegime]) -> Identity | None:
    """With a combination h of the basis, in which the first functions that serve are taken."""
    columns = [(sp.S.One,) * len(f), *map(A, basis), f]
    rows = defaultdict[tuple[int, sp.Expr], list[sp.Expr]](lambda: [sp.S.Zero] * len(columns))
    for k, column in enumerate(columns):
        for i, value in enumerate(column):
            for shape, c in terms(value, A.state).items():
                rows[i, shape][k] = c
    # Constants such as √2 count as further symbols, so the solution is one wherever it is defined.
    matrix = DomainMatrix.from_list_sympy(len(rows), len(columns), list(rows.values()), composite=True)
    reduced, pivots = matrix.to_field().to_sparse().rref()
    solution = dict(zip(pivots, reduced[:, -1].to_Matrix(), strict=False))
    if len(columns) - 1 in pivots or sp.Tuple(*solution.values()).has(sp.zoo, sp.nan):
        return None
    h = tuple(-sp.Add(*(w * basis[k - 1][i] for k, w in solution.items() if k)) for i in A.regimes)
    denominators = frozenset(sp.denom(sp.together(w)) for w in solution.values())
    return Identity(sp.factor(solution[0]), h, denominators)


@lru_cache(maxsize=4096)
def terms(f: sp.Expr, state: tuple[sp.Symbol, ...]) -> Mapping[sp.Expr, sp.Expr]:
    """f as a sum of functions of the state, each with its constant coefficient."""
    found = defaultdict[sp.Expr, sp.Expr](lambda: sp.S.Zero)
    for term in sp.Add.make_args(multiplied_out(f)):
        factors = [sp.factor_terms(u.base) ** u.exp if _is_divisor(u) else u for u in sp.Mul.make_args(term)]
        constant, shape = sp.Mul(*factors).as_independent(*state, as_Add=False)
        found[shape] += constant
    return {shape: constant for shape, constant in found.items() if constant != 0}


def _is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.base.is_Add)
