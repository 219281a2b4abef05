"""Independent paths of a scheme, and their statistics at the last step."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rsdp_verify.errors import InputError
from rsdp_verify.model.messages import counted
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.blocks import Workers, run_blocks
from rsdp_verify.simulation.confinement import Confinement
from rsdp_verify.simulation.display import (
    ELLIPSIS,
    EVIDENCE,
    MOST_ENTRIES,
    Cell,
    Displayed,
    estimate,
    joined,
    listing,
    number,
    words,
)
from rsdp_verify.simulation.floats import Floats, Integers
from rsdp_verify.simulation.job import Job, Records
from rsdp_verify.simulation.progress import Progress
from rsdp_verify.simulation.samples import save_samples
from rsdp_verify.simulation.statistics import Averages
from rsdp_verify.simulation.tabulation import PLAIN, Described, Tabulator

_REGIMES_NAMED = 3


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Displayed):
    """Statistics over the paths at the last step; a name that ends in `_se` is a standard error.

    The moments leave out the `diverged` paths and are NaN if no other is left. `occupation` counts all paths.
    """

    delta: float
    steps: int
    paths: int
    x0: tuple[float, ...]
    regime: int
    seed: int
    mean: tuple[float, ...]
    mean_se: tuple[float, ...]
    second_moment: float
    second_moment_se: float
    occupation: tuple[float, ...]
    occupation_se: tuple[float, ...]
    diverged: int
    _names: tuple[str, ...]
    _marks: Integers
    _kept: Records | None
    scheme: str = "euler"
    _run: Described = PLAIN

    @property
    def samples(self) -> Floats:
        """The last states, by path and coordinate, diverged ones included."""
        return self._records().states[:, -1]

    @property
    def sample_regimes(self) -> Integers:
        return self._records().regimes[:, -1]

    @property
    def times(self) -> Floats:
        """When the `trajectories` were recorded."""
        return self._marks.astype(np.float64) * self.delta

    @property
    def trajectories(self) -> Floats:
        """By path, time and coordinate."""
        return self._records().states

    @property
    def trajectory_regimes(self) -> Integers:
        return self._records().regimes

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes what was kept, as .npz or .csv."""
        save_samples(path, self._records(), self._marks, self.delta, self._names)

    def _records(self) -> Records:
        if self._kept is None:
            raise InputError(
                "simulate", "no samples were kept", "Pass keep=True, or every=K for whole paths."
            )
        return self._kept

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self._run.notes)
        if self.diverged:
            notes.append(
                f"{self.diverged} of {counted(self.paths, 'path')} {self._run.ways_to_diverge}. "
                "The moments leave them out, so they are not those of the scheme. "
                "A smaller --delta or another --scheme may help."
            )
        if self.second_moment_se > self.second_moment / 4 and self.paths >= 1000:
            notes.append(
                "A few paths dominate E|Y|², so its standard error is unreliable and it may be infinite."
            )
        return (*notes, f"± is one standard error. {EVIDENCE}")

    def to_json(self) -> dict[str, Any]:
        return self._json(*(name for name in self.__dataclass_fields__ if not name.startswith("_")))

    def _heading(self) -> str:
        start = listing([number(x) for x in self.x0]).text
        return (
            f"{self._run.title} with δ = {self.delta:g}: {counted(self.paths, 'path')} after "
            f"{counted(self.steps, 'step')}, from ({start}) in regime {self.regime}, seed {self.seed}"
        )

    def _occupation(self) -> Cell:
        """Of many regimes, the fullest few, by name."""
        shares = list(map(estimate, self.occupation, self.occupation_se))
        if len(shares) <= MOST_ENTRIES:
            return listing(shares)
        fullest = sorted(range(len(shares)), key=lambda k: -self.occupation[k])[:_REGIMES_NAMED]
        named = (joined([shares[k], number(k + 1, 16)], words(" in regime ")) for k in fullest)
        return listing([*named, ELLIPSIS])

    def _tables(self) -> list[list[list[Cell]]]:
        return [
            [
                [Cell("E Y", r"\mathrm{E}\,Y"), listing(list(map(estimate, self.mean, self.mean_se)))],
                [Cell("E|Y|²", r"\mathrm{E}|Y|^2"), estimate(self.second_moment, self.second_moment_se)],
                [words("occupation"), self._occupation()],
                [words("diverged"), number(self.diverged, 16)],
            ]
        ]


class _Digest(NamedTuple):
    averages: Averages  # of the coordinates and then of |Y|², over the paths that did not diverge
    visits: Integers
    kept: Records | None


def simulate(
    model: Model,
    delta: object,
    steps: int,
    paths: int,
    *,
    x0: object = None,
    regime: int = 1,
    seed: int = 0,
    threads: int | None = None,
    keep: bool = False,
    every: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
    scheme: object = "euler",
    theta: object = None,
    radius: object = None,
    coordinates: str = "auto",
) -> Simulation:
    """Runs independent paths of a scheme, with the exact chain on its grid.

    Args:
        model: A model whose parameters all have values.
        delta: The step size.
        steps: The number of steps in a path.
        paths: The number of paths.
        x0: The starting point; all ones by default.
        regime: The starting regime.
        keep: Whether to keep the last states, as `samples`.
        every: Keep step 0, every such step and the last one, as `trajectories`.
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
        The mean, the second moment and the share of each regime at the last step, with standard errors.

    Examples:
        >>> run = rv.simulate(rv.load("ou"), "1/100", steps=100, paths=50, keep=True)
        >>> run.samples.shape, run.diverged
        ((50, 1), 0)
    """
    model, step = arguments.numeric_model(model), arguments.step_size(delta)
    steps, paths = arguments.whole_number(steps, "steps"), arguments.whole_number(paths, "paths")
    start, regime = arguments.point(model, x0, "x0"), arguments.starting_regime(model, regime)
    seed, workers = arguments.seed_number(seed), Workers.of(threads, executor, progress)
    marks = _marks(steps, every)
    tabulator = Tabulator(model, scheme_of(scheme, theta=theta, radius=radius), coordinates)
    job = Job("single", tabulator.table([step], regime), tabulator.confinement.stepped(start), marks, seed)

    kept = job.empty_records(paths) if keep or every is not None else None
    averages = Averages.of(np.empty((model.dimension + 1, 0)))
    visits = np.zeros(model.chain.size or 1, dtype=np.int64)

    def collect(block: _Digest) -> None:
        nonlocal averages, visits
        if kept is not None and block.kept is not None:
            kept.fill(int(visits.sum()), block.kept)
        if len(block.visits) > len(visits):
            visits = np.pad(visits, (0, len(block.visits) - len(visits)))
        visits[: len(block.visits)] += block.visits
        averages += block.averages

    run_blocks(job, paths, workers, partial(_digest, tabulator.confinement, kept is not None), collect)
    *mean, second_moment = (averages.mean if averages.count else averages.standard_error).tolist()
    *mean_se, second_moment_se = averages.standard_error.tolist()
    shares = Averages(paths, visits / paths, np.sqrt(visits / paths * (1 - visits / paths)))
    return Simulation(
        delta=step,
        steps=steps,
        paths=paths,
        x0=tuple(start.tolist()),
        regime=regime,
        seed=seed,
        mean=tuple(mean),
        mean_se=tuple(mean_se),
        second_moment=second_moment,
        second_moment_se=second_moment_se,
        occupation=tuple(shares.mean.tolist()),
        occupation_se=tuple(shares.standard_error.tolist()),
        diverged=paths - averages.count,
        scheme=tabulator.scheme.name,
        _run=tabulator.described,
        _names=tuple(symbol.name for symbol in model.state),
        _marks=marks,
        _kept=kept,
    )


def _marks(steps: int, every: int | None) -> Integers:
    if every is None:
        return np.array([steps], dtype=np.int64)
    every = arguments.whole_number(every, "every")
    arguments.require_storable(steps // every)
    return np.append(np.arange(0, steps, every, dtype=np.int64), steps)


def _digest(confinement: Confinement, keep: bool, records: Records) -> _Digest:
    confinement.restore(records.states)
    last = records.states[:, -1].T
    with np.errstate(all="ignore"):
        variables = np.vstack([last, np.square(last).sum(axis=0)])
        finite = np.isfinite(variables[-1])
        averages = Averages.of(variables if finite.all() else variables[:, finite])
    return _Digest(averages, np.bincount(records.regimes[:, -1] - 1), records if keep else None)
