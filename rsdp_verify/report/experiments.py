"""The simulations behind a report's plots. They run in a worker process, which the deadline can end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.workers.isolation import stream_isolated
from rsdp_verify.means.biases import biases
from rsdp_verify.means.density import Density, stationary_density
from rsdp_verify.means.result import Mean
from rsdp_verify.simulation.arguments import numeric_model
from rsdp_verify.simulation.convergence import planning
from rsdp_verify.simulation.convergence.distances import study_convergence
from rsdp_verify.simulation.convergence.study import Convergence
from rsdp_verify.simulation.ensemble import Simulation, simulate
from rsdp_verify.simulation.floats import Floats, to_float
from rsdp_verify.simulation.separation import Separation, separation_step
from rsdp_verify.simulation.tabulation import Tabulator

Result = TypeVar("Result")

PILOT_PATHS = 3000
_FEWEST_STEPS, _MOST_STEPS = 2**8, 2**16
_PATH_STEPS, _MOST_PATHS = 2 * 10**8, 100_000
# Two samples of one law are further apart than this, in Kolmogorov's distance, once in a thousand times.
_ALIKE = 1.95 * math.sqrt(2 / PILOT_PATHS)
_LATE = say("the simulation ran out of time; raise `--timeout`")


@dataclass(frozen=True)
class Experiments:
    """Each is a result, or the reason why there is none."""

    separation: Separation | str = _LATE
    stationary: Simulation | str = _LATE
    convergence: Convergence | str = _LATE
    density: Density | str = _LATE
    biases: tuple[Mean, ...] | str = _LATE


def run_experiments(found: Findings, seed: int, budget: Budget) -> Experiments:
    *_, done = Experiments(), *stream_isolated(_experiments, found, seed, budget, budget=budget)
    return done


def _experiments(found: Findings, seed: int, budget: Budget) -> Iterator[Experiments]:
    density = _attempt(lambda: stationary_density(found))
    yield (done := Experiments(density=density))
    for simulated in _simulations(found, seed):
        yield (done := replace(simulated, density=density))
    delta = planning.default_steps(found, 1)[0]
    yield replace(done, biases=_attempt(lambda: tuple(biases(found, delta, seed, budget.share(0.5)))))


def _simulations(found: Findings, seed: int) -> Iterator[Experiments]:
    yield (
        done := Experiments(_attempt(lambda: separation_step(found.model, seed=seed, scheme=found.scheme)))
    )
    sample = _attempt(lambda: stationary_sample(found, seed))
    if isinstance(sample, str):
        yield replace(done, stationary=sample, convergence=sample)
        return
    yield (done := replace(done, stationary=sample))
    time = sample.steps * sample.delta
    study = _attempt(
        lambda: study_convergence(found, burn_in=time, paths=1000, seed=seed, scheme=found.scheme)
    )
    yield replace(done, convergence=study)


def _attempt(experiment: Callable[[], Result]) -> Result | str:
    try:
        return experiment()
    except InputError as error:
        return error.cause


def stationary_sample(found: Findings, seed: int) -> Simulation:
    """The scheme at a small step, run until its law is the same at three times and the chain has mixed."""
    model, scheme = numeric_model(found.model), found.scheme
    delta = planning.default_steps(found, 3, Tabulator(model, scheme).solvability.limit)[-1]
    steps, remedy = _FEWEST_STEPS, "Choose the step and the time yourself, with rv.simulate."
    while True:
        pilot = simulate(model, delta, steps, PILOT_PATHS, seed=seed, every=steps // 4, scheme=scheme)
        time = f"by the time t = {steps * pilot.delta:.3g}"
        if pilot.diverged:
            raise InputError("plot", f"simulated paths with δ = {pilot.delta:.3g} diverged {time}", remedy)
        first, middle, _, last = pilot.trajectories[:, 1:].swapaxes(0, 1)
        if _spread(last) <= 1e-9 * max(_spread(first), float(np.abs(np.median(last, axis=0)).max())):
            cause = f"simulated paths gathered at one point {time}, as if the invariant measure sat there"
            raise InputError("plot", cause, remedy)
        if _are_alike(first, last) and _are_alike(middle, last) and _has_mixed(found, pilot):
            paths = int(
                np.clip(round(_PATH_STEPS // (steps * model.dimension), -3), PILOT_PATHS, _MOST_PATHS)
            )
            return simulate(model, delta, steps, paths, seed=seed, keep=True, scheme=scheme)
        if (steps := 2 * steps) > _MOST_STEPS:
            raise InputError("plot", f"the law of the simulated paths had not settled {time}", remedy)


def _spread(points: Floats) -> float:
    return float(np.quantile(np.abs(points - np.median(points, axis=0)).max(axis=1), 0.9))


def _are_alike(one: Floats, other: Floats) -> bool:
    """In each coordinate. The bound grows a little with their number."""

    def distance(a: Floats, b: Floats) -> float:
        both = np.concatenate([a, b])
        counts = [np.searchsorted(np.sort(sample), both, side="right") for sample in (a, b)]
        return float(np.abs(counts[0] - counts[1]).max() / len(a))

    return max(map(distance, one.T, other.T)) <= _ALIKE * math.sqrt(1 + math.log(one.shape[1]) / 7)


def _has_mixed(found: Findings, pilot: Simulation) -> bool:
    """A slow chain leaves the law unchanged for long, though it is far from the stationary one."""
    regimes = pilot.trajectory_regimes.astype(np.float64)
    if found.whole_law is None:
        return _are_alike(regimes[:, 1:2], regimes[:, -1:])
    masses = np.cumsum([to_float(mass.lower) for mass in found.whole_law])
    return bool(np.abs(np.cumsum(pilot.occupation) - masses).max() <= _ALIKE)
