"""Evidence under the rules `rates` and `exponent`, from estimates of how fast a quadratic form grows."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from rsdp_verify.certificate.checker.rules import exponent as rule
from rsdp_verify.certificate.checker.rules.constants import combined, paired
from rsdp_verify.certificate.checker.rules.gaps import growth, is_affine, motion, symmetric
from rsdp_verify.certificate.checker.rules.system import Matrix, System
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.search.sampling import Array, Samples, Values, estimate, short, top_eigenvalues

Metric = tuple[
    Fraction | tuple[tuple[Fraction, ...], ...], ...
]  # for each regime, a number or a lower triangle
HARMONICS, MOST_UNKNOWNS = (0, 8, 32, 128), 1500


def as_matrices(system: System, metric: Metric | None) -> list[Matrix]:
    read = symmetric(system, lambda value, _: value)
    return [
        read(list(map(list, R)) if isinstance(R, tuple) else R, "")
        for R in metric or [Fraction(1)] * system.size
    ]


def generator_of(system: System) -> Array:
    Q = np.zeros((system.size, system.size))
    for i in system.regimes:
        for j, rate in system.rates_from(i):
            Q[i, j] = estimate(rate)
    return np.asarray(Q - np.diag(Q.sum(axis=1)))


def positive_vector(L: Array, one: Array, side: int) -> Array | None:
    """An R > 0 that L takes below 0, or above 0 for the side −1, if its leading eigenvalue has that sign."""
    if not (np.isfinite(L).all() and (top := np.linalg.eigvals(L).real.max()) * side < 0):
        return None
    R = np.linalg.solve(np.eye(len(L)) * max(top, 0) * 1.001 - L, one)
    return np.asarray(R / R.max())


def _sizes(system: System, gauge: str, R: Sequence[Matrix]) -> list[Matrix]:
    return [paired(Z, Z, M) for i, M in enumerate(R) for Z in [motion(system, gauge, i).Z]]


def rates(
    dossier: Dossier, gauge: str, metric: Metric | None = None, in_logarithms: bool = False, side: int = 1
) -> bool:
    """Half of the mean rate is given away."""
    system, samples, R = dossier.system, Samples([dossier.system.domain]), as_matrices(dossier.system, metric)
    tilts = tangents(system, gauge, metric, len(system.state) == 1) if in_logarithms else ()
    found = [
        samples.top_eigenvalue(combined((side, growth(system, gauge, i, R, tilts[i] if tilts else ()))), size)
        for i, size in enumerate(_sizes(system, gauge, R))
    ]
    if not (mean := float(np.dot(list(map(estimate, system.law)), found))) < 0:
        return False
    room = -(max(found) if max(found) < 0 else mean) / 2
    given: dict[str, Any] = {
        key: value for key, value in {"metric": metric, "tangents": tilts, "grows": side < 0}.items() if value
    }
    return dossier.offer(
        "rates", gauge=gauge, rates=[short(r + room, room / 4) * side for r in found], **given
    )


def tangents(
    system: System, gauge: str, metric: Metric | None, is_joined: bool = False
) -> tuple[tuple[Fraction, ...], ...]:
    """Those that make the rates least. `is_joined` is for the diffusion on a line, as in the rule `rates`."""
    samples, m, R = Samples([system.domain]), system.model.noise_dimension, as_matrices(system, metric)
    at = samples.values(system.domain, samples.spread(system.domain)[:800])

    def best(i: int, size: Array) -> tuple[Fraction, ...]:
        start = at.matrix(growth(system, gauge, i, R, [Fraction(0)] * m * is_joined))
        Z, _, noise = motion(system, gauge, i)
        slopes = np.array(
            [at.matrix(combined((-1, paired(Z, S, R[i])), (-1, paired(S, Z, R[i])))) for S in noise]
        )

        def rate(k: Any) -> float:
            return float(
                top_eigenvalues(start + np.tensordot(k, slopes, 1), size).max() + k @ k / (2 - is_joined)
            )

        is_additive = not np.abs(np.nan_to_num(slopes)).max() > 1e-9 * np.nan_to_num(size).max()
        found = (
            np.zeros(m)
            if is_additive
            else minimize(rate, np.full(m, 0.1), method="Nelder-Mead", options={"maxfev": 100 * m}).x
        )
        return tuple(Fraction(round(k * 10**4), 10**4) for k in found)

    return tuple(best(i, at.matrix(size)) for i, size in enumerate(_sizes(system, gauge, R)))


def in_mean_square(dossier: Dossier, gauge: str, side: int = 1) -> bool:
    """With the matrices that an affine model's own equation gives, and otherwise a number for each regime."""
    system, n, one = dossier.system, len(dossier.system.state), as_matrices(dossier.system, None)
    if is_affine(system) and n * n * system.size <= MOST_UNKNOWNS:
        slopes = [
            [Values({}).matrix(M)[0].T for M in (own.drift, *own.noise)]
            for i in system.regimes
            for own in [motion(system, "pairs", i)]
        ]
        blocks = [
            np.kron(A, np.eye(n)) + np.kron(np.eye(n), A) + sum(np.kron(S, S) for S in noise)
            for A, *noise in slopes
        ]
    else:
        samples, n = Samples([system.domain]), 1
        blocks = [
            samples.top_eigenvalue(growth(system, gauge, i, one, ()), size)
            for i, size in enumerate(_sizes(system, gauge, one))
        ]
    L = np.kron(generator_of(system), np.eye(n * n)) + block_diag(*blocks)
    if (R := positive_vector(L, np.tile(np.eye(n).ravel(), system.size), side)) is None:
        return False
    triangles = [
        tuple(tuple(short(v, 1e-12) for v in row[: j + 1]) for j, row in enumerate(M))
        for M in R.reshape(-1, n, n)
    ]
    return rates(dossier, gauge, tuple(M if n > 1 else M[0][0] for M in triangles), side=side)


def exponent(dossier: Dossier, width: float) -> bool:
    """Solves 𝒜(log r + h) = λ on ever more harmonics, until λ is enclosed to the width."""
    system, tries = dossier.system, []
    for count in HARMONICS[: 1 if len(system.state) == 1 else None]:
        if system.size * (2 * count + 1) <= MOST_UNKNOWNS and not dossier.budget.spent:
            lower, upper = rule.enclosure(system, h := _corrector(system, count))
            tries.append((upper - lower, lower, upper, h))
            if upper - lower < width:
                break
    if not tries or min(tries)[0] > max(100 * width, abs(min(tries)[1]) / 2):
        return False
    gap, lower, upper, h = min(tries)
    room = max(gap / 10, 1e-12 * abs(lower), 1e-15)
    return dossier.offer("exponent", h=h, lower=short(lower, room, upwards=False), upper=short(upper, room))


def _corrector(system: System, count: int) -> list[list[tuple[Fraction, Fraction]]]:
    theta, k = np.pi * np.arange(2 * count + 5) / (2 * count + 5), 2 * np.arange(count + 1)
    waves = np.stack([np.cos(np.outer(theta, k)), np.sin(np.outer(theta, k))], axis=-1)
    slopes = np.stack([-waves[..., 1], waves[..., 0]], axis=-1) * k[:, None]
    values, first, second = (
        part.reshape(len(theta), -1) for part in (waves, slopes, -waves * k[:, None] ** 2)
    )
    e, across = np.array([np.cos(theta), np.sin(theta)]), np.array([-np.sin(theta), np.cos(theta)])
    blocks, rises = [], []
    for i in system.regimes:
        own = motion(system, "pairs", i)
        images = [
            np.broadcast_to(M * np.eye(2) if M.size == 1 else M, (2, 2)) @ e
            for part in (own.drift, *own.noise)
            for M in Values({}).matrix(part)
        ]
        (rise, turn), *noise = (((image * e).sum(axis=0), (image * across).sum(axis=0)) for image in images)
        rises.append(rise + sum(b * b - a * a for a, b in noise) / 2)
        blocks.append(
            (turn - sum(a * b for a, b in noise))[:, None] * first
            + np.sum([b * b for _, b in noise], axis=0)[:, None] * second / 2
        )
    L = np.kron(generator_of(system), values) + block_diag(*blocks)
    h = np.linalg.lstsq(np.hstack([L, np.ones((len(L), 1))]), -np.concatenate(rises))[0][:-1]
    return [[(short(a, 1e-15), short(b, 1e-15)) for a, b in own] for own in h.reshape(system.size, -1, 2)]
