"""One step of each scheme in plain Python, with implicit equations solved by mpmath at 40 digits."""

import mpmath
import numpy as np
import sympy as sp

import rsdp_verify as rv


def noise_of_seed(steps, paths, dimension, seed):
    """The standard normals that a seed gives, by path, step and noise: the moves of a Brownian motion."""
    names = [f"w{k}" for k in range(dimension)]
    brownian = rv.Model(names, [[0]], [[0] * dimension], [np.eye(dimension, dtype=int)])
    return np.diff(rv.simulate(brownian, 1, steps, paths, seed=seed, every=1).trajectories, axis=1)


class Reference:
    def __init__(self, model, delta):
        def function(entries):
            compiled = sp.lambdify(model.state, sp.Matrix(entries), "mpmath")
            return lambda y: mpmath.matrix(compiled(*y))

        self.delta = mpmath.mpf(delta)
        self.regimes = [(function(r.drift), function(r.diffusion)) for r in model.regimes]

    def step(self, scheme, y, regime, normals, near, theta=None, radius=None):
        """`near` only starts the root finder: the root is unique, and its residual is checked."""
        with mpmath.workdps(40):
            (b, sigma), delta = self.regimes[regime - 1], self.delta
            y, dw = mpmath.matrix(list(y)), mpmath.sqrt(delta) * mpmath.matrix(list(normals))

            def solved(target, share, start):
                size, scale = 1 + max(map(abs, start)), 1 + mpmath.norm(target)

                def residual(*u):
                    z = size * mpmath.matrix(u)
                    return list((z - share * delta * b(z) - target) / scale)

                return size * mpmath.matrix(
                    mpmath.findroot(residual, list(start / size), tol=1e-40, maxsteps=400)
                )

            if scheme in ("backward", "theta"):
                share = 1 if scheme == "backward" else mpmath.mpf(theta)
                z = solved(y + (1 - share) * delta * b(y) + sigma(y) * dw, share, near)
            elif scheme == "split_step":
                z = solved(y, 1, near)
                z += sigma(z) * dw
            elif scheme == "tamed":
                z = y + delta * b(y) / (1 + delta * mpmath.norm(b(y))) + sigma(y) * dw
            else:
                z = y + delta * b(y) + sigma(y) * dw
                if scheme == "projected":
                    z *= min(1, (radius or delta**-0.25) / mpmath.norm(z))
            return np.array(z.tolist(), dtype=float).ravel()
