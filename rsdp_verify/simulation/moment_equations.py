"""The linear equations for the stationary moments of an affine model, solved exactly or in balls.

With z = (x, 1) the coefficients are A_i z and G_ik z, and the unknowns are M_i = E[z zᵀ; Λ = i].
Let D_i M = A_i M + M A_iᵀ + Σ_k G_ik M G_ikᵀ. For each regime j,

    the diffusion has   Σ_i q_ij M_i + D_j M_j = 0,
    the scheme has      Σ_i P_ij (M_i + δ D_i M_i + δ² A_i M_i A_iᵀ) = M_j,   where P = exp(δQ).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import sympy as sp
from flint import arb_mat, ctx, fmpq_mat

from rsdp_verify.bounds.affine import AffineRegime
from rsdp_verify.chains.enclosed_law import masses_of
from rsdp_verify.exact.balls import to_ball, to_fmpq
from rsdp_verify.model.chain import FiniteChain

Number = Any  # flint's fmpq or arb
Entry = tuple[int, int]  # of a symmetric matrix, on or above the diagonal
Operator = dict[tuple[Entry, Entry], sp.Expr]


class Unstable(Exception):
    """The second-moment equations do not contract."""


class Imprecise(Exception):
    """The balls are too wide to tell."""


class Solution(NamedTuple):
    first: list[Number]
    second: list[list[Number]]


class MomentEquations:
    def __init__(self, regimes: Sequence[AffineRegime], chain: FiniteChain, delta: sp.Expr | None) -> None:
        self._n, self._chain, self._delta = regimes[0].A.rows, chain, delta
        self._operators = [_operator(regime, delta) for regime in regimes]
        constants = [
            *(q for row in chain.rates for q in row),
            *(c for o in self._operators for c in o.values()),
        ]
        self._is_rational = (delta is None or chain.size == 1) and all(c.is_Rational for c in constants)
        self._number: Callable[[sp.Expr], Number] = to_fmpq if self._is_rational else to_ball
        self._matrix = fmpq_mat if self._is_rational else arb_mat

    def solve(self) -> Solution:
        """In rationals if the equations are rational, and else at Arb's current precision."""
        n, regimes = self._n, range(self._chain.size)
        mixing = self._matrix([[self._number(q) for q in row] for row in self._chain.rates])
        if self._delta is not None:
            mixing = fmpq_mat([[1]]) if self._is_rational else (mixing * to_ball(self._delta)).exp()
        law = (to_fmpq(m.exact) if self._is_rational else m.ball() for m in masses_of(self._chain, ctx.dps))
        known = {(i, (n, n)): mass for i, mass in enumerate(law)}
        known |= self._solve_for([(a, n) for a in range(n)], mixing, known)[0]
        moments, test = self._solve_for(list(combinations_with_replacement(range(n), 2)), mixing, known)
        # Lyapunov's test: the equations contract exactly if this solution is positive definite.
        minors = [
            self._matrix([[test[i, _entry(a, b)] for b in range(size)] for a in range(size)]).det()
            for i, size in product(regimes, range(1, n + 1))
        ]
        if not all(minor > 0 for minor in minors):
            raise Unstable if any(minor <= 0 for minor in minors) else Imprecise
        return Solution(
            [sum(known[i, (a, n)] for i in regimes) for a in range(n)],
            [[sum(moments[i, _entry(a, b)] for i in regimes) for b in range(n)] for a in range(n)],
        )

    def _solve_for(
        self, entries: Sequence[Entry], mixing: Any, known: dict[tuple[int, Entry], Number]
    ) -> list[dict[tuple[int, Entry], Number]]:
        """These entries of every M_i; then the same with the identity for what `known` contributes."""
        regimes = range(self._chain.size)
        place = {unknown: k for k, unknown in enumerate(product(regimes, entries))}
        system, sides = self._matrix(len(place), len(place)), self._matrix(len(place), 2)

        def add(equation: tuple[int, Entry], term: tuple[int, Entry], weight: Number) -> None:
            if term in place:
                system[place[equation], place[term]] -= weight
            else:
                sides[place[equation], 0] += weight * known[term]

        for i, operator in enumerate(self._operators):
            terms = [(to, of, self._number(c)) for (to, of), c in operator.items() if (i, to) in place]
            for entry in entries:
                sides[place[i, entry], 1] = int(entry[0] == entry[1])
            if self._delta is None:
                for to, of, weight in terms:
                    add((i, to), (i, of), weight)
                for j, entry in product(regimes, entries):
                    add((j, entry), (i, entry), mixing[i, j])
            else:
                for j, (to, of, weight) in product(regimes, terms):
                    add((j, to), (i, of), mixing[i, j] * weight)
                for entry in entries:
                    add((i, entry), (i, entry), -1)
        try:
            solved = system.solve(sides)
        except ZeroDivisionError:
            raise Unstable if self._is_rational else Imprecise from None
        return [{unknown: solved[k, side] for unknown, k in place.items()} for side in (0, 1)]


def _entry(a: int, b: int) -> Entry:
    return min(a, b), max(a, b)


def _operator(regime: AffineRegime, delta: sp.Expr | None) -> Operator:
    """D_i, or the scheme's map in the brackets: the weight of each entry of M in each entry of its image."""
    drift = regime.A.row_join(regime.a).todok()
    noises = [slopes.row_join(offset).todok() for slopes, offset in zip(regime.B, regime.s, strict=True)]
    identity = sp.eye(regime.A.rows + 1).todok()
    scale = sp.S.One if delta is None else delta
    products = [
        (scale, drift, identity),
        (scale, identity, drift),
        *((scale, g, g) for g in noises),
    ]
    if delta is not None:
        products += [(sp.S.One, identity, identity), (delta**2, drift, drift)]
    operator: Operator = defaultdict(lambda: sp.S.Zero)
    for weight, left, right in products:
        for ((a, c), u), ((b, d), v) in product(left.items(), right.items()):
            if a <= b:
                operator[(a, b), _entry(c, d)] += weight * u * v
    return operator
