"""The equations for m_i(α) = E[x^α; Λ = i], order by order.

A linear step takes y to a normal law with the mean y + δβ(y) and the covariance δc(y). Let D_i x^α be the
change of the mean of x^α in one step, over δ. With Φ = (exp(δQ) − I)/δ, one step adds δ times

    Σ_i Φ_ij m_i(α) + Σ_i (I + δΦ)_ij m_i(D_i x^α)

to m_j(α). At δ = 0 this is the rate of change for the diffusion, so it needs no equations of its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import product

import sympy as sp

from rsdp_verify.schemes.closure.arithmetics import Arithmetic, Rows
from rsdp_verify.schemes.closure.coefficients import Closure, Monomial, Polynomial, monomials, products
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.moments import Number
from rsdp_verify.schemes.scheme import Scheme

Unknown = tuple[int, Monomial]


class Equations:
    """Those of the diffusion, unless a step is given. A singular matrix raises `ZeroDivisionError`."""

    def __init__(
        self, closure: Closure, numbers: Arithmetic, delta: Number = None, scheme: Scheme = EULER
    ) -> None:
        self.closure, self.numbers, self.regimes = closure, numbers, range(closure.chain.size)
        self.zero, self.one = numbers.number(sp.S.Zero), numbers.number(sp.S.One)
        self.is_diffusion, self.delta = delta is None, self.zero if delta is None else delta
        self._Q = [list(map(numbers.number, row)) for row in closure.chain.rates]
        self._mixing = self._Q if delta is None else numbers.mixing(self._Q, delta)
        self._steps = [self._step(i, scheme) for i in self.regimes]
        self._changes: dict[Unknown, Polynomial] = {(i, ()): {} for i in self.regimes}
        self._solved: dict[int, dict[Unknown, Number]] = {}

    def converted(self, p: Polynomial) -> Polynomial:
        return {key: self.numbers.number(c) for key, c in p.items()}

    def _step(self, i: int, scheme: Scheme) -> tuple[list[Polynomial], dict[Monomial, Polynomial]]:
        """β and c."""
        b = list(map(self.converted, self.closure.drifts[i]))
        a = {pair: self.converted(entry) for pair, entry in self.closure.covariances[i].items()}
        if self.is_diffusion or not scheme.implicit_share:
            return b, a
        axes, share = range(len(b)), self.numbers.number(scheme.implicit_share) * self.delta
        identity = [[self.one * int(j == k) for k in axes] for j in axes]
        left = [[identity[j][k] - share * b[j].get((k,), self.zero) for k in axes] for j in axes]
        R = self.numbers.solve(left, identity)
        beta = [products(({(): R[j][k]}, b[k]) for k in axes) for j in axes]
        if scheme.solves_first:
            moved = [self._moved((k,), beta[k]) for k in axes]
            return beta, {pair: self._composed(entry, moved) for pair, entry in a.items()}
        both = {**a, **{pair[::-1]: entry for pair, entry in a.items()}}
        pairs = monomials(len(b), 2)
        return beta, {
            (j, k): products(({(): R[j][r] * R[k][s]}, e) for (r, s), e in both.items()) for j, k in pairs
        }

    def _moved(self, alpha: Monomial, change: Polynomial) -> Polynomial:
        """x^α plus δ times the change."""
        return (
            {alpha: self.one}
            if self.is_diffusion
            else products([({(): self.one}, {alpha: self.one}), ({(): self.delta}, change)])
        )

    def _composed(self, p: Polynomial, values: Sequence[Polynomial]) -> Polynomial:
        """For a polynomial of degree 2 at most."""
        one: Polynomial = {(): self.one}
        factors = {key: [*(values[k] for k in key), one, one] for key in p}
        return products((products([({(): p[key]}, u)]), v) for key, (u, v, *_) in factors.items())

    def change(self, i: int, alpha: Monomial) -> Polynomial:
        """D_i x^α, by Stein's identity E[Y_k g(Y)] = E[Y_k] E[g(Y)] + Σ_l cov(Y_k, Y_l) E[∂_l g(Y)]."""
        if (i, alpha) not in self._changes:
            (beta, c), rest, k = self._steps[i], alpha[:-1], alpha[-1]
            terms: list[tuple[Polynomial, Polynomial]] = [
                ({(k,): self.one}, self.change(i, rest)),
                (beta[k], self._moved(rest, self.change(i, rest))),
            ]
            for j, count in Counter(rest).items():
                lower = rest[: rest.index(j)] + rest[rest.index(j) + 1 :]
                entry = {key: value * count for key, value in c.get((j, k), {}).items()}
                terms.append((entry, self._moved(lower, self.change(i, lower))))
            self._changes[i, alpha] = products(terms)
        return self._changes[i, alpha]

    def unknowns(self, *orders: int) -> list[Unknown]:
        return [u for k in orders for u in product(self.regimes, monomials(len(self.closure.domain), k))]

    def matrix(self, rows: Sequence[Unknown], columns: Sequence[Unknown]) -> Rows:
        """The weight of each of the columns in the change of each of the rows."""
        place, found = {unknown: k for k, unknown in enumerate(columns)}, []
        for j, alpha in rows:
            found.append(row := [self.zero] * len(columns))
            for i in self.regimes:
                if (i, alpha) in place:
                    row[place[i, alpha]] += self._mixing[i][j]
                if i == j or not self.is_diffusion:
                    weight = self.delta * self._mixing[i][j] + int(i == j)
                    for key, c in self.change(i, alpha).items():
                        if (i, key) in place:
                            row[place[i, key]] += weight * c
        return found

    def block(self, order: int) -> Rows:
        return self.matrix(self.unknowns(order), self.unknowns(order))

    def system(self, order: int) -> tuple[Rows, Rows]:
        """The matrix and the right side for the stationary moments of this order."""
        if not order:
            rows = [[self.one] * len(self._Q), *map(list, list(zip(*self._Q, strict=True))[1:])]
            return rows, [[self.one * int(i == 0)] for i in self.regimes]
        unknowns, lower = self.unknowns(order), self.unknowns(*range(order))
        # An order that is not needed may have no unique solution.
        terms = (
            [(c, u) for c, u in zip(row, lower, strict=True) if not _is_zero(c)]
            for row in self.matrix(unknowns, lower)
        )
        return self.block(order), [[-sum((c * self.moment(*u) for c, u in row), self.zero)] for row in terms]

    def solution(self, order: int) -> dict[Unknown, Number]:
        """The stationary moments of this order, provided that they are finite."""
        if order not in self._solved:
            values = self.numbers.solve(*self.system(order))
            self._solved[order] = {
                unknown: m for unknown, (m,) in zip(self.unknowns(order), values, strict=True)
            }
        return self._solved[order]

    def moment(self, i: int, alpha: Monomial) -> Number:
        return self.solution(len(alpha))[i, alpha]

    def shares(self, p: Polynomial) -> list[Number]:
        """E[p; Λ = i] for each regime, where p has sympy's coefficients."""
        terms = self.converted(p).items()
        return [sum((c * self.moment(i, key) for key, c in terms), self.zero) for i in self.regimes]

    def mean(self, p: Polynomial) -> Number:
        return sum(self.shares(p), self.zero)


def _is_zero(value: Number) -> bool:
    """A ball equals 0 only if it is exactly 0, but is unequal only if it leaves 0 out."""
    return bool(value == 0)
