"""Approximate solutions R of the coupled Lyapunov equations. Nothing here is trusted.

They are R_i − (1 + δ·rate_i)(PR)_i = side_i; or, at δ = 0, −(QR)_i − rate_i R_i = side_i.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.floats import Entries, midpoints
from rsdp_verify.exact.libraries import Floats, np, scipy
from rsdp_verify.exact.semigroup import FloatMatrix
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.one_step import OneStep

Map = Callable[[Floats], Floats]
Solver = Callable[[list[arb]], list[arb]]

# From this dimension or this many regimes on, it pays not to write the equations out as one matrix.
LEAST_DIMENSION, LEAST_REGIMES = 8, 129
MOST_WRITTEN_OUT, MOST_ITERATIONS = 2500, 100


def in_balls(mixing: arb_mat, step: OneStep, delta: sp.Expr) -> Solver:
    weights, rows = mixing.tolist(), []
    for i, lift in enumerate(step.lifts(delta)):
        for k, row in enumerate((lift**0 + lift * to_ball(delta)).tolist()):
            rows.append([-weight * entry for weight in weights[i] for entry in row])
            own = range(i * len(row), (i + 1) * len(row))
            for m, column in enumerate(own):
                rows[-1][column] += -lift[k, m] if delta == 0 else int(k == m)
    system = arb_mat(rows).mid()

    def solve(side: list[arb]) -> list[arb]:
        solution = system.solve(arb_mat(len(side), 1, side), nonstop=True, algorithm="approx")
        return [entry.mid() for entry in solution.entries()]

    return solve


def in_floats(mixing: FloatMatrix, generator: Entries, step: OneStep, delta: sp.Expr) -> Solver:
    """By GMRES, from the solution of nearby equations that are easy. If that fails, by elimination."""
    count, width, h = generator.size, step.size * (step.size + 1) // 2, float(to_ball(delta))
    lifts = cache(
        lambda: midpoints(e for M in step.lifts(delta) for e in M.entries()).reshape(count, width, -1)
    )
    direct = cache(lambda: _written_out(mixing.centre @ np.eye(count), lifts(), h))

    @cache
    def parts() -> tuple[Map, Map] | None:
        if step.size >= LEAST_DIMENSION and (slopes := step.slopes(delta)):
            return _by_regime(slopes, (mixing.centre @ np.eye(count)).diagonal(), h)
        return _by_resolvent(lifts(), generator, h) if count >= LEAST_REGIMES else None

    def solution(side: Floats) -> Floats:
        if (found := parts()) is None:
            return direct()(side)
        rate, guess = found

        def left(R: Floats) -> Any:
            W = (mixing.centre @ R.reshape(count, -1)).ravel()
            return R - W - h * rate(W) if h else -W - rate(R)

        R, has_converged = _iterated(left, guess, side)
        # Elimination cannot help where the solution is so large that rounding swamps the side.
        is_worth_more = not has_converged and len(side) <= MOST_WRITTEN_OUT and not abs(R).max() > 1e11
        return direct()(side) if is_worth_more else R

    def solve(side: list[arb]) -> list[arb]:
        right = midpoints(side)
        with warnings.catch_warnings(action="ignore"):
            try:
                return list(map(arb, solution(np.asarray_chkfinite(right / abs(right).max())).tolist()))
            except ValueError:  # which is how numpy and scipy refuse what is singular or not finite
                return [arb.nan()] * len(side)

    return solve


def _written_out(mixing: Floats, lifts: Floats, delta: float) -> Map:
    count, width, _ = lifts.shape
    system = np.einsum("ij,ikm->ikjm", -mixing, np.eye(width) + delta * lifts)
    system[range(count), :, range(count), :] += np.eye(width) if delta else -lifts
    factors = scipy.linalg.lu_factor(system.reshape(count * width, -1), overwrite_a=True, check_finite=False)
    return lambda side: scipy.linalg.lu_solve(factors, side, check_finite=False)


def _iterated(left: Map, guess: Map, side: Floats) -> tuple[Floats, bool]:
    """The solution, and whether its residual is small. A second round mends the first's rounding."""
    operator = scipy.sparse.linalg.LinearOperator((len(side),) * 2, lambda y: left(guess(y)), dtype=float)
    R, residual, goal = 0 * side, side, 1e-7 * np.linalg.norm(side)
    for _ in range(2):
        R = R + guess(
            scipy.sparse.linalg.gmres(
                operator, residual, rtol=0, atol=goal, restart=MOST_ITERATIONS, maxiter=1
            )[0]
        )
        miss = np.linalg.norm(residual := side - left(R))
        if miss <= 1000 * goal or not abs(R).max() < 1e13:
            break
    return R, bool(miss <= 10_000 * goal + 1e-11 * np.linalg.norm(R))


def _by_resolvent(lifts: Floats, generator: Entries, delta: float) -> tuple[Map, Map]:
    """The rate, and the solution with (I − δQ)⁻¹ in place of P, whose equations are as sparse as Q."""
    count, width, _ = lifts.shape
    rows, columns = (np.add.outer(ends * width, range(width)).ravel() for ends in generator[1:3])
    switching = Entries(count * width, rows, columns, generator.values.repeat(width))
    i, k, m = np.indices(lifts.shape)
    solve, Q = switching.plus(i * width + k, i * width + m, lifts).solver(repeated=True), switching.array()

    def guess(side: Floats) -> Floats:
        W = -solve(side)
        return W / delta - Q @ W if delta else W

    return lambda W: (lifts @ W.reshape(count, width, 1)).ravel(), guess


def _by_regime(regimes: Sequence[Slopes], staying: Floats, delta: float) -> tuple[Map, Map]:
    """The rate, and the solution without noise and jumps between regimes: a Lyapunov equation in each."""
    size = regimes[0].A.nrows()
    floats = [own.mapped(lambda M: midpoints(M.entries()).reshape(size, size)) for own in regimes]
    identity, lower, bases = np.eye(size), np.tril_indices(size), []
    for own, stay in zip(floats, staying, strict=True):
        # Cayley's transform turns W − FᵀWF = C into MᵀW + WM = −2GᵀCG, with G = (I + F)⁻¹ and M = I − 2G.
        G = np.linalg.inv(identity + abs(stay) ** 0.5 * (identity + delta * own.A)) if delta else identity
        T, U = scipy.linalg.schur(identity - 2 * G if delta else 2 * own.A + stay * identity)
        bases.append((T, U, G @ U))

    def each(change: Callable[[Any, Floats], Floats], data: Sequence[Any], stacked: Floats) -> Floats:
        matrices = np.zeros((len(regimes), size, size))
        matrices[:, lower[0], lower[1]] = matrices[:, lower[1], lower[0]] = stacked.reshape(len(regimes), -1)
        return np.concatenate([change(*pair)[lower] for pair in zip(data, matrices, strict=True)])

    def rate(own: Slopes, W: Floats) -> Any:
        image = W @ own.A
        return sum((B.T @ W @ B for B in own.B), image + image.T + delta * own.A.T @ image)

    def solved(basis: tuple[Floats, Floats, Floats], side: Floats) -> Any:
        T, U, GU = basis
        Y, scale, _ = scipy.linalg.lapack.dtrsyl(T, T, -2 * GU.T @ side @ GU, trana="T")
        return U @ Y @ U.T / scale

    return lambda W: each(rate, floats, W), lambda side: each(solved, bases, side)
