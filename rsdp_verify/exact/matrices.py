"""Small exact matrices: characteristic polynomials, minors and the top of a symmetric spectrum."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq_mat, fmpq_poly
from sympy.polys.fields import sfield
from sympy.polys.matrices import DomainMatrix

from rsdp_verify.exact.algebraic import ROOT_VARIABLE, name_root, polynomial, rational_multiple, simplest_form
from rsdp_verify.exact.balls import (
    bits_for,
    from_fmpq,
    precision,
    real_roots,
    root_enclosures,
    to_ball,
    to_fmpq,
)
from rsdp_verify.exact.largest_root import largest_root_formula
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.spectra import definiteness, guided_eigenvalue

Rows = Sequence[Sequence[sp.Expr]]

LARGEST_IRRATIONAL_SIZE = 6
# Up to this size exact methods cost less than importing numpy.
LARGEST_UNGUIDED_SIZE = 12


def is_rational(rows: Rows) -> bool:
    return all(issubclass(kind, sp.Rational) for row in rows for kind in set(map(type, row)))


def has_symbols(rows: Rows) -> bool:
    return not is_rational(rows) and any(entry.free_symbols for row in rows for entry in row)


def rational_matrix(rows: Rows) -> fmpq_mat:
    return fmpq_mat([[to_fmpq(entry) for entry in row] for row in rows])


def ball_matrix(rows: Rows) -> arb_mat:
    if is_rational(rows):
        return arb_mat(rational_matrix(rows))
    return arb_mat([[to_ball(entry) for entry in row] for row in rows])


def plus_diagonal(rows: Rows, diagonal: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    return [[*row[:i], row[i] + diagonal[i], *row[i + 1 :]] for i, row in enumerate(rows)]


def _over_a_field(rows: Rows) -> DomainMatrix:
    """Irrational constants become indeterminates, which is sound for whatever needs no division."""
    size = len(rows)
    roots = {root: sp.Dummy() for row in rows for entry in row for root in entry.atoms(sp.CRootOf)}
    field, flat = sfield([entry.xreplace(roots) for row in rows for entry in row], domain=sp.QQ)
    names = {dummy: root for root, dummy in roots.items()}
    domain = sp.QQ.frac_field(*(symbol.xreplace(names) for symbol in field.symbols))
    flat = [
        domain.field.raw_new(domain.field.ring(dict(e.numer)), domain.field.ring(dict(e.denom))) for e in flat
    ]
    return DomainMatrix([flat[i * size : (i + 1) * size] for i in range(size)], (size, size), domain)


def characteristic_coefficients(rows: Rows) -> list[sp.Expr]:
    """Those of det(t − M), the leading 1 first."""
    if is_rational(rows):
        return [from_fmpq(c) for c in reversed(rational_matrix(rows).charpoly().coeffs())]
    matrix = _over_a_field(rows)
    return [matrix.domain.to_sympy(c) for c in matrix.charpoly()]


def determinant(rows: Rows) -> sp.Expr:
    if is_rational(rows):
        return from_fmpq(rational_matrix(rows).det())
    return (-1) ** len(rows) * characteristic_coefficients(rows)[-1]


def leading_minors(rows: Rows) -> list[sp.Expr]:
    return [determinant([row[:size] for row in rows[:size]]) for size in range(1, len(rows) + 1)]


def adjugate_column(rows: Rows) -> list[list[sp.Expr]]:
    """The first column of adj(t − M), as coefficients in t. At a simple eigenvalue it is an eigenvector."""
    matrix = sp.Matrix(rows)
    unit = sp.eye(len(rows))[:, 0]
    layers = [unit]
    for coefficient in characteristic_coefficients(rows)[1:-1]:
        layers.append((matrix * layers[-1] + coefficient * unit).expand())
    return [[layer[i] for layer in layers] for i in range(len(rows))]


def upper_eigenvalue_of_two(rows: Rows) -> sp.Expr:
    """For a 2 × 2 matrix whose off-diagonal entries have the same sign."""
    (a, b), (c, d) = rows
    return (a + d) / 2 + sp.sqrt(sp.factor_terms(sp.expand((a - d) ** 2 + 4 * b * c))) / 2


def rational_characteristic(rows: Rows) -> fmpq_poly | None:
    """A polynomial over Q that has every eigenvalue among its roots, if one is within reach."""
    if is_rational(rows):
        return rational_matrix(rows).charpoly()
    if len(rows) > LARGEST_IRRATIONAL_SIZE:
        return None
    characteristic = polynomial(characteristic_coefficients(rows), ROOT_VARIABLE)
    return rational_multiple(characteristic, ROOT_VARIABLE, conjugates=32)


def largest_eigenvalue(rows: Rows, digits: int) -> Quantity:
    """λ_max of a real symmetric matrix."""
    size = len(rows)
    if all(rows[i][j] == 0 for i in range(size) for j in range(i)):
        return maximum(Quantity.of(simplest_form(rows[i][i]), digits) for i in range(size))
    if has_symbols(rows):
        return Quantity.of(largest_root_formula(characteristic_coefficients(rows)), digits)
    if size == 2 and not is_rational(rows):
        return Quantity.of(simplest_form(upper_eigenvalue_of_two(rows)), digits)

    characteristic = rational_characteristic(rows)

    def enclose(bits: int) -> arb:
        with precision(bits):
            if size <= LARGEST_UNGUIDED_SIZE and is_rational(rows):
                return _largest_real_root(characteristic)
            ball = largest_eigenvalue_ball(ball_matrix(rows))
            is_rough = ball.rel_accuracy_bits() < bits - 48 and is_rational(rows)
            return _largest_real_root(characteristic) if is_rough else ball

    exact = None if characteristic is None else name_root(characteristic, enclose)
    return Quantity.from_ball(enclose(bits_for(digits) + 64)) if exact is None else Quantity.of(exact, digits)


def largest_real_eigenvalue(rows: Rows, digits: int) -> Quantity | None:
    """Of a rational matrix; None if it has none."""
    characteristic = rational_matrix(rows).charpoly()
    if not (roots := root_enclosures(characteristic)):
        return None
    exact = name_root(characteristic, roots[-1])
    return Quantity.from_ball(roots[-1](bits_for(digits))) if exact is None else Quantity.of(exact, digits)


def largest_eigenvalue_ball(matrix: arb_mat) -> arb:
    """λ_max of every symmetric matrix in a ball matrix: that of the centre, and Weyl's bound for the rest."""
    size, rows = matrix.nrows(), matrix.tolist()
    entries = [rows[i][j] if j < i else rows[j][i] for i in range(size) for j in range(size)]
    if not all(entry.is_finite() for entry in entries):
        return arb.nan()
    centre = [entry.mid() for entry in entries]
    if size == 1:
        top = centre[0]
    elif size == 2:
        a, b, _, d = centre
        top = (a + d + ((a - d) * (a - d) + 4 * b * b).nonnegative_part().sqrt()) / 2
    elif size > LARGEST_UNGUIDED_SIZE:
        top = guided_eigenvalue(arb_mat(size, size, centre))
    else:
        top = _largest_real_root(fmpq_mat(size, size, [entry.fmpq() for entry in centre]).charpoly())
    return top + arb(0, 1) * sum(entry.rad() for entry in entries)


def _largest_real_root(characteristic: fmpq_poly) -> arb:
    return real_roots(tuple(map(int, characteristic.numer().coeffs())), ctx.prec)[-1]


def is_positive_definite(matrix: arb_mat) -> bool | None:
    """For every symmetric matrix in a ball matrix, by elimination. None if a pivot's sign is open."""
    if matrix.nrows() > LARGEST_UNGUIDED_SIZE and (answer := definiteness(matrix)) is not None:
        return answer
    rows = matrix.tolist()
    for k, pivot_row in enumerate(rows):
        pivot = pivot_row[k]
        if not pivot > 0:
            return False if pivot <= 0 else None
        for i in range(k + 1, len(rows)):
            share, row = pivot_row[i] / pivot, rows[i]
            for j in range(i, len(rows)):
                row[j] -= share * pivot_row[j]
    return True
