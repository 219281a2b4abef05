"""Evidence under the rule `directions`, in the plane: a linear program weighs a fixed set of ellipses."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.optimize import linprog

from rsdp_verify.certificate.checker.rules.gaps import motion
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.rates import generator_of
from rsdp_verify.certificate.evidence.sampling import Array, Values, short

ANGLES, MOST_REGIMES, NARROWEST = 90, 6, 1e-3


def _ellipses() -> Array:
    """The T of the circle, and then of flatter and flatter ellipses with their axes all around."""
    found = [np.eye(2)]
    for ratio, count in ((0.5, 6), (0.28, 12), (0.16, 18)):
        for angle in np.pi * np.arange(count) / count:
            c, s = np.cos(angle), np.sin(angle)
            found.append(np.round([[c, s], [-ratio * s, ratio * c]], 2))
    return np.array(found)


def _weights(system: System, steps: Array, wanted: float | None = None) -> tuple[float, Array]:
    """The margin and the weights. Once the margin is `wanted`, smaller weights shorten the proof."""
    R, size, theta, Q = _ellipses(), system.size, float(system.theta), generator_of(system)
    A = [Values({}).matrix(motion(system, "pairs", i).drift)[0] for i in system.regimes]
    z = np.array([f(np.pi * np.arange(ANGLES) / ANGLES) for f in (np.cos, np.sin)])

    def logs(image: Array) -> Array:
        return np.asarray(np.log(((R @ image) ** 2).sum(axis=1)).T)

    rows = []
    for delta in steps:
        for i, P in enumerate(expm(Q * delta)):
            acting = [A[i] if theta == 0 or system.scheme == "split_step" else A[j] for j in system.regimes]
            blocks = [p * logs(z + (1 - theta) * delta * M @ z) for p, M in zip(P, acting, strict=True)]
            blocks[i] = blocks[i] - logs(z - theta * delta * A[i] @ z)
            rows.append(np.hstack(blocks))
    rises, sums = np.vstack(rows), np.kron(np.eye(size), np.ones(len(R)))
    price = np.tile(np.linalg.cond(R) ** 2 / 2, size) * 1e-5

    def both(M: Array, last: float) -> Array:
        return np.hstack([M, -M, np.full((len(M), 1), last)])

    costs, bounds = (
        np.r_[price, price, -1e-5 if wanted else -1],
        [*[(0, None)] * 2 * len(price), (wanted or 0, wanted)],
    )
    found = linprog(costs * 1e3, both(rises, 1), np.zeros(len(rises)), both(sums, 0), np.ones(size), bounds)
    if not found.success:
        return 0.0, sums
    return float(found.x[-1]), (found.x[: len(price)] - found.x[len(price) : -1]).reshape(size, -1)


def directions(dossier: Dossier, start: Fraction, end: Fraction) -> bool:
    """Cells that overlap, from `start` on. One serves if it keeps half of the margin that its end has."""
    system, R, a = dossier.system, _ellipses(), start
    if (
        len(system.state) != 2
        or system.size > MOST_REGIMES
        or not _weights(system, np.array([float(end)]))[0] > 0
    ):
        return False
    while not dossier.budget.spent:
        b = end
        while True:
            margin, _ = _weights(system, steps := np.linspace(float(a), float(b), 3))
            if margin > _weights(system, np.array([float(b)]))[0] / 2 or b - a < NARROWEST * a:
                break
            b = short(float(a + b) / 2, float(b - a) / 20)
        F = [_terms(own, R) for own in _weights(system, steps, margin / 3)[1]] if margin > 0 else []
        given: dict[str, Any] = {"from": a, "to": b, "order": 4, "margin": Fraction(1, 10**9), "F": F}
        if not (margin > 0 and dossier.offer("directions", **given)):
            return False
        if b == end:
            return True
        a = b - (b - a) / 1000
    return False


def _terms(weights: Array, R: Array) -> list[dict[str, Any]]:
    kept = {k: Fraction(round(w * 10**6), 10**6) for k, w in enumerate(weights) if k and abs(w) > 1e-6}
    kept[0] = 1 - sum(kept.values(), Fraction(0))
    return [
        {"weight": weight, "T": [[Fraction(round(100 * v), 100) for v in row] for row in R[k]]}
        for k, weight in kept.items()
    ]
