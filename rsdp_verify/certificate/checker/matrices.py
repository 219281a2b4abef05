"""Small dense matrices of reals, and the test of definiteness."""

from __future__ import annotations

from collections.abc import Iterable

from rsdp_verify.certificate.checker.reals import ZERO, Real, dot

Matrix = list[list[Real]]


def diagonal(value: Real, size: int) -> Matrix:
    return [[value if i == j else ZERO for j in range(size)] for i in range(size)]


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def product(left: Matrix, right: Matrix) -> Matrix:
    columns = transposed(right)
    return [[dot(zip(row, column, strict=True)) for column in columns] for row in left]


def combination(terms: Iterable[tuple[Real, Matrix]], size: int) -> Matrix:
    """Σ weight · matrix."""
    kept = [(weight, matrix) for weight, matrix in terms if not weight.is_zero]
    return [[dot((w, matrix[i][j]) for w, matrix in kept) for j in range(size)] for i in range(size)]


def is_positive(symmetric: Matrix, strictly: bool) -> bool:
    """Whether the matrix is certainly positive definite, or semidefinite: the pivots of its LDLᵀ tell."""
    rows = [row[: i + 1] for i, row in enumerate(symmetric)]
    while rows:
        *column, pivot = rows.pop()
        if pivot > ZERO:
            for i, entry in enumerate(column):
                if not entry.is_zero:
                    factor = entry / pivot
                    rows[i] = [value - factor * column[j] for j, value in enumerate(rows[i])]
        elif strictly or not (pivot >= ZERO and all(entry.is_zero for entry in column)):
            return False
    return True
