"""Bounds m(δ) ≤ 1 + δ^power·c on a whole cell of steps, without convexity.

The rate (m − 1)/δ is a supremum of ratios n(δ)/D(δ), where n = p + 2u + δ(w − v) and D = 1 − 2δu + δ²v. So
the bound says that a quadratic in δ is not negative, which holds if its three Bernstein coefficients are not.
"""

from __future__ import annotations

from functools import cache, reduce
from operator import sub
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.libraries import np, scipy
from rsdp_verify.exact.matrices import ball_matrix, is_positive_definite, largest_eigenvalue_ball
from rsdp_verify.schemes.factors.pairs import Sides

Vector = tuple[fmpq, fmpq, fmpq]
"""The weights of 1, u and v."""

_ZERO, _ONE = fmpq(0), fmpq(1)
_SLACK = 1e-12


class Coefficient(NamedTuple):
    """It says first·n(start) + last·n(end) ≤ c·D, where n(∞) stands for the slope of n."""

    first: fmpq
    last: fmpq
    D: Vector


def coefficients(start: fmpq, end: fmpq | None, power: int) -> list[Coefficient]:
    """The power is 1 or 0 on a bounded cell, and 0 or −1 on one without an end."""
    a, b = (_ONE, start), (_ZERO, _ONE) if end is None else (_ONE, end)
    D = [(s[0] * t[0], -s[0] * t[1] - s[1] * t[0], s[1] * t[1]) for s, t in ((a, a), (a, b), (b, b))]
    if power == -1:
        falls = Coefficient(_ZERO, _ONE, (_ZERO, _ZERO, _ZERO))
        return [*(Coefficient(start ** (2 - k), _ZERO, D[k]) for k in range(3)), falls]
    f, g = a[1 - power], b[1 - power]
    return [Coefficient(f, _ZERO, D[0]), Coefficient(g / 2, f / 2, D[1]), Coefficient(_ZERO, g, D[2])][
        : 1 if start == end else 3
    ]


class ConstantRate:
    """For sides that are the same at every point, where the supremum is an eigenvalue of a pencil."""

    def __init__(self, sides: Sides) -> None:
        self._sides, self._balls = sides, cache(self._forms)

    def _forms(self, bits: int) -> list[arb_mat]:
        """1, u and v, and the level and the slope of n. That slope is exactly 0 if J = K."""
        Z, K, J = map(ball_matrix, self._sides[:3])
        rows = zip(self._sides.J, self._sides.K, strict=True)
        less = ball_matrix([list(map(sub, *pair)) for pair in rows])
        S = ball_matrix(self._sides.S) if self._sides.S else Z * 0
        products = (L.transpose() * R for L, R in ((Z, Z), (Z, K), (K, K), (Z, J + K), (S, S), (less, J + K)))
        one, u, v, drift, noise, slope = ((M + M.transpose()) / 2 for M in products)
        return [one, u, v, drift * 2 + noise, slope]

    def _pencil(self, start: fmpq, end: fmpq | None, term: Coefficient) -> tuple[arb_mat, arb_mat]:
        one, u, v, level, slope = self._balls(ctx.prec)
        n = (level + slope * start) * term.first + (slope if end is None else level + slope * end) * term.last
        return n, one * term.D[0] + u * term.D[1] + v * term.D[2]

    def explicit_at(self, delta: sp.Expr, upper: bool) -> arb:
        """Encloses the rate, if Z = I and K = 0."""
        *_, level, slope = self._balls(ctx.prec)
        n = level + slope * to_ball(delta)
        return n[0, 0] if n.nrows() == 1 else largest_eigenvalue_ball(n)

    def above(self, start: fmpq, end: fmpq | None, power: int) -> arb:
        """The c of the bound, or a ball that is not finite."""
        pencils = (self._pencil(start, end, term) for term in coefficients(start, end, power))
        bounds = [_eigenvalue(n, D)[1] for n, D in pencils if not (_is_zero(D) and _is_not_positive(n))]
        return reduce(arb.max, bounds).upper() if all(c.is_finite() for c in bounds) else arb.nan()

    def below(self, delta: fmpq) -> arb:
        """A lower bound on the rate."""
        return _eigenvalue(*self._pencil(delta, delta, coefficients(delta, delta, 1)[0]))[0]


def _is_zero(matrix: arb_mat) -> bool:
    return all(entry.is_zero() for entry in matrix.entries())


def _is_not_positive(matrix: arb_mat) -> bool:
    return _is_zero(matrix) or bool(is_positive_definite(-matrix))


def _eigenvalue(n: arb_mat, D: arb_mat) -> tuple[arb, arb]:
    """Bounds on the largest eigenvalue of n relative to D. Floats only suggest them."""
    nothing = arb.nan(), arb.nan()
    if not (is_positive_definite(D) and all(entry.is_finite() for entry in n.entries())):
        return nothing
    if n.nrows() == 1:
        return (n[0, 0] / D[0, 0]).lower(), (n[0, 0] / D[0, 0]).upper()
    try:
        values, vectors = scipy.linalg.eigh(*(np.array(matrix.tolist(), dtype=float) for matrix in (n, D)))
    except (np.linalg.LinAlgError, ValueError):
        return nothing
    z = arb_mat(n.nrows(), 1, vectors[:, -1].tolist())
    lower = ((z.transpose() * n * z)[0, 0] / (z.transpose() * D * z)[0, 0]).lower()
    trials = ((lower + (abs(values).max() or 1) * _SLACK * 1e3**k).upper() for k in range(4))
    if _is_zero(n):
        return lower, lower
    return lower, next((c for c in trials if is_positive_definite(D * c - n)), arb.nan())
