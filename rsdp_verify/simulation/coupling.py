"""Two starting points under one noise and one chain: how fast the paths meet or separate."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, stdtrit

from rsdp_verify.errors import InputError
from rsdp_verify.model.messages import counted
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.blocks import Workers, run_whole
from rsdp_verify.simulation.display import EVIDENCE, Cell, Displayed, estimate, listing, number, words
from rsdp_verify.simulation.floats import Floats, float_ends
from rsdp_verify.simulation.job import Gaps, Job
from rsdp_verify.simulation.progress import Progress
from rsdp_verify.simulation.statistics import mean_and_error
from rsdp_verify.simulation.tabulation import PLAIN, Described, Tabulator

Behaviour = Literal["contracts", "separates", "diverges", "unclear"]

STANDARD_ERRORS = 4
# Rounding alone moves the logarithm of a gap by up to this much in a step: a narrow gap, and one as wide as
# the state.
_ROUNDING, _LEAST_ROUNDING = 1e-9, 4e-15
# The narrowest and the safe gap, from those that rounding spoils least to those that curvature does.
_GAPS = ((1e-9, 1e-5), (1e-10, 1e-7), (1e-11, 1e-9), (1e-12, 1e-10), (1e-13, 1e-11))
_PILOT_PAIRS = 16
_AGREEMENT = 1e-3
UNRESOLVED = (
    "The rate is unreliable: the coefficients bend or jump within the narrowest gap that floating point "
    "can follow. If the state is far from 0, shift it."
)


@dataclass(frozen=True, repr=False, eq=False)
class Coupling(Displayed):
    """The gap between two paths behaves like exp(-rate t); `rate` leaves out the first fifth of the run.

    `log_ratios` has log(last gap / first gap) for each pair: -inf if it `merged`, NaN if it `diverged`.
    """

    delta: float
    steps: int
    paths: int
    x0: tuple[float, ...]
    y0: tuple[float, ...]
    seed: int
    rate: float
    rate_se: float
    merged: int
    diverged: int
    log_ratios: Floats
    _rounding: float
    _is_resolved: bool = True
    scheme: str = "euler"
    _run: Described = PLAIN

    @property
    def behaviour(self) -> Behaviour:
        """Contraction or separation is reported only if the rate is four standard errors away from 0.

        With few pairs it takes more, by Student's t, because the error itself is uncertain.
        """
        freedom = max(self.paths - self.merged - self.diverged - 1, 1)
        errors = -float(stdtrit(freedom, ndtr(-STANDARD_ERRORS)))
        margin = errors * self.rate_se + self._rounding / self.delta
        if self.diverged:
            return "diverges"
        if self.rate > margin or self.merged >= max(self.paths - 1, 1):
            return "contracts"
        return "separates" if self.rate < -margin and not self.merged else "unclear"

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self._run.notes, "A positive rate is contraction: a typical gap behaves like exp(-rate t)."]
        if not self._is_resolved:
            notes.append(UNRESOLVED)
        if self.diverged:
            notes.append(f"A pair has diverged if it {self._run.ways_to_diverge}.")
        if self.merged or self.diverged:
            notes.append("The rate leaves out the pairs that merged exactly or diverged.")
        return (*notes, f"± is one standard error. {EVIDENCE}")

    def to_json(self) -> dict[str, Any]:
        names = (name for name in self.__dataclass_fields__ if name != "log_ratios" and name[0] != "_")
        return self._json(*names, "behaviour")

    @property
    def _of_scheme(self) -> str:
        return "" if self.scheme == "euler" else f" ({self._run.title})"

    def _heading(self) -> str:
        x0, y0 = (listing([number(x) for x in start]).text for start in (self.x0, self.y0))
        return (
            f"Coupled paths{self._of_scheme} with δ = {self.delta:g}: {counted(self.paths, 'pair')} after "
            f"{counted(self.steps, 'step')}, from ({x0}) and ({y0}), seed {self.seed}"
        )

    def _tables(self) -> list[list[list[Cell]]]:
        return [
            [
                [words("the gap"), words(self.behaviour)],
                [words("rate"), estimate(self.rate, self.rate_se)],
                [words("merged"), number(self.merged, 16)],
                [words("diverged"), number(self.diverged, 16)],
            ]
        ]


def couple(
    model: Model,
    delta: object,
    steps: int = 2000,
    paths: int = 500,
    *,
    x0: object = None,
    y0: object = None,
    regime: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
    scheme: object = "euler",
    theta: object = None,
    radius: object = None,
    coordinates: str = "auto",
) -> Coupling:
    """Measures how fast two paths meet or separate when they share their noise and their chain.

    Args:
        model: A model whose parameters all have values.
        delta: The step size.
        steps: The number of steps in a path.
        paths: The number of pairs.
        x0: The starting point; all ones by default.
        y0: The second starting point; near `x0` by default.
        regime: The starting regime; by default stationary for a finite chain, and 1 for a countable one.
        seed: The same seed gives the same result, whatever `threads` and `executor` are.
        threads: How many threads run the paths; one for each core by default.
        executor: Runs the blocks of paths instead, such as a Dask client's executor.
        progress: True for a progress bar, or a function that is told the share done.
        scheme: "euler", "backward", "theta", "split_step", "tamed" or "projected".
        theta: The implicit share of the drift, for the scheme "theta".
        radius: The radius of the ball, for the scheme "projected".
        coordinates: With a domain: "auto" keeps paths inside it, "log" steps the logarithm of each bounded
            variable, and "original" runs the scheme as it stands.

    Returns:
        The rate at which the gap shrinks, with its standard error and the `behaviour` that it shows.

    Examples:
        >>> rv.couple(rv.load("ou"), "1/10", paths=50).behaviour
        'contracts'
    """
    model = arguments.numeric_model(model)
    first = arguments.point(model, x0, "x0")
    second = neighbour(model, first, 1.0) if y0 is None else arguments.point(model, y0, "y0")
    if np.array_equal(first, second):
        raise InputError("y0", "it equals x0", "Give two different starting points.")
    pairs = Pairs(
        Tabulator(model, scheme_of(scheme, theta=theta, radius=radius), coordinates),
        arguments.whole_number(steps, "steps"),
        arguments.whole_number(paths, "paths"),
        first,
        second,
        None if regime is None else arguments.starting_regime(model, regime),
        arguments.seed_number(seed),
        Workers.of(threads, executor, progress),
    )
    return pairs.run(arguments.step_size(delta))


def neighbour(model: Model, x: Floats, distance: float) -> Floats:
    """A point near `x`, in a direction that a model's symmetries are unlikely to single out."""
    offset = distance * max(1.0, float(np.abs(x).max())) / np.arange(1, len(x) + 1)
    lower, upper = np.array([float_ends(ends) for ends in model.domain]).T
    with np.errstate(over="ignore"):
        return np.where(x + offset < upper, x + offset, x - np.minimum(offset, (x - lower) / 2))


@dataclass(frozen=True)
class Pairs:
    """A coupled experiment, for any step size. A gap over `widest_gap` times the state is narrowed again."""

    tabulator: Tabulator
    steps: int
    paths: int
    x0: Floats
    y0: Floats
    regime: int | None
    seed: int
    workers: Workers
    widest_gap: float = math.inf

    def run(self, delta: float) -> Coupling:
        """A widened gap stands for a tiny one only if the coefficients are nearly affine across it.

        So a few pairs try ever narrower gaps, until that no longer changes their rate.
        """
        choices = [Gaps(low, safe, self.widest_gap * safe / Gaps().safe) for low, safe in _GAPS]
        if self.tabulator.is_affine:
            return self._run(delta, choices[0])
        # A caller's progress function is told of the run itself only.
        workers = replace(self.workers, progress=self.workers.progress is True)
        pilot = replace(self, paths=min(self.paths, _PILOT_PAIRS), workers=workers)
        wider = pilot._run(delta, choices[0])
        for gaps, next_gaps in pairwise(choices):
            narrower = pilot._run(delta, next_gaps)
            if not _disagree(wider, narrower):
                return self._run(delta, gaps)
            wider = narrower
        return replace(self._run(delta, choices[-1]), _is_resolved=False)

    def _run(self, delta: float, limits: Gaps) -> Coupling:
        n, settled = len(self.x0), self.steps // 5
        job = Job(
            "pair",
            self.tabulator.table([delta], self.regime),
            np.concatenate([*map(self.tabulator.confinement.stepped, (self.x0, self.y0)), [0.0]]),
            np.array([0, settled, self.steps], dtype=np.int64),
            self.seed,
            self.tabulator.is_affine,
            limits,
        )
        states = run_whole(job, self.paths, self.workers).states
        with np.errstate(all="ignore"):
            gaps = np.hypot.reduce(states[..., n : 2 * n] - states[..., :n], axis=-1, initial=0.0)
            first, middle, last = (np.log(gaps) + states[..., -1]).T
            last = np.where(last < math.inf, last, np.nan)
            rates = (middle - last) / ((self.steps - settled) * delta)
            narrowness = np.max(np.abs(states[..., : 2 * n]).max(axis=-1) / gaps)
        is_wide = not states[..., -1].any() and _LEAST_ROUNDING * narrowness < _ROUNDING
        rounding = _ROUNDING * Gaps().narrowest / limits.narrowest
        rate, rate_se = mean_and_error(rates[np.isfinite(rates)])
        return Coupling(
            delta=delta,
            steps=self.steps,
            paths=self.paths,
            x0=tuple(self.x0.tolist()),
            y0=tuple(self.y0.tolist()),
            seed=self.seed,
            rate=rate,
            rate_se=rate_se,
            merged=int(np.isneginf(last).sum()),
            diverged=int(np.isnan(last).sum()),
            log_ratios=last - first,
            scheme=self.tabulator.scheme.name,
            _run=self.tabulator.described,
            _rounding=_LEAST_ROUNDING * max(float(narrowness), 1) if is_wide else rounding,
        )


def _disagree(wider: Coupling, narrower: Coupling) -> bool:
    """By more than chance and rounding explain. Without a rate they do not."""
    chance = np.nan_to_num(narrower.rate_se) / 4
    margin = _AGREEMENT * abs(narrower.rate) + chance + narrower._rounding / narrower.delta
    return bool(abs(wider.rate - narrower.rate) > margin)
