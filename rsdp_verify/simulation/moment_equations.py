"""The linear equations for the stationary moments of an affine model, solved exactly or in balls.

With z = (x, 1) the coefficients are A_i z and G_ik z, and the unknowns are M_i = E[z zᵀ; Λ = i].
Let D_i M = A_i M + M A_iᵀ + Σ_k G_ik M G_ikᵀ. For each regime j,

    the diffusion has   Σ_i q_ij M_i + D_j M_j = 0,
    the scheme has      Σ_i P_ij (M_i + δ D_i M_i + δ² A_i M_i A_iᵀ) = M_j,   where P = exp(δQ).

In the second, A_i and G_ik are the slopes that the scheme gives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import sympy as sp
from flint import arb_mat, ctx, fmpq_mat

from rsdp_verify.bounds.affine import AffineRegime
from rsdp_verify.chains.enclosed_law import masses_of
from rsdp_verify.exact.balls import to_ball, to_fmpq
from rsdp_verify.exact.matrices import is_rational
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.moments import Number, Operator, Place, Slopes, place, places
from rsdp_verify.schemes.scheme import Scheme


class Unstable(Exception):
    """The second-moment equations do not contract."""


class Imprecise(Exception):
    """The balls are too wide to tell."""


class Solution(NamedTuple):
    first: list[Number]
    second: list[list[Number]]


class MomentEquations:
    def __init__(
        self,
        regimes: Sequence[AffineRegime],
        chain: FiniteChain,
        delta: sp.Expr | None,
        scheme: Scheme = EULER,
    ) -> None:
        self._n, self._chain, self._delta, self._scheme = regimes[0].A.rows, chain, delta, scheme
        self._slopes = [_with_offsets(regime) for regime in regimes]
        constants = [
            *chain.rates,
            *(matrix for A, B in self._slopes for matrix in (A, *B)),
            [delta or sp.S.One],
        ]
        self._is_rational = (delta is None or chain.size == 1) and is_rational(constants)
        self._number: Callable[[sp.Expr], Number] = to_fmpq if self._is_rational else to_ball
        self._matrix = fmpq_mat if self._is_rational else arb_mat

    def _operator(self, exact: Slopes) -> Operator:
        """D_i, or the scheme's map in the brackets."""
        own = exact.mapped(lambda matrix: self._matrix([list(map(self._number, r)) for r in matrix.tolist()]))
        if self._delta is None:
            return own.mapped(self._matrix.transpose).operators()[0]
        step = self._number(self._delta)
        slopes = self._scheme.slopes(own, step)
        if slopes is None:
            raise Imprecise
        first, second = slopes.mapped(self._matrix.transpose).operators()
        keys = dict.fromkeys([*((entry, entry) for entry in places(self._n + 1)), *first, *second])
        return {key: int(key[0] == key[1]) + step * (first[key] + step * second[key]) for key in keys}

    def solve(self) -> Solution:
        """In rationals if the equations are rational, and else at Arb's current precision."""
        n, regimes = self._n, range(self._chain.size)
        mixing = self._matrix([[self._number(q) for q in row] for row in self._chain.rates])
        if self._delta is not None:
            mixing = fmpq_mat([[1]]) if self._is_rational else (mixing * to_ball(self._delta)).exp()
        self._operators = [self._operator(slopes) for slopes in self._slopes]
        law = (to_fmpq(m.exact) if self._is_rational else m.ball() for m in masses_of(self._chain, ctx.dps))
        known = {(i, (n, n)): mass for i, mass in enumerate(law)}
        known |= self._solve_for([(n, a) for a in range(n)], mixing, known)[0]
        moments, test = self._solve_for(places(n), mixing, known)
        # Lyapunov's test: the equations contract exactly if this solution is positive definite.
        minors = [
            self._matrix([[test[i, place(a, b)] for b in range(size)] for a in range(size)]).det()
            for i, size in product(regimes, range(1, n + 1))
        ]
        if not all(minor > 0 for minor in minors):
            raise Unstable if any(minor <= 0 for minor in minors) else Imprecise
        return Solution(
            [sum(known[i, (n, a)] for i in regimes) for a in range(n)],
            [[sum(moments[i, place(a, b)] for i in regimes) for b in range(n)] for a in range(n)],
        )

    def _solve_for(
        self, entries: Sequence[Place], mixing: Any, known: dict[tuple[int, Place], Number]
    ) -> list[dict[tuple[int, Place], Number]]:
        """These entries of every M_i; then the same with the identity for what `known` contributes."""
        regimes = range(self._chain.size)
        rank = {unknown: k for k, unknown in enumerate(product(regimes, entries))}
        system, sides = self._matrix(len(rank), len(rank)), self._matrix(len(rank), 2)

        def add(equation: tuple[int, Place], term: tuple[int, Place], weight: Number) -> None:
            if term in rank:
                system[rank[equation], rank[term]] -= weight
            else:
                sides[rank[equation], 0] += weight * known[term]

        for i, operator in enumerate(self._operators):
            terms = [(to, of, c) for (to, of), c in operator.items() if (i, to) in rank]
            for entry in entries:
                sides[rank[i, entry], 1] = int(entry[0] == entry[1])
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
        return [{unknown: solved[k, side] for unknown, k in rank.items()} for side in (0, 1)]


def _with_offsets(regime: AffineRegime) -> Slopes:
    """The slopes in z = (x, 1)."""
    last = sp.zeros(1, regime.A.rows + 1)
    noises = (B.row_join(s).col_join(last) for B, s in zip(regime.B, regime.s, strict=True))
    return Slopes(regime.A.row_join(regime.a).col_join(last), [G for G in noises if any(G)])
