"""What the gap Z of two coupled paths does on average, worked out in numpy without the provers.

Everything is written for the change in a step divided by δ, so floats serve down to the smallest steps.
"""

import math
from functools import cache
from itertools import product

import numpy as np
import sympy as sp
from scipy.linalg import expm

# A countable chain is read on this many regimes. Those of `countable_models` have less than 1e-6 beyond.
WINDOW = 200
# A nonlinear model's slopes are read on a grid, which can only underestimate its one-step factors.
COORDINATES = [0, *np.outer([-1, 1], [1e-6, *np.linspace(0.1, math.pi, 30), math.sqrt(3), 1e6]).flat]


class Recursions:
    def __init__(self, model):
        self.dimension = model.dimension
        self.generator, self.slopes = _window(model) if model.is_countable else _finite(model)
        self.is_affine = all(np.all(slopes == slopes[0]) for slopes in self.slopes)
        closed = self.generator - np.diag(self.generator.sum(axis=1))
        self.law = np.abs(np.linalg.solve(closed.T + 1, np.ones(len(closed))))

    def factor_rates(self, delta):
        """(m_i(δ) - 1)/δ."""

        def rate(slopes):
            a, noises = slopes[:, 0], slopes[:, 1:]
            form = a + a.swapaxes(1, 2) + delta * np.einsum("xca,xcb->xab", a, a)
            return np.linalg.eigvalsh(form + np.einsum("xkca,xkcb->xab", noises, noises)).max()

        return np.maximum(list(map(rate, self.slopes)), (1e-6 - 1) / delta)

    def path_rate(self, delta):
        """-Σ μ_i log m_i(δ) / 2δ: the least rate of a typical |Z|."""
        return -self.law @ np.log1p(delta * self.factor_rates(delta)) / (2 * delta)

    def moment_rate(self, delta, p=2):
        change = np.linalg.eigvals(self._change(delta, p)).real.max()
        return -math.log1p(max(delta * change, 1e-6 - 1)) / delta

    def constant(self, delta, p, rate):
        """A C with E|Z_k|^p ≤ C exp(-rate k δ) |Z_0|^p, or None if the recursion is slower than that.

        The recursion T keeps matrices positive, so its radius is below r exactly if R = (r - T)⁻¹ I is
        positive, and then E ZᵀRZ shrinks by r in a step. From regime 1 the chain's law is at most μ/μ_1.
        """
        change, size = self._change(delta, p), len(self.law)
        n = math.isqrt(len(change) // size)
        system = math.expm1(-rate * delta) / delta * np.eye(len(change)) - change
        forms = np.linalg.solve(system, np.tile(np.eye(n).flat, size)).reshape(size, n, n)
        spectra = np.linalg.eigvalsh(forms)
        return self.law @ spectra[:, -1] / self.law[0] / spectra.min() if spectra.min() > 0 else None

    def _change(self, delta, p):
        """(T - 1)/δ. T is exact for p = 2 in an affine model; otherwise it is diag(m^(p/2)) exp(δQ)."""
        if p == 2 and self.is_affine:
            one = np.eye(self.dimension)
            blocks = [
                np.kron(a, one) + np.kron(one, a) + delta * np.kron(a, a) + sum(np.kron(b, b) for b in noises)
                for a, *noises in (slopes[0].swapaxes(1, 2) for slopes in self.slopes)
            ]
        else:
            blocks = np.expm1(p / 2 * np.log1p(delta * self.factor_rates(delta)))[:, None, None] / delta
        q, size, width = self.generator, len(blocks), len(blocks[0])
        augmented = np.block([[delta * q, np.eye(size)], [np.zeros((size, 2 * size))]])
        moves = q @ expm(augmented)[:size, size:]
        own = np.einsum("iab,ij->iajb", blocks, np.eye(size) + delta * moves)
        return own.reshape(size * width, -1) + np.kron(moves, np.eye(width))


@cache
def _slope_reader(regime, state, *index):
    """A function of the index, which gives Jacobians by point, then the drift's and each noise's."""
    columns = (regime.drift, *zip(*regime.diffusion, strict=True))
    jacobians = sp.Array([sp.Matrix(column).jacobian(state).tolist() for column in columns])
    coordinates = COORDINATES if jacobians.has(*state) else [0]
    points = list(product(coordinates, repeat=len(state)))
    at = sp.lambdify([*index, *state], jacobians.tolist(), "math")
    return lambda *i: np.array([at(*i, *point) for point in points], dtype=float)


def _finite(model):
    return np.array(model.chain.rates, dtype=float), [_slope_reader(r, model.state)() for r in model.regimes]


def _window(model):
    """A jump out of the window is lost."""
    index, regimes = model.chain.index, range(1, WINDOW + 1)
    generator = np.zeros((WINDOW, WINDOW))
    for jump in model.chain.jumps:
        for to, rate, i in map(sp.lambdify(index, [jump.to, jump.rate * _share(jump.when), index]), regimes):
            generator[i - 1, i - 1] -= rate
            if 1 <= to <= WINDOW:
                generator[i - 1, to - 1] += rate
    rules = [(sp.lambdify(index, r.when), _slope_reader(r, model.state, index)) for r in model.regimes]
    return generator, [next(read(i) for applies, read in rules if applies(i)) for i in regimes]


def _share(condition):
    return sp.Piecewise((1, condition), (0, True))
