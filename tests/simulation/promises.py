"""What a criterion promises at one step, and three ways to catch it out. None uses the provers."""

import math
from dataclasses import dataclass

import mpmath
import numpy as np
import sympy as sp
from hypothesis import settings
from scipy import stats
from scipy.special import logsumexp

import rsdp_verify as rv

LEVEL = 1e-6
DEVIATIONS = stats.norm.isf(LEVEL)
# A run lasts until the promised factor is exp(-E_FOLDINGS), so the slack of 1/LEVEL is 7% of the rate.
E_FOLDINGS = 200
LONGEST_RUN = 200_000
PATH_STEPS = 400_000
# Each example costs a proof and two simulations, so these tests take half the profile's examples.
HALF = settings(max_examples=settings().max_examples // 2)


class Broken(AssertionError):
    pass


def require(condition, message):
    if not condition:
        raise Broken(message)


@dataclass(frozen=True)
class Promise:
    """The gap Z of coupled paths has E|Z_k|^p ≤ constant exp(-rate k δ) |Z_0|^p.

    With p = 0 it is E log|Z_k| ≤ log|Z_0| - rate k δ, from the chain's stationary law.
    """

    model: rv.Model
    delta: sp.Expr
    p: sp.Expr
    rate: sp.Expr
    constant: float = 1

    @property
    def decay(self):
        """The exponent of one step."""
        return float(self.rate * self.delta)

    def sizes(self):
        steps = min(max(math.ceil(E_FOLDINGS / max(self.decay, 1e-9)), 400), LONGEST_RUN)
        return steps, max(PATH_STEPS // steps, 64 if self.p == 0 else 2)


def check_contraction(promise):
    """For p > 0 by Markov's inequality, so the level is exact; for p = 0 by the normal approximation."""
    steps, paths = promise.sizes()
    run = rv.couple(promise.model, promise.delta, steps, paths, threads=1)
    require(run.diverged == 0, "coupled paths diverged")
    if promise.p > 0:
        moment = logsumexp(float(promise.p) * run.log_ratios) - math.log(paths)
        allowed = math.log(promise.constant / LEVEL) - promise.decay * steps
        require(moment <= allowed, f"the gap's moment is exp({moment:.1f}), over exp({allowed:.1f})")
    elif not run.merged:
        # A deterministic gap has no standard error, and only rounding between it and the promise.
        reach = run.rate + DEVIATIONS * run.rate_se + 1e-7 / run.delta
        require(reach >= promise.rate, f"the rate is {run.rate:.4g}, below {float(promise.rate):.4g}")


def check_boundedness(promise):
    """From the origin, Y_k telescopes into k gaps, each of which starts one step wide and then contracts.

    That bounds E|Y_k|^p for all k, and Markov's inequality gives the level. For p = 0 no particular moment is
    promised; a sign test then asks that |Y| is as likely to fall as to rise in the second half of the run.
    """
    steps, paths = promise.sizes()
    origin, p = [0] * promise.model.dimension, float(promise.p)
    run = rv.simulate(
        promise.model, promise.delta, steps, paths, x0=origin, every=(steps + 1) // 2, threads=1
    )
    sizes = np.nan_to_num(np.abs(run.trajectories), nan=math.inf, posinf=math.inf).max(axis=2)
    if p == 0:
        rises = np.sum((sizes[:, -1] > sizes[:, -2] * (1 + 1e-9)) | np.isinf(sizes[:, -1]))
        require(stats.binom.sf(rises - 1, paths, 0.5) > LEVEL, f"{rises} of {paths} paths went on growing")
        return
    root = max(p, 1)
    gaps = -1 / math.expm1(-promise.decay / root) if promise.decay else steps
    bound = promise.constant * _first_step(promise) ** p * gaps**root
    require(np.mean(np.minimum(sizes[:, -1], 1e150) ** p) <= bound / LEVEL, f"E|Y|^{p:g} is over {bound:.3g}")


def _first_step(promise):
    """Bounds the root mean square of a step from the origin. Of a countable model, 20 regimes are read."""
    model, delta = promise.model, float(promise.delta)
    origin = dict.fromkeys(model.state, 0)
    regimes = map(model.regime_at, range(1, 21)) if model.is_countable else model.regimes
    largest = max(math.hypot(*(float(entry.xreplace(origin)) for entry in r.coefficients)) for r in regimes)
    return max(delta, math.sqrt(delta)) * largest


def check_recursion(promise):
    """The exact recursion of an affine model's gap, for steps too small to simulate. It has no false alarms.

    For p = 2 it runs on E[Z Zᵀ; Λ = i]. For additive noise and p < 2 it runs on E[|Z|^p; Λ = i], where it is
    exact in one dimension and a bound in more. Its spectral radius must be below exp(-rate δ).
    """
    model, mp = promise.model, mpmath.mp.clone()
    mp.dps = 40 + 2 * max(0, -int(sp.log(promise.delta, 10)))
    delta, size = mp.mpf(promise.delta), len(model.regimes)
    blocks = [_block(mp, regime, model.state, delta, promise.p) for regime in model.regimes]
    jumps, width = mp.expm(delta * mp.matrix(model.chain.rates)), blocks[0].rows
    system = mp.exp(-delta * mp.mpf(promise.rate)) * mp.eye(size * width)
    for i, j, a, b in np.ndindex(size, size, width, width):
        system[j * width + a, i * width + b] -= jumps[i, j] * blocks[i][a, b]
    # The map keeps matrices positive, so its radius is below r exactly if (r - map)⁻¹ I is positive.
    n = math.isqrt(width)
    solution = list(mp.lu_solve(system, list(np.eye(n).flat) * size))
    for matrix in np.reshape(solution, (size, n, n)):
        minors = (mp.det(mp.matrix(matrix[:k, :k].tolist())) for k in range(1, n + 1))
        require(all(minor > 0 for minor in minors), "the moment recursion is slower than promised")


def _block(mp, regime, state, delta, p):
    columns = (regime.drift, *zip(*regime.diffusion, strict=True))
    drift, *noises = (mp.matrix(sp.Matrix(column).jacobian(state).tolist()) for column in columns)
    step = mp.eye(len(state)) + delta * drift
    if p < 2:
        return mp.matrix([[max(mp.svd_r(step, compute_uv=False)) ** mp.mpf(p)]])
    step, *noises = (np.array(matrix.tolist()) for matrix in (step, *noises))
    return mp.matrix((np.kron(step, step) + sum(np.kron(b, b) for b in noises) * delta).tolist())
