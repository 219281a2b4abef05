"""The preprint's constants as it prints them, written apart from the toolkit's own formulas."""

import sympy as sp

from proofs_checks.steps import reals

# B is β₀ = max |β_i|, S is the spread max ξ / min ξ, and s is √δ.
B, L, S, p, q0, s = reals("B L S p q0 s")
CONSTANTS = (B > 0, L > 0, S >= 1, q0 >= 0, s > 0, s < 1)

ALPHA = p * (B + 4 * L**2 * (3 + 4 * B) + 4 ** ((2 + p) / 2) * B * (4 ** (p / 2) * L**p + q0 * S))
BETA = ((1 + 12 * q0) * B + 8 * L**2 * (5 + 6 * B)) * S
CORRECTED_BETA = ((1 + 12 * q0) * B + 8 * L**2 * (5 + 8 * B)) * S


def generator(rate, size: int) -> sp.Matrix:
    """The generator with `rate(i, j)` off the diagonal."""
    jumps = sp.Matrix(size, size, lambda i, j: 0 if i == j else rate(i, j))
    return jumps - sp.diag(*(jumps * sp.ones(size, 1)))


def general_generator(size: int) -> sp.Matrix:
    return generator(lambda i, j: reals(f"q{i + 1}{j + 1}"), size)


def vector(name: str, size: int) -> sp.Matrix:
    return sp.Matrix(reals(f"{name}1:{size + 1}"))


def tree_weights(Q: sp.Matrix) -> sp.Matrix:
    """The stationary law times a positive number."""
    return sp.Matrix([(-Q).minor_submatrix(i, i).det(method="berkowitz") for i in range(Q.rows)])


def leading_minors(matrix: sp.Matrix) -> list[sp.Expr]:
    """For −Q_p they are all positive exactly when η_p > 0."""
    return [sp.expand(matrix[:k, :k].det(method="berkowitz")) for k in range(1, matrix.rows + 1)]
