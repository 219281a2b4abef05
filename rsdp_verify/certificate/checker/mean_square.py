"""`mean_square` on a cell of steps δ = a + th, 0 ≤ t ≤ 1.

The cell gives positive definite R_i at both ends, and R_i(t) runs linearly between them. With R̄ = exp(δQ)R,
the criterion asks that R_i − (I + δA_i)ᵀR̄_i(I + δA_i) − δΣB_ikᵀR̄_iB_ik be positive definite; or, if the cell
has `rates`, that R_i − m_i(δ)R̄_i be positive, for numbers R_i. The map applied to R̄ preserves order, so R̄
may be replaced by a polynomial above it. That makes the difference a polynomial in t, and so a weighted
mean of its Bernstein coefficients: it is positive definite if they are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from math import comb

from rsdp_verify.certificate.checker.calculus.values import value
from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.matrices import (
    Matrix,
    combination,
    diagonal,
    is_positive,
    product,
    transposed,
)
from rsdp_verify.certificate.checker.model import MAX_REGIMES
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real, largest, total
from rsdp_verify.certificate.checker.regimes import one_step_factors, shape
from rsdp_verify.certificate.checker.rules.system import Coefficients, System

TAYLOR_ORDER = 8
Terms = list[tuple[int, Real, Matrix]]  # Σ t^power · weight · matrix


def mean_square(system: System, cell: Fields, open_end: bool, ledger: Ledger) -> None:
    a, b = cell["from"], cell["to"]
    h = b - a
    first, last = ([_symmetric(triangle) for triangle in end] for end in cell["lyapunov"])
    size = len(first[0])
    steps = f"for δ from {a} to {b}"
    require(all(is_positive(R, True) for R in first), f"R is positive definite {steps}")
    require(all(is_positive(R, not open_end) for R in last), f"R is positive definite {steps}")
    one_step = _scalar_step(system, cell, ledger) if "rates" in cell else _matrix_step(system, a, h)
    above_first, above_last = (_above_average(system, R, a, h) for R in (first, last))

    for i in range(system.size):
        # R̄(t) is at most (1 − t)·above_first(t) + t·above_last(t).
        average = [
            *((k, ONE, term[i]) for k, term in enumerate(above_first)),
            *((k + 1, -ONE, term[i]) for k, term in enumerate(above_first)),
            *((k + 1, ONE, term[i]) for k, term in enumerate(above_last)),
        ]
        gap = [(0, ONE, first[i]), (1, -ONE, first[i]), (1, ONE, last[i])]
        for k, coefficient in enumerate(_by_power(average, size)):
            gap += [(k + power, -weight, matrix) for power, weight, matrix in one_step(i, coefficient)]
        at_start, *inside, at_end = _bernstein(_by_power(gap, size), size)
        confirmed = (
            (a.is_zero or is_positive(at_start, True))  # at δ = 0 the difference is exactly 0
            and all(is_positive(matrix, True) for matrix in inside)
            and is_positive(at_end, not open_end)
        )
        require(confirmed, f"the mean square contracts from regime {i + 1} {steps}")


def step_terms(system: System, i: int, R: Matrix) -> tuple[Matrix, Matrix]:
    """The coefficients of δ and δ² in (I + δA)ᵀR(I + δA) + δΣB_kᵀRB_k, for a symmetric R."""
    A, *noise = _slopes(system[i])
    RA = product(R, A)
    parts = [RA, transposed(RA), *(product(transposed(B), product(R, B)) for B in noise)]
    return combination(((ONE, part) for part in parts), len(R)), product(transposed(A), RA)


@lru_cache(maxsize=MAX_REGIMES)
def _slopes(own: Coefficients) -> list[Matrix]:
    A, *noise = ([list(map(value, row)) for row in own.jacobian(c)] for c in (own.drift, *own.columns))
    return [A, *(B for B in noise if not all(entry.is_zero for row in B for entry in row))]


def _matrix_step(system: System, a: Real, h: Real) -> Callable[[int, Matrix], Terms]:
    is_affine = all(shape(system, i) == "affine" for i in system.regimes)
    require(is_affine, "every regime is affine, as Lyapunov matrices need")

    def step(i: int, R: Matrix) -> Terms:
        linear, square = step_terms(system, i, R)
        in_delta = [(0, a, linear), (1, h, linear)]
        in_delta_squared = [(0, a * a, square), (1, TWO * a * h, square), (2, h * h, square)]
        return [(0, ONE, R), *in_delta, *in_delta_squared]

    return step


def _scalar_step(system: System, cell: Fields, ledger: Ledger) -> Callable[[int, Matrix], Terms]:
    """m_i lies below its chord."""
    ends = zip((cell["from"], cell["to"]), cell["rates"], strict=True)
    first, last = (one_step_factors(system, step, rates, ledger) for step, rates in ends)
    require(all(m >= ZERO for m in (*first, *last)), "no bound on m(δ) is negative")
    return lambda i, R: [(0, first[i], R), (1, last[i] - first[i], R)]


def _above_average(system: System, R: Sequence[Matrix], a: Real, h: Real) -> list[list[Matrix]]:
    """By power of t and by regime, the coefficients of a polynomial above exp((a + th)Q)R.

    Taylor's remainder is t^K times an average, over the regimes, of the K-th term, as exp(sQ) is stochastic.
    Any K ≥ 1 is sound. The smallest term is taken, since under fast switching rounding swamps the last ones.
    """
    terms, size = [_entrywise(lambda f: system.model.chain.evolve(f, a), R)], len(R[0])
    for k in range(1, TAYLOR_ORDER + 1):
        flows = _entrywise(system.model.chain.generate, terms[-1])
        terms.append([combination([(h / Real(k), M)], size) for M in flows])
    norms = [largest(total(map(abs, row)) for matrix in term for row in matrix) for term in terms]
    K = max(range(TAYLOR_ORDER, 0, -1), key=lambda k: (-norms[k]).lower)
    return [*terms[:K], [diagonal(norms[K], size)] * system.size]


def _entrywise(act: Callable[[list[Real]], list[Real]], R: Sequence[Matrix]) -> list[Matrix]:
    """Applies a map of functions of the regime to each entry of symmetric matrices."""
    images = [[act([matrix[j][k] for matrix in R]) for k in range(j + 1)] for j in range(len(R[0]))]
    return [_symmetric([[image[i] for image in row] for row in images]) for i in range(len(R))]


def _symmetric(triangle: Matrix) -> Matrix:
    return [[triangle[max(j, k)][min(j, k)] for k in range(len(triangle))] for j in range(len(triangle))]


def _by_power(terms: Terms, size: int) -> list[Matrix]:
    powers = range(max(power for power, _, _ in terms) + 1)
    return [combination(((w, matrix) for power, w, matrix in terms if power == k), size) for k in powers]


def _bernstein(coefficients: list[Matrix], size: int) -> list[Matrix]:
    top = len(coefficients) - 1
    return [combination(zip(_shares(top, j), coefficients, strict=False), size) for j in range(top + 1)]


@cache
def _shares(top: int, j: int) -> list[Real]:
    return [Real(Fraction(comb(j, k), comb(top, k))) for k in range(j + 1)]
