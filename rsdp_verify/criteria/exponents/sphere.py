"""Bounds on the top exponent of a linear diffusion in any dimension, from functions on the sphere.

With s = |x|² and forms P_i of degree 2d, the drift of log|x| + P/s^d is a form over a power of s. The
exponent lies in its range on the sphere. A semidefinite program proposes P and a sum of squares, and exact
arithmetic decides.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from math import comb, prod

import sympy as sp
from flint import arb_mat, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from rsdp_verify.criteria.exponents.blocks import Block, matrices, size
from rsdp_verify.exact.balls import from_fmpq, precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.floats import cone_minimum
from rsdp_verify.exact.libraries import clarabel, np, scipy
from rsdp_verify.exact.matrices import Rows, is_positive_definite, is_rational, rational_matrix
from rsdp_verify.exact.quantity import UNKNOWN, Quantity

MOST_SQUARES, MOST_SQUARES_IN_ALL = 36, 90
_SLACK = fmpq(1, 10**6)


class _Drifts:
    """The numerators of the drift, all over s^power. A linear field M acts on forms as f ↦ ⟨Mx, ∇f⟩."""

    def __init__(self, block: Block, rates: Rows, d: int) -> None:
        self.ring = fmpq_mpoly_ctx.get(("x", size(block)), "lex")
        self.s = sum(x * x for x in self.ring.gens())
        self.d, self.power, self._rates = d, d + _extra_power(block), rational_matrix(rates)
        self._noises = [[rational_matrix(B.tolist()) for B in own.B] for own in block]
        self._flows = [rational_matrix(sum((-B * B / 2 for B in own.B), own.A).tolist()) for own in block]

    def monomials(self, degree: int) -> list[fmpq_mpoly]:
        return [prod(factors) for factors in combinations_with_replacement(self.ring.gens(), degree)]

    def _along(self, M: fmpq_mat, f: fmpq_mpoly) -> fmpq_mpoly:
        x = self.ring.gens()
        return sum(f.derivative(a) * x[b] * M[a, b] for a, b in product(range(len(x)), repeat=2))

    def _of_quotient(self, M: fmpq_mat, f: fmpq_mpoly, k: int) -> fmpq_mpoly:
        """That of f/s^k, over s^(k + 1)."""
        return self.s * self._along(M, f) - k * f * self._along(M, self.s)

    def of(self, i: int, P: Sequence[fmpq_mpoly], with_log: int) -> fmpq_mpoly:
        """In Stratonovich's form the generator is the flow's field, plus half the square of each noise's."""
        s, d = self.s, self.d

        def first(M: fmpq_mat) -> fmpq_mpoly:
            return self._of_quotient(M, P[i], d) + with_log * self._along(M, s) * s**d / 2

        total = first(self._flows[i]) + s * sum(self._rates[i, j] * other for j, other in enumerate(P))
        total *= s ** (self.power - d - 1)
        return sum((self._of_quotient(B, first(B), d + 1) / 2 for B in self._noises[i]), total)


def _extra_power(block: Block) -> int:
    return 2 if any(own.B for own in block) else 1


def exponent(block: Block, rates: Rows, budget: Budget) -> Quantity:
    """Stops once the sign is known. An end is 0 only if the exponent is not."""
    found, n = UNKNOWN, size(block)
    if not (is_rational(rates) and all(is_rational(M.tolist()) for M in matrices(block))):
        return found
    most = min(MOST_SQUARES, MOST_SQUARES_IN_ALL // len(block))
    degrees = [d for d in range(1, 6) if comb(n + d + _extra_power(block) - 1, n - 1) <= most]
    for d, side in product(dict.fromkeys([*degrees[:2], *degrees[-1:]]), (-1, 1)):
        if budget.spent or found.compare(0):
            break
        bound = _bound(_Drifts(block, rates, d), len(block), side, budget)
        found = (
            Quantity(None, max(found.lower, -bound), found.upper)
            if side < 0
            else Quantity(None, found.lower, min(found.upper, bound))
        )
    return found


def _bound(drifts: _Drifts, count: int, side: int, budget: Budget) -> sp.Number:
    """On side·λ. In each regime, U·s^power minus the drift is nearly vᵀGv, for monomials v and some G ⪰ 0."""
    basis, v, zero = drifts.monomials(2 * drifts.d), drifts.monomials(drifts.power), drifts.s * 0
    pairs = [(j, k) for k in range(len(v)) for j in range(k + 1)]
    if (
        solution := _solved(drifts, basis, [v[j] * v[k] for j, k in pairs], pairs, count, side, budget)
    ) is None:
        return sp.oo
    level, weights, grams = solution
    P = [sum((w * f for w, f in zip(row, basis, strict=True)), zero) for row in weights]
    errors = []
    for i, entries in enumerate(grams):
        G = fmpq_mat(len(v), len(v))
        for (j, k), entry in zip(pairs, entries, strict=True):
            G[j, k] = G[k, j] = entry + _SLACK * (1 + abs(level)) * (j == k)
        with precision(256):
            if not is_positive_definite(arb_mat(G)):
                return sp.oo
        squares = sum((G[j, k] * v[j] * v[k] for j, k in product(range(len(v)), repeat=2)), zero)
        # No monomial exceeds 1 on the sphere.
        errors.append(
            sum(map(abs, (level * drifts.s**drifts.power - drifts.of(i, P, side) - squares).coeffs()))
        )
    return from_fmpq(level + max(errors))


Solution = tuple[fmpq, list[list[fmpq]], list[list[fmpq]]]


def _solved(
    drifts: _Drifts,
    basis: Sequence[fmpq_mpoly],
    products: Sequence[fmpq_mpoly],
    pairs: Sequence[tuple[int, int]],
    count: int,
    side: int,
    budget: Budget,
) -> Solution | None:
    """U, the coefficients of P, and the upper triangles of the G. Nothing here is proved."""
    rows, zero = {f.monoms()[0]: k for k, f in enumerate(drifts.monomials(2 * drifts.power))}, drifts.s * 0

    def column(forms: Sequence[fmpq_mpoly]) -> list[float]:
        return [float(terms.get(power, 0)) for terms in (f.to_dict() for f in forms) for power in rows]

    regimes, scales = range(count), np.array([1 if j == k else 2**0.5 for j, k in pairs])
    units = ([f if k == j else zero for k in regimes] for j in regimes for f in basis)
    free = [
        column([-(drifts.s**drifts.power)] * count),
        *(column([drifts.of(i, P, 0) for i in regimes]) for P in units),
    ]
    squares = scipy.sparse.csc_matrix((scales, ([rows[f.monoms()[0]] for f in products], range(len(pairs)))))
    hidden = scipy.sparse.identity(count * len(pairs))
    A = scipy.sparse.bmat(
        [
            [scipy.sparse.csc_matrix(np.array(free).T), scipy.sparse.block_diag([squares] * count)],
            [None, -hidden],
        ]
    )
    b = np.r_[column([-drifts.of(i, [zero] * count, side) for i in regimes]), np.zeros(hidden.shape[0])]
    cones = [clarabel.ZeroConeT(count * len(rows)), *[clarabel.PSDTriangleConeT(pairs[-1][0] + 1)] * count]
    x = cone_minimum(np.eye(1, A.shape[1])[0], A, b, cones, budget, max_iter=30)
    if not np.isfinite(x).all():
        return None
    tables = (x[1 : len(free)].reshape(count, -1), x[len(free) :].reshape(count, -1) / scales)
    weights, grams = (
        [[fmpq(*value.as_integer_ratio()) for value in row] for row in table.tolist()] for table in tables
    )
    return fmpq(*x[0].as_integer_ratio()), weights, grams
