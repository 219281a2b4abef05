"""Approximate solutions R of the coupled Lyapunov equations. Nothing here is trusted."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

from flint import arb, arb_mat

from rsdp_verify.exact.semigroup import FloatMatrix

Solver = Callable[[list[arb]], list[arb]]


def solver(mixing: arb_mat | FloatMatrix, lifts: Sequence[arb_mat], delta: arb) -> Solver:
    """Solves R_i − (1 + δ·lift_i)(PR)_i = side_i; or, at δ = 0, −(QR)_i − lift_i R_i = side_i."""
    if isinstance(mixing, FloatMatrix):
        return _in_floats(mixing, lifts, float(delta))
    weights, rows = mixing.tolist(), []
    for i, lift in enumerate(lifts):
        for k, row in enumerate((lift**0 + lift * delta).tolist()):
            rows.append([-weight * entry for weight in weights[i] for entry in row])
            own = range(i * len(row), (i + 1) * len(row))
            for m, column in enumerate(own):
                rows[-1][column] += -lift[k, m] if delta.is_zero() else int(k == m)
    system = arb_mat(rows).mid()

    def solve(side: list[arb]) -> list[arb]:
        solution = system.solve(arb_mat(len(side), 1, side), nonstop=True, algorithm="approx")
        return [entry.mid() for entry in solution.entries()]

    return solve


def _in_floats(mixing: FloatMatrix, lifts: Sequence[arb_mat], delta: float) -> Solver:
    import numpy as np
    from scipy.linalg import lu_factor, lu_solve

    count, width = len(lifts), lifts[0].nrows()
    blocks = np.array([[float(entry) for entry in lift.entries()] for lift in lifts]).reshape(
        count, width, -1
    )
    with warnings.catch_warnings(action="ignore"):
        system = np.einsum("ij,ikm->ikjm", -mixing.centre, np.eye(width) + delta * blocks)
        system[range(count), :, range(count), :] += np.eye(width) if delta else -blocks
        factors = lu_factor(system.reshape(count * width, -1), overwrite_a=True, check_finite=False)

    def solve(side: list[arb]) -> list[arb]:
        return list(map(arb, lu_solve(factors, list(map(float, side)), check_finite=False).tolist()))

    return solve
