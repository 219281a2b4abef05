"""Upper ends from the range of each entry of the Jacobians, which cost next to nothing."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.bounds.nonlinear.field import Field
from rsdp_verify.exact.enclose.intervals import constant_span, end_number, span
from rsdp_verify.exact.suprema.problem import Rows

METHOD = "the ranges of the entries"


def _size(entry: sp.Expr) -> sp.Expr:
    low, high = span(entry)
    return end_number(max(-low, high))


def rough_norm(rows: Rows) -> sp.Expr:
    """‖A‖² ≤ (largest row sum)·(largest column sum)."""
    sizes = [list(map(_size, row)) for row in rows]
    if not sizes or any(sp.oo in row for row in sizes):
        return sp.oo if sizes else sp.S.Zero
    square = max(map(sum, sizes)) * max(map(sum, zip(*sizes, strict=True)))
    return end_number(constant_span(sp.Pow(square, sp.S.Half, evaluate=False))[1])


def rough_beta(field: Field) -> sp.Expr:
    """Gershgorin's bound for J + Jᵀ, plus ‖S‖²."""
    J, indices = field.J, range(len(field.state))
    discs = (
        2 * end_number(span(J[i][i])[1]) + sum(_size(J[i][j] + J[j][i]) for j in indices if j != i)
        for i in indices
    )
    return max(discs) + rough_norm(field.S) ** 2
