"""What a criterion promises at one step, and three ways to catch it out. No check uses the provers."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp
from hypothesis import settings
from scipy import stats
from scipy.special import logsumexp

import rsdp_verify as rv
from tests.simulation.recursions import Recursions

LEVEL = 1e-6
DEVIATIONS = stats.norm.isf(LEVEL)
# A run lasts until the promised factor is exp(-E_FOLDINGS), so the slack of 1/LEVEL is 7% of the rate.
E_FOLDINGS = 200
LONGEST_RUN = 200_000
PATH_STEPS = 400_000
# Each example costs a proof and two simulations, so these tests take half the profile's examples.
HALF = settings(max_examples=settings().max_examples // 2)
FEW = settings(max_examples=settings().max_examples // 6)
# Seconds for a proof: so many that a busy machine changes no verdict, and so no example.
PATIENCE = 600
# A countable chain starts in regime 1, and has all but forgotten that after a fifth of this time.
MIXING_TIME = 500


class Broken(AssertionError):
    pass


def require(condition, message):
    if not condition:
        raise Broken(message)


def checked(model, *criteria):
    return rv.check(model, criteria=criteria, digits=8, timeout=PATIENCE)


@cache
def shipped(example):
    return rv.check(rv.load(example), digits=8, timeout=PATIENCE)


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
        mixing = MIXING_TIME / float(self.delta) if self.model.is_countable else 0
        steps = min(math.ceil(max(E_FOLDINGS / max(self.decay, 1e-9), mixing, 400)), LONGEST_RUN)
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
    """The recursion of the gap's moment, which reaches steps too small to simulate and has no false alarms.

    It is exact for affine models if p = 2, or with additive noise in one dimension; otherwise it is the bound
    that the proofs use. The result is a constant with which the promise holds.
    """
    constant = Recursions(promise.model).constant(float(promise.delta), float(promise.p), float(promise.rate))
    require(constant is not None, "the moment recursion is slower than promised")
    return constant
