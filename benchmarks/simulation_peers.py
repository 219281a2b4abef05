"""The benchmark's models, and the same schemes on them in numpy, diffrax and sdeint.

Each runner returns |Y|² at the last step for every path, so that the benchmark can see that all agree.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from rsdp_verify.model.model import Model


@dataclass(frozen=True)
class Problem:
    """dX = (slope X + wave sin(X rotated by one place)) dt + noise dW, with one entry of each a regime."""

    name: str
    generator: np.ndarray
    slope: np.ndarray
    wave: np.ndarray | None
    noise: np.ndarray

    @property
    def dimension(self) -> int:
        return self.noise.shape[1]

    def model(self) -> Model:
        state = ["x", "y", "z"][: self.dimension]
        waves = np.zeros_like(self.slope) if self.wave is None else self.wave
        drift = [
            [f"{slope}*{x} + {wave}*sin({y})" for x, y in zip(state, [*state[1:], state[0]], strict=True)]
            for slope, wave in zip(self.slope, waves, strict=True)
        ]
        return Model(state, self.generator, drift, self.noise)


OU = Problem("ou", np.array([[-4, 4], [0.5, -0.5]]), np.array([1, -0.5]), None, np.array([[[1.0]], [[0.5]]]))
SINES = Problem(
    "3-dimensional, sin terms",
    np.array([[-2.0, 1, 1], [1, -3, 2], [2, 1, -3]]),
    np.array([-1.0, -2, -3]),
    np.array([0.5, 1, -1.5]),
    np.array([[[a, 0.1, 0.2], [0.3, a, 0.1], [0.2, 0.1, a]] for a in (1, 0.5, 0.25)]),
)


@dataclass(frozen=True)
class Cubic:
    """dX = (slope X − X³ + coupling (X rotated by one place)) dt + dW, with one slope a regime."""

    name: str
    generator: np.ndarray
    slope: np.ndarray
    dimension: int
    coupling: float = 0

    def model(self) -> Model:
        state = ["x", "y", "z"][: self.dimension]
        pairs = list(zip(state, [*state[1:], state[0]], strict=True))
        drift = [[f"{slope}*{x} - {x}^3 + {self.coupling}*{y}" for x, y in pairs] for slope in self.slope]
        return Model(state, self.generator, drift, [np.eye(self.dimension)] * len(self.slope))


WELLS = Cubic("two double wells", np.array([[-1.0, 1], [1, -1]]), np.array([1, 2]), 1)
RING = Cubic("a ring of three double wells", SINES.generator, np.array([1, 2, -1]), 3, 0.5)

Runner = Callable[[Problem, float, int, int], np.ndarray]


def _thresholds(problem: Problem | Cubic, delta: float) -> np.ndarray:
    """Row k has, for each regime, the probability of going to one of the regimes up to k."""
    return expm(delta * problem.generator).cumsum(axis=1)[:, :-1].T.copy()


def _next_regimes(thresholds: np.ndarray, regimes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    u = rng.random(len(regimes))
    following = (u > thresholds[0].take(regimes)).astype(np.intp)
    for row in thresholds[1:]:
        following += u > row.take(regimes)
    return following


def run_newton(problem: Cubic, delta: float, steps: int, paths: int) -> np.ndarray:
    """Backward Euler. Newton's iteration stops by the kernel's own test, once every path has passed it."""
    rng, thresholds, n = np.random.default_rng(0), _thresholds(problem, delta), problem.dimension
    x, regimes = np.ones((n, paths)), np.zeros(paths, dtype=np.intp)
    coupling = -delta * problem.coupling * np.roll(np.eye(n), 1, axis=1)
    jacobian = np.tile(coupling, (paths, 1, 1))
    for _ in range(steps):
        y, linear = (
            x + np.sqrt(delta) * rng.standard_normal(x.shape),
            (1 - delta * problem.slope).take(regimes),
        )
        x, last = y.copy(), 0.0
        while True:
            square = delta * x * x
            residual, slope = (linear + square) * x - y, linear + 3 * square
            if n == 1:
                correction = residual / slope
            else:
                jacobian[:, range(n), range(n)] = slope.T
                correction = np.linalg.solve(jacobian, (residual + coupling @ x).T[..., None])[..., 0].T
            x -= correction
            size, scale = (np.abs(v[0]) if n == 1 else np.abs(v).sum(axis=0) for v in (correction, x))
            if (size <= 2.0**-30 * scale).all() and (size * size <= 2.0**-52 * scale * (last + size)).all():
                break
            last = size
        regimes = _next_regimes(thresholds, regimes, rng)
    return np.square(x).sum(axis=0)


def run_numpy(problem: Problem, delta: float, steps: int, paths: int) -> np.ndarray:
    rng, thresholds = np.random.default_rng(0), _thresholds(problem, delta)
    factor, noise = 1 + delta * problem.slope, np.sqrt(delta) * problem.noise
    x, regimes = np.ones((paths, problem.dimension)), np.zeros(paths, dtype=np.intp)
    for _ in range(steps):
        z = rng.standard_normal(x.shape)
        if problem.wave is None:
            x = factor.take(regimes)[:, None] * x + noise[:, 0].take(regimes, axis=0) * z
        else:
            wave = (delta * problem.wave).take(regimes)[:, None] * np.sin(np.roll(x, -1, axis=1))
            shock = np.einsum("pij,pj->pi", noise.take(regimes, axis=0), z)
            x = factor.take(regimes)[:, None] * x + wave + shock
        regimes = _next_regimes(thresholds, regimes, rng)
    return (x * x).sum(axis=1)


def _chains(problem: Problem, delta: float, steps: int, paths: int) -> np.ndarray:
    """Neither solver knows of a chain, so it is drawn beforehand."""
    rng, thresholds = np.random.default_rng(0), _thresholds(problem, delta)
    chains = [np.zeros(paths, dtype=np.intp)]
    for _ in range(steps):
        chains.append(_next_regimes(thresholds, chains[-1], rng))
    return np.array(chains, dtype=np.int8).T


def _drift(problem: Problem, xp, x, regime):
    linear = xp.asarray(problem.slope)[regime] * x
    return (
        linear if problem.wave is None else linear + xp.asarray(problem.wave)[regime] * xp.sin(xp.roll(x, -1))
    )


def sdeint_runner() -> Runner:
    import sdeint

    def run(problem: Problem, delta: float, steps: int, paths: int) -> np.ndarray:
        rng, times = np.random.default_rng(1), delta * np.arange(steps + 1)

        def last_state(chain: np.ndarray) -> np.ndarray:
            return sdeint.itoEuler(
                lambda x, t: _drift(problem, np, x, chain[round(t / delta)]),
                lambda x, t: problem.noise[chain[round(t / delta)]],
                np.ones(problem.dimension),
                times,
                generator=rng,
            )[-1]

        return np.square([last_state(chain) for chain in _chains(problem, delta, steps, paths)]).sum(axis=1)

    return run


def diffrax_runner() -> Runner:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    compiled = {}

    def solver(problem: Problem, delta: float, steps: int):
        def last_state(chain, key):
            def regime(t):
                return chain[jnp.round(t / delta).astype(int)]

            brownian = diffrax.UnsafeBrownianPath((problem.dimension,), key)
            terms = diffrax.MultiTerm(
                diffrax.ODETerm(lambda t, x, _: _drift(problem, jnp, x, regime(t))),
                diffrax.ControlTerm(lambda t, x, _: jnp.asarray(problem.noise)[regime(t)], brownian),
            )
            start, adjoint = jnp.ones(problem.dimension), diffrax.ForwardMode()
            return diffrax.diffeqsolve(
                terms, diffrax.Euler(), 0, steps * delta, delta, start, max_steps=steps + 1, adjoint=adjoint
            ).ys[0]

        return jax.jit(jax.vmap(last_state))

    def run(problem: Problem, delta: float, steps: int, paths: int) -> np.ndarray:
        solve = compiled.setdefault((problem.name, delta, steps), solver(problem, delta, steps))
        keys = jax.random.split(jax.random.key(0), paths)
        return np.square(solve(_chains(problem, delta, steps, paths), keys)).sum(axis=1)

    return run
