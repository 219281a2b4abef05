"""Models on which the search for suprema was wrong or wide."""

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar

import rsdp_verify as rv


def bounds_of(drift, noise):
    diffusion = [[entry if i == j else "0" for j in range(len(noise))] for i, entry in enumerate(noise)]
    model = rv.Model(list("xyz"[: len(drift)]), [[0]], [drift], [diffusion])
    return rv.check(model, criteria=["averaging"], timeout=300).regimes[0].bounds


def highest(f):
    grid = np.linspace(-20, 20, 801)
    starts = sorted(grid, key=f)[-20:]
    options = {"options": {"xatol": 1e-9}}
    return -min(minimize_scalar(lambda t: -f(t), bounds=(s - 0.05, s + 0.05), **options).fun for s in starts)


def assert_encloses(quantity, value):
    assert quantity.is_within(sp.Rational(1, 10**6))
    assert quantity.lower - 1e-11 <= value <= quantity.upper + 1e-11


def test_hidden_kink():
    # On x + y < 0, J + Jᵀ = [[4, 6], [6, 4]].
    kink = "3*sqrt(x^2 + 2*x*y + y^2)"
    assert bounds_of([f"-x - {kink}", f"-y - {kink}"], ["1", "1"]).beta.exact == 10


def test_open_sign():
    def beta(z, logistic_slope):
        J = np.array(
            [
                [-2.43, 1.28 - 1.649 * logistic_slope, 0],
                [0.51, -1.56, -1.51 * 1.016 / np.cosh(1.016 * z - 0.629) ** 2],
                [0, -0.97, -1.09 - 1.77 * 0.966 / (0.966 + abs(z)) ** 2],
            ]
        )
        return np.linalg.eigvalsh(J + J.T)[-1]

    drift = [
        "-2.43*x + 1.28*y - 1.649/(1 + exp(-1.38*y))",
        "-1.56*y + 0.51*x - 1.51*tanh(1.016*z - 0.629)",
        "-1.09*z - 0.97*y - 1.770*z/(0.966 + Abs(z))",
    ]
    expected = highest(lambda z: max(beta(z, 0), beta(z, 1.38 / 4)))
    assert_encloses(bounds_of(drift, ["0.5", "0.19", "0.52"]).beta, expected)


def test_wide_ell():
    def norm(y):
        hill = 0.407 * 2 * y * 0.56**2 / (0.56**2 + y * y) ** 2
        return np.linalg.norm([[-3.45, -0.29 - 1.79 * 0.85 * np.cos(0.85 * y)], [0.69, hill - 3.15]], 2)

    drift = ["-3.45*x - 0.29*y - 1.79*sin(0.85*y)", "-3.15*y + 0.69*x + 0.407*y^2/(0.56^2 + y^2)"]
    assert_encloses(bounds_of(drift, ["0.33*x", "0.32*Abs(y)"]).drift_lipschitz, highest(norm))
