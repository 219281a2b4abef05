"""Estimates of π^δ(f) by simulation. They are evidence, not proof."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from time import monotonic

import numpy as np
import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.suprema.sampling import Approximate
from rsdp_verify.means.observable import Observable
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.floats import float_rates, to_float

_PATHS, _MARKS = 512, 1024
_FIRST_TIME, _ENOUGH_WORK, _MOST_WORK = 40.0, 2**24, 2**28
_RELATIVE_ERROR = 1e-3


@dataclass(frozen=True)
class Estimate:
    """The average of f over the last three quarters of independent paths, with its standard error.

    It `has_settled` if the second quarter agrees with the last half. `notes` say what was run.
    """

    mean: float
    standard_error: float
    delta: float
    paths: int
    steps: int
    seed: int
    diverged: int
    has_settled: bool
    notes: tuple[str, ...]


def estimates(o: Observable, scheme: Scheme, delta: sp.Expr, seed: int, budget: Budget) -> Iterator[Estimate]:
    """From ever longer runs, until one is good enough or the next would take too long."""
    rates = -np.diag(float_rates(o.model.chain))  # type: ignore[arg-type]
    time = max([_FIRST_TIME, *(_FIRST_TIME / rates[rates > 0])])
    every = int(np.clip(time / to_float(delta) / _MARKS, 1, _MOST_WORK // (_PATHS * _MARKS)))
    for count in range(_MOST_WORK.bit_length()):
        began, work = monotonic(), every * _MARKS * _PATHS
        yield (found := _estimate(o, scheme, delta, every, seed))
        is_sharp = work >= _ENOUGH_WORK or found.standard_error <= _RELATIVE_ERROR * abs(found.mean)
        # The first run also compiles.
        is_late = count and 4 * (monotonic() - began) > budget.remaining
        if found.diverged or (found.has_settled and is_sharp) or is_late or 4 * work > _MOST_WORK:
            return
        every *= 4


def _estimate(o: Observable, scheme: Scheme, delta: sp.Expr, every: int, seed: int) -> Estimate:
    run = simulate(o.model, delta, every * _MARKS, _PATHS, seed=seed, every=every, scheme=scheme)
    states = run.trajectories[:, _MARKS // 4 + 1 :]
    values = Approximate(dict(zip(o.model.state, np.moveaxis(states, -1, 0), strict=True)))(standard(o.f))
    with np.errstate(all="ignore"):
        means = values.mean(axis=1)
        change = values[:, : _MARKS // 4].mean(axis=1) - values[:, _MARKS // 4 :].mean(axis=1)
        error, noise = (float(part.std(ddof=1)) / math.sqrt(_PATHS) for part in (means, change))
        has_settled = bool(abs(change.mean()) <= 3 * noise + 1e-12 * abs(means.mean()))
    lost = max(run.diverged, int((~np.isfinite(means)).sum()))
    return Estimate(
        float(means.mean()), error, run.delta, _PATHS, run.steps, seed, lost, has_settled, run._run.notes
    )
