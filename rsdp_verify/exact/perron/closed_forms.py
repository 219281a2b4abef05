"""Closed forms for the Perron pair of a small matrix."""

from __future__ import annotations

import sympy as sp
from flint import arb, fmpq_mat, fmpq_poly

from rsdp_verify.exact import sparse
from rsdp_verify.exact.algebraic import (
    ROOT_VARIABLE,
    minimal_polynomial,
    name_root,
    polynomial,
    rational_multiple,
    simplest_form,
)
from rsdp_verify.exact.balls import from_fmpq, to_fmpq
from rsdp_verify.exact.matrices import (
    LARGEST_IRRATIONAL_SIZE,
    Rows,
    adjugate_column,
    determinant,
    is_rational,
    plus_diagonal,
    rational_characteristic,
    rational_matrix,
    upper_eigenvalue_of_two,
)
from rsdp_verify.exact.signs import compare, sign

LARGEST_ROOT_SIZE = 12
LARGEST_VECTOR_SIZE = 6


def is_singular(rows: Rows) -> bool:
    """For an irreducible M without negative entries off the diagonal. True only when proved."""
    if (vector := _sparse_null_vector(rows)) is not None:
        return sum(q * vector[j] for j, q in sparse.nonzero(rows[-1:])[0].items()) == 0
    return (is_rational(rows) or len(rows) <= LARGEST_ROOT_SIZE) and sign(determinant(rows)) == 0


def may_have_named_roots(rows: Rows, size: int) -> bool:
    """Whether the determinant of `size` rows made of these entries is worth the cost of expanding."""
    if size > LARGEST_ROOT_SIZE or is_rational(rows):
        return size <= LARGEST_ROOT_SIZE
    if size > LARGEST_IRRATIONAL_SIZE:
        return False
    entries = sorted({entry for row in rows for entry in row}, key=sp.default_sort_key)
    with_every_entry = polynomial([sp.S.One, *entries], ROOT_VARIABLE)
    return size <= 3 or rational_multiple(with_every_entry, ROOT_VARIABLE, conjugates=32) is not None


def exact_root(rows: Rows, enclosure: arb) -> sp.Expr | None:
    if len(rows) == 2 and not is_rational(rows):
        return simplest_form(upper_eigenvalue_of_two(rows))
    characteristic = rational_characteristic(rows) if may_have_named_roots(rows, len(rows)) else None
    if characteristic is None:
        return None
    return name_root(characteristic, lambda _: enclosure, max(128, enclosure.mid().bits()))


def exact_vector(rows: Rows, root: sp.Expr, enclosure: list[arb]) -> list[sp.Expr] | None:
    """Scaled to maximum 1. The enclosure, scaled alike, shows which entries can be the largest."""
    if is_rational(rows) and root.is_Rational:
        vector = _null_vector(plus_diagonal(rows, [-root] * len(rows)))
        top = max(vector)
        return [entry / top for entry in vector]
    if len(rows) > (LARGEST_VECTOR_SIZE if is_rational(rows) else 3):
        return None
    column = adjugate_column(rows)
    contenders = [i for i, ball in enumerate(enclosure) if not ball < 1]
    values = [polynomial(entry, root) for entry in column]
    leader = next(
        (i for i in contenders if all(compare(values[i], values[j]) in (0, 1) for j in contenders)), None
    )
    if leader is None:
        return None
    modulus = minimal_polynomial(root) if is_rational(rows) else None
    if modulus is None:
        return [simplest_form(value / values[leader]) for value in values]
    entries = [fmpq_poly([to_fmpq(c) for c in reversed(entry)]) for entry in column]
    _, inverse, _ = entries[leader].xgcd(fmpq_poly(modulus))
    reduced = [[from_fmpq(c) for c in reversed((e * inverse % fmpq_poly(modulus)).coeffs())] for e in entries]
    return [polynomial(coefficients, root) for coefficients in reduced]


def _null_vector(rows: Rows) -> list[sp.Expr]:
    """Every proper principal minor of M − root is nonsingular, so the last entry can be fixed at 1."""
    if (vector := _sparse_null_vector(rows)) is not None:
        return vector
    minor = rational_matrix([row[:-1] for row in rows[:-1]])
    solved = minor.solve(fmpq_mat([[to_fmpq(-row[-1])] for row in rows[:-1]]))
    return [*map(from_fmpq, solved.entries()), sp.S.One]


def _sparse_null_vector(rows: Rows) -> list[sp.Expr] | None:
    """What ends in 1 and is annihilated by every row but the last, if sparse elimination finds it."""
    if len(rows) <= LARGEST_ROOT_SIZE or not is_rational(rows):
        return None
    vector = sparse.pinned_solution(sparse.nonzero(rows))
    return vector and list(map(from_fmpq, vector))
