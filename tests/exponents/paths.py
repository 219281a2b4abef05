"""Growth rates by quadrature and by plain simulation, sharing no code with the toolkit."""

import mpmath
import numpy as np
import sympy as sp
from scipy.linalg import expm

import rsdp_verify as rv

OURS = ["gap_exponent", "pathwise"]
PAIR = [[-1, 1], [1, -1]]
UNIT = [[1, 0], [0, 1]]


def check(model, criteria=OURS, **options):
    return rv.check(model, criteria=criteria, timeout=300, **options)


def status(result, subject, name="ergodic"):
    return result.conclusions[subject][name].status


def planar(drifts, noises=None, rates=PAIR):
    return rv.Model(["x", "y"], rates, drifts, noises or [UNIT] * len(drifts))


def holds(quantity, value, slack=0.0):
    return float(quantity.lower) - slack <= value <= float(quantity.upper) + slack


def normal_mean(f, c, s, numbers=mpmath.fp):
    """Of f(|c + sN|), by default in floats. The singular point is moved to 0, where they are dense."""
    if s == 0:
        return float(f(abs(numbers.mpf(c))))
    shift = c / s if abs(c / s) < 14 else 0
    points = sorted({n + shift for n in (-14, -3, 0, 3, 14)} | {0})
    start = 0 if shift else c
    return numbers.quad(lambda n: f(abs(start + s * n) or 1e-300) * numbers.npdf(n - shift), points)


def chain(model):
    Q = np.array(model.chain.rates, dtype=float)
    law = np.linalg.lstsq(np.vstack([Q.T, np.ones(len(Q))]), np.eye(len(Q) + 1)[-1], rcond=None)[0]
    return Q, law


def scalar_factors(model, delta, theta=0):
    for regime in model.regimes:
        a, s = (float(entry.diff(model.state[0])) for entry in regime.coefficients)
        yield (
            (1 + (1 - theta) * delta * a) / (1 - theta * delta * a),
            delta**0.5 * s / (1 - theta * delta * a),
        )


def scalar_exponent(model, delta, theta=0):
    logs = [normal_mean(np.log, c, s) for c, s in scalar_factors(model, delta, theta)]
    return float(chain(model)[1] @ logs) / delta


def coupled_rate(model, delta, theta=0, steps=300, paths=400):
    """The growth per unit of time of the gap of two paths, and its standard error.

    The gap is set back to its first length after each step. The state is kept within a box, which no bound
    on all pairs can notice. θ must be 0 unless the model is affine.
    """
    random, (Q, law), n = np.random.default_rng(0), chain(model), model.dimension
    table = [[sp.lambdify(model.state, entry) for entry in r.coefficients] for r in model.regimes]
    slopes = [
        np.array(sp.Matrix(r.drift).jacobian(model.state) if theta else sp.zeros(n), float)
        for r in model.regimes
    ]
    inverses = np.linalg.inv(np.eye(n) - theta * delta * np.array(slopes))
    ladder, regime = expm(delta * Q).cumsum(axis=1)[:, :-1], random.choice(len(law), paths, p=law)
    x, gap, total = random.normal(size=(paths, n)), random.normal(size=(paths, n)) * 1e-3, np.zeros(paths)

    def step(y, noise):
        values = np.array([[f(*y.T) + np.zeros(paths) for f in own] for own in table])[
            regime, :, range(paths)
        ]
        change = delta * values[:, :n] + np.einsum("pak,pk->pa", values[:, n:].reshape(paths, n, -1), noise)
        return y + np.einsum("pab,pb->pa", inverses[regime], change)

    for k in range(-steps // 4, steps):
        noise = random.normal(size=(paths, len(model.regimes[0].diffusion[0]))) * delta**0.5
        moved = step(x, noise)
        gap = step(x + gap, noise) - moved
        growth = np.linalg.norm(gap, axis=1) / 1e-3
        x, gap = np.clip(moved, -20, 20), gap / growth[:, None]
        total += np.log(growth) * (k >= 0)
        regime = (random.random(paths)[:, None] > ladder[regime]).sum(axis=1)
    rates = total / (steps * delta)
    return rates.mean(), rates.std() / paths**0.5
