"""The least U with f + 𝒜h ≤ U at sample points, as a linear program in the coefficients of h.

Its optimum is of no use: it touches every bound that it can, and overshoots between the points. So the
interior-point method stops on the central path, where the slack is smooth, and large where π is small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.libraries import Floats

_MOST_STEPS = 150
_DAMPING = 1e-15


@dataclass(frozen=True)
class Table:
    """Row j asks for f_j + (drifts·z)_j ≤ U, or for (drifts·z)_j ≤ 0 where `is_sample` is false."""

    drifts: Any
    """A dense or a sparse matrix."""
    f: Floats
    is_sample: Any
    room: Floats
    """About the largest slack that is worth having."""
    doubt: Floats | float = 0.0
    """How far f may be from the value that is given."""


@dataclass(frozen=True)
class Fit:
    z: Floats
    level: float
    slack: Floats
    is_centred: bool
    mass: Floats
    """The dual solution. On the samples it is near an invariant measure."""


@np.errstate(all="ignore")
def fitted(table: Table, values: Floats, gap: float, budget: Budget, start: Fit | None = None) -> Fit:
    """Mehrotra's method for U + μΣ(s − log s), where s is the slack over the room and μ sums to `gap`."""
    f, weights, is_sparse = values + table.doubt, 1 / table.room, sparse.issparse(table.drifts)
    column = table.is_sample[:, None] * 1.0
    if is_sparse:
        G = sparse.diags(weights) @ sparse.hstack([-table.drifts, column], format="csr")
    else:
        G = weights[:, None] * np.hstack([-table.drifts, column])
    count, b, least, progress = len(f), f * weights, gap / len(f), 1.0
    z, cost, s = np.zeros(G.shape[1]), np.eye(1, G.shape[1], G.shape[1] - 1)[0], np.ones(count)
    y = np.full(count, max(least, 10 / weights[table.is_sample].sum()))
    if start is not None:
        z = np.append(start.z, start.level + 10 * gap)
        s = np.abs(G @ z - b) + gap * weights
        y = 20 * least / s
    for _ in range(_MOST_STEPS):
        mu, missing = s @ y / count, G @ z - b - s
        is_centred = mu < 1.5 * least and (s * y).min() > least / 3 and (np.abs(missing) < s / 10).all()
        if is_centred or budget.spent or (solve := _factored(G, y / s)) is None:
            break
        target, bend, steps = max(least, mu * max(0.1, (1 - progress) ** 2)), np.zeros(count), []
        for _ in range(2):
            dz = solve(G.T @ ((target - bend - y * missing) / s - target) - cost)
            ds = G @ dz + missing
            dy = (target - bend - y * ds) / s - y
            steps.append((_stride(s, ds), _stride(y, dy), dz, ds, dy))
            bend = ds * dy * steps[0][0] * steps[0][1]
        forward, backward, dz, ds, dy = max(steps[::-1], key=lambda step: step[0] * step[1])
        progress = min(forward, backward)
        if not np.isfinite(dy).all():
            break
        z, s, y = z + forward * dz, s + forward * ds, y + backward * dy
    level = (f + table.drifts @ z[:-1])[table.is_sample].max()
    return Fit(z[:-1], float(level), s * table.room, bool(is_centred), y * weights)


def typical(f: Floats) -> float:
    """A size of f that its zeros and its farthest samples do not sway."""
    sizes = np.abs(f[(np.abs(f) > 1e-9) & (np.abs(f) < 1e9)])
    return float(np.median(sizes)) if len(sizes) else 1.0


def _stride(values: Floats, changes: Floats) -> float:
    return 1 / max(1.0, float((-changes / values).max()) / 0.9)


def _factored(G: Any, weights: Floats) -> Callable[[Floats], Floats] | None:
    """A solver for Gᵀ diag(weights) G."""
    root = sparse.diags(np.sqrt(weights)) @ G if sparse.issparse(G) else np.sqrt(weights)[:, None] * G
    normal = root.T @ root
    unit = 1 / np.sqrt(np.maximum(normal.diagonal(), 1e-300))
    for damping in (_DAMPING, 1e3 * _DAMPING, 1e6 * _DAMPING):
        try:
            if sparse.issparse(G):
                scaled = sparse.diags(unit) @ normal @ sparse.diags(unit) + damping * sparse.eye(len(unit))
                factors = splu(scaled.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
                return lambda side: np.asarray(unit * factors.solve(unit * side))
            factors = linalg.cho_factor(unit[:, None] * normal * unit + damping * np.eye(len(unit)))
            return lambda side: np.asarray(unit * linalg.cho_solve(factors, unit * side, check_finite=False))
        except (RuntimeError, ValueError):
            continue
    return None
