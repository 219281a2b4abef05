"""Whether an affine diffusion contracts in mean square.

That says that the operator (𝓛R)_i = Σ_j q_ij R_j + A_iᵀR_i + R_iA_i + ΣB_ikᵀR_iB_ik is stable. Its semigroup
preserves order, so its rightmost eigenvalue is real. Hence it is stable exactly if every coefficient of its
characteristic polynomial is positive.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import sympy as sp

from rsdp_verify.exact.matrices import Rows, characteristic_coefficients, is_rational, largest_real_eigenvalue
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.moments import Slopes, matrix_of


def moment_operator(regimes: Sequence[Slopes], rates: Rows) -> list[list[sp.Expr]]:
    blocks = [matrix_of(partial(own.rate, 0), own.A.rows, sp.Matrix).tolist() for own in regimes]
    return [
        [
            q * int(k == m) + (entry if i == j else 0)
            for j, q in enumerate(rates[i])
            for m, entry in enumerate(row)
        ]
        for i, block in enumerate(blocks)
        for k, row in enumerate(block)
    ]


def stability_condition(operator: Rows) -> sp.Basic:
    return sp.And(*(coefficient > 0 for coefficient in characteristic_coefficients(operator)))


def decay_rate(operator: Rows, digits: int) -> Quantity | None:
    """Minus the rightmost eigenvalue: E|Z_t|² decays at every rate below it, and at none above."""
    rightmost = largest_real_eigenvalue(operator, digits) if is_rational(operator) else None
    return rightmost and -rightmost
