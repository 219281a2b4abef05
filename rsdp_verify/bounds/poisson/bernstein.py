"""Means in several variables with finite ends and rational coefficients, from the inequality f + 𝒜h ≤ U.

The domain is mapped onto a cube, where h is a polynomial plus some given functions. Without its denominator
the inequality holds if it holds for the Bernstein coefficients on each cell. A linear program suggests h, and
U is then computed in rationals.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import pairwise, product
from math import comb, prod
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly
from scipy.optimize import linprog

from rsdp_verify.bounds.ends import coordinate
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.suprema.sampling import Approximate

Polynomial = Any
"""An element of one of sympy's rings."""

_ROUNDS = ((2, 3), (4, 4), (6, 6))
"""The degree of h in each variable, and the number of cells along it."""
_MOST_ENTRIES = 2_000_000
_MARGIN = 1e-5


def is_rational(A: Generator, f: ByRegime) -> bool:
    """With rational numbers, and with a finite end for each variable."""
    parts = sp.preorder_traversal(sp.Tuple(f, A.drifts, A.covariances, A.chain.rates))
    ends = [[end for end in pair if end.is_finite] for pair in A.domain]
    return all(pair and all(end.is_Rational for end in pair) for pair in ends) and all(
        isinstance(u, sp.Tuple | sp.Add | sp.Mul | sp.Symbol | sp.Rational) or (u.is_Pow and u.exp.is_Integer)
        for u in parts
    )


def rational_bounds(
    A: Generator, f: ByRegime, extras: Sequence[ByRegime], budget: Budget
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Ever narrower ends for ν(f), for every law ν under which the functions `extras` have no mean drift."""
    cube, lower, upper = _Cube(A, [f, *map(A, extras)]), -sp.oo, sp.oo
    for degree, cells in _ROUNDS:
        rows = cube.rows(degree)
        tops = [max(p.degree(k) for row in rows for p in row if p) for k in range(len(A.state))]
        if budget.spent or prod(top * cells + 1 for top in tops) * len(rows) * len(rows[0]) > _MOST_ENTRIES:
            return
        table = np.vstack([np.column_stack([_bernstein(p, tops, cells, float) for p in row]) for row in rows])
        for side in (1, -1):
            if (h := _fitted(table, side, budget.share(0.5))) is not None:
                level = max(_level(row, side, h, tops, cells) for row in rows)
                lower, upper = (lower, min(upper, level)) if side > 0 else (max(lower, -level), upper)
        yield lower, upper


class _Cube:
    """The generator and some functions in variables from −1 to 1, over one denominator in each regime."""

    def __init__(self, A: Generator, functions: Sequence[ByRegime]) -> None:
        self._A, (field, *_) = A, sp.field(A.state, sp.QQ)
        pairs = zip(A.domain.items(), _typical(A), strict=True)
        old = {x: sp.cancel(coordinate(c * (1 + x) / (1 - x), *ends)) for (x, ends), c in pairs}

        def pulled(f: sp.Expr) -> Any:
            return field.from_expr(f.xreplace(old))

        self._ring, axes = field.ring, range(len(old))
        slopes = [
            1 / field.from_expr(value).diff(u) for value, u in zip(old.values(), field.gens, strict=True)
        ]
        self._orders = [*((k,) for k in axes), *product(axes, repeat=2)]
        self._regimes = []
        for i in A.regimes:
            halves = [[pulled(a) / 2 for a in row] for row in A.covariances[i]]
            drifts = (
                (pulled(A.drifts[i][k]) + halves[k][k] * slopes[k].diff(field.gens[k])) * slopes[k]
                for k in axes
            )
            spreads = (halves[j][k] * slopes[j] * slopes[k] for j, k in product(axes, repeat=2))
            ratios = [*drifts, *spreads, field.one, *(pulled(f[i]) for f in functions)]
            common = reduce(lambda a, b: a.lcm(b), (ratio.denom for ratio in ratios))
            common = common.quo_ground(common.coeff(1))
            self._regimes.append([ratio.numer * common.exquo(ratio.denom) for ratio in ratios])

    def rows(self, degree: int) -> list[list[Polynomial]]:
        """For each regime the numerators of 1, of the functions, and of the drift of each part of h."""
        A, gens, count, found = self._A, self._ring.gens, len(self._orders), []
        monomials = [self._ring({powers: 1}) for powers in product(range(degree + 1), repeat=len(gens))]
        for i, numerators in enumerate(self._regimes):
            row = numerators[count:]
            for m in monomials:
                partials = (reduce(lambda p, k: p.diff(gens[k]), order, m) for order in self._orders)
                own = sum(c * p for c, p in zip(numerators, partials, strict=False))
                jumps = (m * row[0] * sp.QQ.convert(A.chain.rates[i][j]) for j in A.regimes)
                row += [jump + own * int(i == j) for j, jump in enumerate(jumps)]
            found.append(row)
        return found


def _typical(A: Generator) -> list[sp.Expr]:
    """Where the mean drift seems to rest, as a power of 2 in each coordinate t > 0. It goes to the centre."""
    drifts, logs = [A.mean(column) for column in zip(*A.drifts, strict=True)], np.zeros(len(A.state))
    places = {x: coordinate(x, *ends) for x, ends in A.domain.items()}
    turns = np.array([-1 if low.is_infinite else 1 for low, _ in A.domain])
    for step in np.geomspace(1, 0.01, 200):
        t = Approximate(dict(zip(A.state, 2 ** logs[:, None], strict=True)))
        at = Approximate({x: t(value) for x, value in places.items()})
        logs += step * turns * np.sign(np.nan_to_num([at(b)[0] for b in drifts]))
    return [sp.Integer(2) ** round(value) for value in logs]


@lru_cache(maxsize=64)
def _to_bernstein(degree: int, cells: int, kind: type) -> Any:
    """From powers to the Bernstein coefficients on all cells, which are shorter near the centre."""
    even = [fmpq(2 * k - cells, cells) for k in range(cells + 1)]
    rows = []
    for a, b in pairwise(u / (2 - abs(u)) for u in even):
        powers = [fmpq_poly([a, b - a]) ** k for k in range(degree + 1)]
        rows += [
            [sum(p[j] * fmpq(comb(m, j), comb(degree, j)) for j in range(m + 1)) for p in powers]
            for m in range(a != -1, degree + 1)
        ]
    return np.array([[kind(c) for c in row] for row in rows])


def _bernstein(p: Polynomial, tops: Sequence[int], cells: int, kind: type) -> Any:
    found: Any = np.full([top + 1 for top in tops], kind(0))
    for powers, c in p.terms():
        found[powers] = kind(fmpq(int(c.numerator), int(c.denominator)))
    for top in tops:
        found = np.tensordot(found, _to_bernstein(top, cells, kind), (0, 1))
    return found.ravel()


def _fitted(table: Any, side: int, budget: Budget) -> Any:
    """The coefficients of h. Where the denominator vanishes, no U could make up for a rounding error."""
    sizes = np.abs(table).max(axis=1)
    table = table[sizes > 1e-11 * sizes.max()]
    table = table / np.abs(table).max(axis=1)[:, None]
    matrix = np.column_stack([-table[:, 0], table[:, 2:]])
    limits = -side * table[:, 1] - _MARGIN * (table[:, 0] < 1e-9)
    options = {"time_limit": budget.remaining, "presolve": False}
    found = linprog(np.eye(1, matrix.shape[1])[0], matrix, limits, bounds=(None, None), options=options).x
    return None if found is None else [sp.QQ(*Fraction(value).as_integer_ratio()) for value in found[1:]]


def _level(
    row: Sequence[Polynomial], side: int, h: Sequence[Any], tops: Sequence[int], cells: int
) -> sp.Expr:
    """A U with side·f + 𝒜h ≤ U in one regime, or ∞. This alone decides."""
    total = sum((p * c for p, c in zip(row[2:], h, strict=True)), side * row[1])
    pairs = list(zip(*(_bernstein(p, tops, cells, fmpq) for p in (total, row[0])), strict=True))
    if any(bottom < 0 or (bottom == 0 and top > 0) for top, bottom in pairs):
        return sp.oo
    return from_fmpq(max(top / bottom for top, bottom in pairs if bottom > 0))
