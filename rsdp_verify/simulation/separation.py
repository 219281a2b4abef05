"""The search for the first step size at which nearby paths separate."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rsdp_verify.model.messages import counted
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.blocks import Workers
from rsdp_verify.simulation.coupling import STANDARD_ERRORS, UNRESOLVED, Coupling, Pairs, neighbour
from rsdp_verify.simulation.display import EVIDENCE, Cell, Displayed, number, words
from rsdp_verify.simulation.progress import Progress, reporter
from rsdp_verify.simulation.tabulation import Tabulator

_SCAN_FACTOR = math.sqrt(2)
_LONGEST_SCAN = 64
_BISECTIONS = 9
_USUAL_RUNS = 32
_GENTLE_CHANGE = 0.1
_NEARLY = 1 - 2.0**-10


@dataclass(frozen=True, repr=False, eq=False)
class Separation(Displayed):
    """Paths begin to separate at about `step`: they clearly contract at `lower`, and not at `upper`.

    What was not seen is None. `runs` are all the coupled runs of the search, by step size.
    """

    step: float | None
    lower: float | None
    upper: float | None
    runs: tuple[Coupling, ...]
    _is_capped: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self.runs[0]._run.notes)
        tried = f"from {self.runs[0].delta:.3g} to {self.runs[-1].delta:.3g}"
        if self.lower is None:
            notes.append(f"Paths did not clearly contract at any step tried, {tried}.")
        elif self.upper is None:
            notes.append(f"Paths did not separate at any step tried, {tried}.")
        if self.upper is None and self._is_capped:
            notes.append("At larger steps the implicit equation is not proved to have a unique solution.")
        if any(run.diverged for run in self.runs if run.delta == self.upper):
            notes.append(
                f"There some paths {self.runs[0]._run.ways_to_diverge}; "
                "more or longer paths may do so at a smaller step."
            )
        if not all(run._is_resolved for run in self.runs if run.delta in (self.lower, self.upper)):
            notes.append(UNRESOLVED)
        return (*notes, f"Clearly means by {STANDARD_ERRORS} standard errors. {EVIDENCE}")

    def to_json(self) -> dict[str, Any]:
        keys = ("delta", "rate", "rate_se", "behaviour")
        runs = [{key: full[key] for key in keys} for full in map(Coupling.to_json, self.runs)]
        return self._json("step", "lower", "upper") | {"scheme": self.runs[0].scheme, "runs": runs}

    def _heading(self) -> str:
        run = self.runs[0]
        return (
            f"Nearby coupled paths{run._of_scheme} at {len(self.runs)} step sizes: "
            f"{counted(run.paths, 'pair')} of {counted(run.steps, 'step')} each, seed {run.seed}"
        )

    def _tables(self) -> list[list[list[Cell]]]:
        rows = {
            "begin to separate near": self.step,
            "clearly contract at": self.lower,
            "clearly do not at": self.upper,
        }
        return [[[words(label), number(step or math.nan, 4)] for label, step in rows.items()]]


def separation_step(
    model: Model,
    *,
    steps: int = 2000,
    paths: int = 500,
    x0: object = None,
    regime: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
    scheme: object = "euler",
    theta: object = None,
    radius: object = None,
    coordinates: str = "auto",
) -> Separation:
    """Finds by simulation the first step size at which nearby paths separate, to compare with a threshold.

    It scans upwards from a step that is small for the model, then bisects. A narrow window can be missed.

    Args:
        model: A model whose parameters all have values.
        steps: The number of steps in a path, at each step size.
        paths: The number of pairs, at each step size.
        x0: The starting point; all ones by default.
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
        That `step`, a `lower` one at which paths clearly contract, and an `upper` one at which they do not.

    Examples:
        >>> round(rv.separation_step(rv.load("three_state"), paths=100).step, 1)
        0.7
    """
    model = arguments.numeric_model(model)
    start = arguments.point(model, x0, "x0")
    pairs = Pairs(
        Tabulator(model, scheme_of(scheme, theta=theta, radius=radius), coordinates),
        arguments.whole_number(steps, "steps"),
        arguments.whole_number(paths, "paths", least=2),
        start,
        neighbour(model, start, 1e-5),
        None if regime is None else arguments.starting_regime(model, regime),
        arguments.seed_number(seed),
        Workers.of(threads, executor, False),
        widest_gap=1e-3,
    )
    runs: dict[float, Coupling] = {}
    with reporter(progress) as report:

        def run(delta: float) -> Coupling:
            if delta not in runs:
                runs[delta] = pairs.run(delta)
                report(len(runs) / max(_USUAL_RUNS, len(runs) + 4))
            return runs[delta]

        def first(behaviours: tuple[str, ...], deltas: list[float]) -> float | None:
            return next((delta for delta in deltas if run(delta).behaviour in behaviours), None)

        gentle = _gentle_step(pairs)
        scan = [gentle * _SCAN_FACTOR**k for k in range(_LONGEST_SCAN)]
        last = _NEARLY * pairs.tabulator.solvability.limit
        scan = [*(delta for delta in scan if delta < last), *[last] * (is_capped := last < scan[-1])]
        upper = first(("separates", "diverges"), scan)
        # A slow contraction can be undone by a step that is gentle for the fastest direction.
        lower = first(("contracts",), [max(runs) / _SCAN_FACTOR**k for k in range(len(runs) + 20)])
        step = None
        if lower is not None and upper is not None:
            left, right = (
                lower,
                min(d for d in runs if d > lower and runs[d].behaviour in ("separates", "diverges")),
            )
            for _ in range(_BISECTIONS):
                middle = run((left + right) / 2)
                has_separated = middle.diverged or (middle.rate < 0 and not middle.merged)
                left, right = (left, middle.delta) if has_separated else (middle.delta, right)
            step = (left + right) / 2
            margins = [step * 2.0**k for k in range(-8, -1)]
            lower = max(first(("contracts",), [step - margin for margin in margins]) or lower, lower)
            upper = min(
                first(("separates", "diverges"), [step + margin for margin in margins]) or upper, upper
            )
    return Separation(step, lower, upper, tuple(runs[delta] for delta in sorted(runs)), is_capped)


def _gentle_step(pairs: Pairs) -> float:
    """A power of 4 at which a single step changes a small gap by about a tenth at most."""
    short = replace(pairs, steps=1, paths=256)

    def is_gentle(delta: float) -> bool:
        is_too_large = 0 < pairs.tabulator.solvability.limit <= delta
        return not (is_too_large or (np.abs(short.run(delta).log_ratios) > _GENTLE_CHANGE).any())

    delta = 1.0
    while delta < 1e12 and is_gentle(delta):
        delta *= 4
    if delta >= 1e12:  # the coefficients are flat at the start, which tells nothing
        return 2.0**-10
    while delta > 1e-24 and not is_gentle(delta):
        delta /= 4
    return delta
