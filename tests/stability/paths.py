"""A plain simulation of each scheme, which shares nothing with the toolkit's."""

import os

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

thorough = pytest.mark.skipif(os.environ.get("HYPOTHESIS_PROFILE") != "long", reason="for the long profile")
SHARES = {"backward": 1, "split_step": 1, "theta": 0.5}


def by_regime(model, entries_of, shape):
    functions = [sp.lambdify(model.state, list(entries_of(regime))) for regime in model.regimes]

    def at(y, regimes):
        values = np.array([np.broadcast_arrays(y[:, 0], *f(*y.T))[1:] for f in functions], dtype=float)
        return values[regimes, :, np.arange(len(y))].reshape(len(y), *shape)

    return at


def stepper(model, scheme, delta):
    n, theta = model.dimension, SHARES.get(scheme, 0)
    drift = by_regime(model, lambda regime: regime.drift, [n])
    noise = by_regime(model, lambda regime: sp.Matrix(regime.diffusion), [n, -1])
    slopes = by_regime(model, lambda regime: sp.Matrix(regime.drift).jacobian(model.state), [n, n])

    def solved(target, regimes):
        z = target.copy()
        for _ in range(200 * bool(theta)):
            residual = z - theta * delta * drift(z, regimes) - target
            if (abs(residual) <= 1e-10 * abs(target).max(axis=1, keepdims=True)).all():
                break
            z -= np.linalg.solve(np.eye(n) - theta * delta * slopes(z, regimes), residual[..., None])[..., 0]
        return z

    def step(y, regimes, increments):
        y = solved(y, regimes) if scheme == "split_step" else y
        move = (1 - theta) * delta * drift(y, regimes)
        if scheme == "tamed":
            move /= 1 + np.linalg.norm(move, axis=1, keepdims=True)
        y = y + move + np.einsum("pjk,pk->pj", noise(y, regimes), increments)
        if scheme == "projected":
            y /= np.maximum(1, np.linalg.norm(y, axis=1, keepdims=True) * delta**0.25)
        return y if scheme == "split_step" else solved(y, regimes)

    return step


def log_growth(model, scheme, delta, start, steps=300, coupled=False, paths=32):
    """The mean of log(|Y_k|/|Y_0|)/t, or that of the gap to the paths from −start; and its standard error."""
    random, step = np.random.default_rng(0), stepper(model, scheme, delta)
    ladder = expm(delta * np.array(model.chain.rates, dtype=float)).cumsum(axis=1)
    y = np.full((paths, model.dimension), float(start))
    other, regimes = -y * coupled, np.arange(paths) % len(ladder)
    first, floor = np.linalg.norm(y - other, axis=1), 1e-11 if coupled else 1e-140
    for count in range(1, steps + 1):  # noqa: B007
        increments = np.sqrt(delta) * random.standard_normal((paths, len(model.regimes[0].diffusion[0])))
        y, other = step(y, regimes, increments), step(other, regimes, increments) if coupled else other
        regimes = (random.random((paths, 1)) > ladder[regimes, :-1]).sum(axis=1)
        sizes = np.linalg.norm(y - other, axis=1)
        if sizes.min() < floor or sizes.max() > 1e30:
            break
    rates = np.log(np.maximum(sizes, floor / 1e3) / first) / (count * delta)
    return rates.mean(), rates.std() / np.sqrt(paths)
