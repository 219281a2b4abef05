"""Directions in which each Euler step raises the sizes of all variables to one power above 1."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import fsum

import sympy as sp
from flint import arb, arb_mat, fmpq_mat

from rsdp_verify.bounds.generator import Generator
from rsdp_verify.exact.balls import precision, real_roots
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.intervals import end_ball
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.matrices import rational_matrix
from rsdp_verify.exact.suprema.monomials.terms import Exponent, Monomials, Terms

_BITS, _ROUNDS = 192, 200


@precision(_BITS)
def leading_monomials(A: Generator, budget: Budget) -> list[sp.Expr] | None:
    """One term of each entry of the drift that outweighs the rest of its step, in every regime.

    That is where |x_k| is about r^(w_k) for a large r. The exponents M of those terms have Mw = λw and λ > 1.
    """
    n = len(A.state)
    units = [tuple(Fraction(j == k) for j in range(n)) for k in range(n)]
    drifts = [[_terms(b[k], A) for b in A.drifts] for k in range(n)]
    supports = [sorted({units[k], *(e for terms in drifts[k] for e, _ in terms)}) for k in range(n)]
    rows = _guess(supports)
    if (w := _stretched_vector(rows)) is None:
        return None

    def degree(exponent: Exponent) -> arb:
        return sum((end_ball(power) * weight for power, weight in zip(exponent, w, strict=True)), arb(0))

    for k, row in enumerate(rows):
        noise = {e for sigma in A.noises for entry in sigma[k] for e, _ in _terms(entry, A)}
        is_leading = all(degree(e) < degree(row) for e in set(supports[k]) - {row} | noise | {units[k]})
        if not (is_leading and all(_keeps_its_size(terms, row) for terms in drifts[k])):
            return None
    return [sp.Mul(*(x ** sp.Rational(power) for x, power in zip(A.state, row, strict=True))) for row in rows]


def _terms(f: sp.Expr, A: Generator) -> Terms:
    monomials = Monomials([f], dict(A.domain.items()))
    if any(any(exponent) or marks for exponent, marks in monomials.denominator):
        raise OutOfReach("it has a denominator")
    return monomials.numerators[0]


def _guess(supports: Sequence[Sequence[Exponent]]) -> list[Exponent]:
    """By the power method, in floats. Adding the last vector damps a cycle."""
    w, rows = [1.0] * len(supports), list[Exponent]()

    def degree(exponent: Exponent) -> float:
        return fsum(float(power) * weight for power, weight in zip(exponent, w, strict=True))

    for _ in range(_ROUNDS):
        rows = [max(support, key=degree) for support in supports]
        image = [weight + degree(row) for weight, row in zip(w, rows, strict=True)]
        w = [weight / max(image) for weight in image]
    return rows


def _stretched_vector(rows: Sequence[Exponent]) -> list[arb] | None:
    """Encloses a w > 0 with Mw = λw and λ > 1. If (t − λ)q(t) is the minimal polynomial, w = q(M)1."""
    M: fmpq_mat = rational_matrix([list(map(sp.Rational, row)) for row in rows])
    coefficients = tuple(map(int, M.minpoly().numer().coeffs()))
    root = real_roots(coefficients, _BITS)[-1]
    ones, w, quotient = arb_mat([[1]] * len(rows)), arb_mat(len(rows), 1), arb(0)
    for coefficient in reversed(coefficients[1:]):
        quotient = quotient * root + coefficient
        w = arb_mat(M) * w + ones * quotient
    return list(w.entries()) if root > 1 and all(entry > 0 for entry in w.entries()) else None


def _keeps_its_size(terms: Terms, exponent: Exponent) -> bool:
    """Whether the factor of that monomial stays away from 0. Only the signs among the marks have size 1."""
    own = [(abs(c), all(k < len(e) for k in marks)) for (e, marks), c in terms.items() if e == exponent]
    return any(is_steady and 2 * c > sum(size for size, _ in own) for c, is_steady in own)
