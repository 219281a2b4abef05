"""Whether an affine diffusion contracts in mean square.

That says that the operator (𝓛R)_i = Σ_j q_ij R_j + A_iᵀR_i + R_iA_i + ΣB_ikᵀR_iB_ik is stable. Its semigroup
preserves order, so its rightmost eigenvalue is real. Hence it is stable exactly if every coefficient of its
characteristic polynomial is positive.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import arb

from rsdp_verify.exact.algebraic import name_root
from rsdp_verify.exact.balls import bits_for, real_roots
from rsdp_verify.exact.matrices import (
    LARGEST_IRRATIONAL_SIZE,
    Rows,
    characteristic_coefficients,
    determinant,
    is_rational,
    rational_matrix,
)
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.signs import sign
from rsdp_verify.schemes.moments import Slopes, stacked


def moment_operator(regimes: Sequence[Slopes], rates: Rows) -> list[list[sp.Expr]]:
    return [
        [
            q * int(k == m) + (entry if i == j else 0)
            for j, q in enumerate(rates[i])
            for m, entry in enumerate(row)
        ]
        for i, slopes in enumerate(regimes)
        for k, row in enumerate(stacked(slopes.operators()[0], slopes.A.rows))
    ]


def stability_condition(operator: Rows) -> sp.Basic:
    return sp.And(*(coefficient > 0 for coefficient in characteristic_coefficients(operator)))


def is_singular(operator: Rows) -> bool:
    """True only when proved."""
    in_reach = is_rational(operator) or len(operator) <= 2 * LARGEST_IRRATIONAL_SIZE
    return in_reach and sign(determinant(operator)) == 0


def decay_rate(operator: Rows, digits: int) -> Quantity | None:
    """Minus the rightmost eigenvalue: E|Z_t|² decays at every rate below it, and at none above."""
    if not is_rational(operator):
        return None
    characteristic = rational_matrix(operator).charpoly()
    coefficients = tuple(map(int, characteristic.numer().coeffs()))

    def enclose(bits: int) -> arb:
        return real_roots(coefficients, bits)[-1]

    exact = name_root(characteristic, enclose)
    return -(Quantity.from_ball(enclose(bits_for(digits))) if exact is None else Quantity.of(exact, digits))
