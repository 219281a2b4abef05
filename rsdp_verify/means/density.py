"""The stationary density by regime in one dimension, from the forward equation. It is numerical, not proved.

The equation (a_i p_i)″/2 − (b_i p_i)′ + Σ_j q_ji p_j = 0 is solved by finite volumes. The fluxes are those of
Scharfetter and Gummel, which keep the density positive however weak the noise is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit, exprel

from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC
from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.suprema.sampling import Approximate
from rsdp_verify.simulation.floats import Floats

_POINTS, _REACH, _ROUNDS, _MOST_REGIMES = 3000, 20.0, 5, 30
_REMEDY = "Plot a simulation that kept its samples."


@dataclass(frozen=True, eq=False)
class Density:
    """`values[i]` is the density of regime i + 1 at the points `x`. Its area is that regime's mass."""

    x: Floats
    values: Floats

    def quantiles(self, levels: list[float]) -> Floats:
        masses = self.values.sum(axis=0) * np.gradient(self.x)
        return np.asarray(np.interp(levels, np.cumsum(masses) - masses / 2, self.x))


def stationary_density(found: Findings) -> Density:
    """Raises `InputError`, with the reason, where there is none to give."""
    model = found.model
    if model.dimension > 1 or model.free_symbols or model.chain.matrix(_MOST_REGIMES) is None:
        cause = f"the forward equation is solved for one variable and at most {_MOST_REGIMES} regimes"
        raise InputError("plot", cause, _REMEDY)
    known = found.conclusions.get(DIFFUSION, {}).get(ERGODIC)
    if known is None or not known.verdict.is_proved:
        raise InputError("plot", "the diffusion is not proved to be ergodic", _REMEDY)
    try:
        return _on_finer_grids(Generator.of(model))
    except (OutOfReach, RuntimeError):
        raise InputError("plot", "the forward equation could not be solved in floats", _REMEDY) from None


def _on_finer_grids(A: Generator) -> Density:
    """Each grid spends half of its points evenly, and half where the last one found the mass."""
    t, found, (low, high) = np.linspace(-_REACH, _REACH, _POINTS), [], map(float, A.domain[0])
    for _ in range(_ROUNDS):
        x = np.unique(points := _inside(t, low, high))
        masses = _masses(A, x)
        found.append(Density(x, masses / np.gradient(x)))
        spread = np.sqrt(np.interp(points, x, masses.sum(axis=0)) * np.gradient(t))
        scale = (np.cumsum(spread) - spread / 2) / spread.sum() + (t - t[0]) / (2 * _REACH)
        t = np.interp(np.linspace(scale[0], scale[-1], _POINTS), scale, t)
    before, last = (density.quantiles([0.25, 0.75]) for density in found[-2:])
    has_settled = np.abs(last - before).max() < (last[1] - last[0]) / 100
    if not has_settled or max(masses[:, :3].sum(), masses[:, -3:].sum(), masses.max()) > 0.02:
        raise InputError("plot", "the invariant measure is too near to a point or an end", _REMEDY)
    return found[-1]


def _inside(t: Floats, low: float, high: float) -> Floats:
    if np.isinf(low):
        return np.sinh(t) if np.isinf(high) else high - np.exp(-t)
    return low + np.exp(t) if np.isinf(high) else np.asarray(low + (high - low) * expit(t))


def _masses(A: Generator, x: Floats) -> Floats:
    """The stationary law of the chain that jumps between neighbouring points, by inverse iteration."""
    at, between = (Approximate({A.state[0]: points}) for points in (x, (x[1:] + x[:-1]) / 2))
    h, volumes, count = np.diff(x), np.gradient(x), A.chain.size
    up, down = np.zeros((2, len(x) - 1, count))
    with np.errstate(all="ignore"):
        for i, ((b,), ((a,),)) in enumerate(zip(A.drifts, A.covariances, strict=True)):
            speed = np.clip(np.nan_to_num(between(b) - np.diff(at(a)) / (2 * h)), -1e100, 1e100)
            spreading = np.clip(np.nan_to_num(between(a)) / (2 * h), 1e-100, 1e100)
            against = spreading / exprel(np.minimum(np.abs(speed) / spreading, 100))
            up[:, i] = (against + np.maximum(speed, 0)) / volumes[:-1]
            down[:, i] = (against + np.maximum(-speed, 0)) / volumes[1:]
    rates = np.array(A.chain.rates, dtype=float)
    jumps = sparse.diags([up.ravel(), down.ravel()], [count, -count]) + sparse.kron(
        sparse.eye(len(x)), rates.clip(0)
    )
    exits = np.asarray(jumps.sum(axis=1)).ravel()
    solver = splu(
        (sparse.diags(exits * (1 + 1e-14)) - jumps.T).tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0
    )
    masses = exits.min() / exits
    for _ in range(8):
        masses = np.abs(solver.solve(masses * exits))
        masses /= masses.sum()
    return np.asarray(masses.reshape(len(x), count).T)
