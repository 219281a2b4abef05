"""The distance of the scheme's invariant measure from the diffusion's, over a ladder of steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
import sympy as sp

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.blocks import Workers
from rsdp_verify.simulation.convergence import planning
from rsdp_verify.simulation.convergence.decay import proved_decay
from rsdp_verify.simulation.convergence.ladder import MOST_LEVELS, Ladder, given_steps
from rsdp_verify.simulation.convergence.study import Convergence, Rung
from rsdp_verify.simulation.convergence.wasserstein import (
    FEWEST_BATCHES,
    Sample,
    between_other_paths,
    between_same_paths,
)
from rsdp_verify.simulation.coupling import STANDARD_ERRORS, Pairs, neighbour
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.floats import Floats, Integers, to_float
from rsdp_verify.simulation.moments import second_moment_biases
from rsdp_verify.simulation.progress import Progress
from rsdp_verify.simulation.statistics import mean_and_error
from rsdp_verify.simulation.tabulation import Tabulator

# The burn-in shrinks the start's part in the cost by this factor, and by more for a distant start.
_FORGETTING = 1e-5
_LEAST_FORGETTING = 1e-2
_PILOT_STEPS, _PILOT_PATHS = 2000, 5000
_LARGEST_STATE = 1e150
_COLLAPSE = (
    "The paths were still drawing together. Either both invariant measures sit at one point, "
    "and the distance is 0 at every step, or the burn-in is too short. No order is fitted."
)


def study_convergence(
    findings: Findings,
    *,
    p: object = None,
    deltas: object = None,
    levels: int = 5,
    refinement: int = 16,
    paths: int = 2000,
    burn_in: object = None,
    x0: object = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
    scheme: Scheme = EULER,
    coordinates: str = "auto",
) -> Convergence:
    """The study of the model behind `findings`, whose proved constants choose what is not given."""
    model = arguments.numeric_model(findings.model)
    tabulator = Tabulator(model, scheme, coordinates)
    is_linear = scheme.is_linear and model.domain.is_whole_space
    levels = arguments.whole_number(levels, "levels", least=2, most=MOST_LEVELS)
    ladder = Ladder.of(
        planning.default_steps(findings, levels, tabulator.solvability.limit)
        if deltas is None
        else given_steps(deltas),
        arguments.whole_number(refinement, "refinement", least=2, most=2**20),
    )
    paths = arguments.whole_number(paths, "paths", least=2 * FEWEST_BATCHES)
    start, seed = arguments.point(model, x0, "x0"), arguments.seed_number(seed)
    workers = Workers.of(threads, executor, progress)

    def pilot() -> Floats:
        sizes = ladder.sizes[0], _PILOT_STEPS, _PILOT_PATHS
        return simulate(
            model,
            *sizes,
            x0=start,
            seed=seed,
            threads=threads,
            keep=True,
            scheme=scheme,
            coordinates=coordinates,
        ).samples

    def pilot_pairs() -> Pairs:
        return Pairs(tabulator, _PILOT_STEPS, 200, start, neighbour(model, start, 1.0), None, seed, workers)

    exponent = planning.default_exponent(findings, pilot) if p is None else _exponent(p)
    power = to_float(exponent)

    proved = planning.proved_rate(proved_decay(findings, scheme), power, ladder.sizes) if is_linear else None
    if burn_in is not None:
        rate, time = planning.Rate("given", math.nan), arguments.step_size(burn_in, "burn_in")
    else:
        rate = proved or _observed_rate(pilot_pairs(), ladder, power)
        time = (power * math.log(max(np.abs(start).max(), 1)) - math.log(_FORGETTING)) / rate.value
    steps = ladder.steps_for(time, paths)
    states, regimes = ladder.run(tabulator, start, steps, paths, seed, workers)

    samples = [Sample(states[:, -1, level], regimes[:, -1]) for level in range(len(ladder.sizes))]
    biases = [math.nan] * len(ladder.deltas)
    if model.domain.is_whole_space:
        biases = second_moment_biases(model, ladder.deltas, scheme)
    rungs = tuple(
        _rung(delta, sample, samples[-1], power, bias)
        for delta, sample, bias in zip(ladder.sizes, samples, biases, strict=False)
    )
    has_reference = not _diverged(samples[-1])
    floor = between_other_paths(samples[-1], samples[-1], power) if has_reference else (math.nan, math.nan)
    collapses = has_reference and _collapses(states[:, :, -1], power)
    # The reference has an error of its own, so the distance from it vanishes at its step, not at 0.
    costs = {
        rung.delta - ladder.sizes[-1]: _costs(sample, samples[-1], power)
        for rung, sample in zip(rungs, samples, strict=False)
        if rung.coupling > 0 and not collapses
    }
    order, order_se = _fitted_order(costs)
    duration = to_float(steps * ladder.reference)
    return Convergence(
        p=power,
        paths=paths,
        seed=seed,
        reference_delta=ladder.sizes[-1],
        burn_in=duration,
        burn_in_source=rate.source,
        contraction_rate=rate.value,
        ladder=rungs,
        noise_floor=floor[0],
        noise_floor_se=floor[1],
        order=order,
        order_se=order_se,
        bias_order=_bias_order(rungs),
        theorems=planning.theorem_orders(findings, exponent, is_linear and scheme == EULER),
        scheme=scheme.name,
        _run=tabulator.described,
        samples=states[:, -1],
        sample_regimes=regimes[:, -1],
        _warnings=_short_burn_in(proved, duration) + _warnings(findings, exponent, rungs, regimes, collapses),
    )


def _exponent(p: object) -> sp.Expr:
    exponent = arguments.exact_step(p, "p")
    if exponent > 1:
        raise InputError("p", "the paper's W_p is a distance only for p ≤ 1", "Give a p with 0 < p ≤ 1.")
    return exponent


def _observed_rate(pairs: Pairs, ladder: Ladder, p: float) -> planning.Rate:
    runs = [pairs.run(delta) for delta in (ladder.sizes[0], ladder.sizes[1])]
    if any(run.diverged for run in runs):
        raise InputError(
            "convergence",
            f"at steps up to {ladder.sizes[0]:.3g}, paths overflow or meet an undefined coefficient",
            "Give smaller steps (--deltas), another --scheme, or a `domain` on which the model is defined.",
        )
    if any(run.behaviour != "contracts" for run in runs):
        raise InputError(
            "convergence",
            f"no contraction is proved for steps up to {ladder.sizes[0]:.3g}, and none is seen in "
            "coupled paths, so there is no rate to take a burn-in from",
            "Give smaller steps (--deltas), or a time to run for (--burn-in).",
        )
    typical = min(run.rate if run.rate > 0 else 1 / run.delta for run in runs)
    return planning.Rate("observed", planning.from_typical(typical, p))


def _diverged(*samples: Sample) -> int:
    return int(np.any([~(np.abs(sample.points) < _LARGEST_STATE) for sample in samples], axis=(0, 2)).sum())


def _costs(sample: Sample, reference: Sample, p: float) -> Floats:
    costs: Floats = np.linalg.norm(sample.points - reference.points, axis=1) ** p
    return costs


def _collapses(states: Floats, p: float) -> bool:
    """Whether nearly all paths drew nearer to their centre. Under a stationary law at most half would."""
    with np.errstate(all="ignore"):
        half_way, last = (np.linalg.norm(states - np.median(states, axis=0), axis=2) ** p).T
    return bool(np.mean(last <= half_way / 2) >= 0.9)


def _rung(delta: float, sample: Sample, reference: Sample, p: float, bias: float) -> Rung:
    diverged, missing = _diverged(sample, reference), (math.nan, math.nan)
    if diverged:
        return Rung(delta, *missing, *missing, *missing, diverged, bias)
    return Rung(
        delta,
        *mean_and_error(_costs(sample, reference, p)),
        *between_same_paths(sample, reference, p),
        *between_other_paths(sample, reference, p),
        0,
        bias,
    )


def _fitted_order(costs: dict[float, Floats]) -> tuple[float, float]:
    """The least-squares slope. All steps share their paths, so its error comes from each path's influence."""
    if len(costs) < 2:
        return math.nan, math.nan
    logs, values = np.log(list(costs)), np.array(list(costs.values()))
    weights, means = (logs - logs.mean()) / (len(logs) * logs.var()), values.mean(axis=1)
    return float(weights @ np.log(means)), mean_and_error(weights @ (values / means[:, None]))[1]


def _bias_order(rungs: Sequence[Rung]) -> float:
    """A bias that changes sign is no power of δ."""
    biases = {rung.delta: rung.second_moment_bias for rung in rungs if abs(rung.second_moment_bias) > 0}
    if len({bias > 0 for bias in biases.values()}) > 1:
        return math.nan
    return _fitted_order({delta: np.abs([bias]) for delta, bias in biases.items()})[0]


def _short_burn_in(proved: planning.Rate | None, time: float) -> tuple[str, ...]:
    if proved is None or (left := math.exp(-proved.value * time)) <= _LEAST_FORGETTING:
        return ()
    return (f"The burn-in may be too short: by the proved rate, {left:.0%} of the start's part can remain.",)


def _warnings(
    findings: Findings, p: sp.Expr, rungs: Sequence[Rung], regimes: Integers, collapses: bool
) -> tuple[str, ...]:
    warnings = [_COLLAPSE] if collapses else []
    warnings += [
        f"At δ = {rung.delta:g}, {rung.diverged} of the paths diverged, so that step has no estimates."
        for rung in rungs
        if rung.diverged
    ]
    if findings.p0 is not None and 2 * p >= findings.p0.upper:
        warnings.append(
            "2p is not below p₀, so the cost may have no variance and the errors may be too small."
        )
    elif any(rung.coupling_se > rung.coupling * len(regimes) ** -0.25 for rung in rungs):
        warnings.append("A few paths dominate the cost, so its mean may be infinite. Try a smaller p.")
    if findings.whole_law is None and not _has_settled(regimes):
        warnings.append("The chain's law was still changing at the end. Give a longer burn-in.")
    return tuple(warnings)


def _has_settled(regimes: Integers) -> bool:
    """A countable chain starts in regime 1. Once stationary, its rank is as high half way as at the end."""
    ranks = np.searchsorted(np.sort(regimes, axis=None), regimes).astype(np.float64)
    rise, error = mean_and_error(ranks[:, 1] - ranks[:, 0])
    return abs(rise) <= STANDARD_ERRORS * error
