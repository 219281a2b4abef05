"""Several step sizes under one Brownian path and one chain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.values import as_list
from rsdp_verify.model.messages import shown
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.blocks import Workers, run_whole
from rsdp_verify.simulation.floats import Floats, to_float
from rsdp_verify.simulation.job import Job, Records
from rsdp_verify.simulation.kernels.layout import LEVEL_HEADER, NOISE_WEIGHT, PARTS
from rsdp_verify.simulation.tabulation import Tabulator

MOST_LEVELS = 24
_MOST_PATH_STEPS = 10**12


@dataclass(frozen=True)
class Ladder:
    """Decreasing step sizes, each a multiple of the `reference` step that stands in for the diffusion."""

    deltas: tuple[sp.Rational, ...]
    reference: sp.Rational

    @classmethod
    def of(cls, deltas: Sequence[sp.Rational], refinement: int) -> Ladder:
        divisor = sp.gcd_list(deltas)
        reference = divisor / sp.ceiling(refinement * divisor / min(deltas))
        return cls(tuple(sorted(deltas, reverse=True)), reference)

    @property
    def sizes(self) -> list[float]:
        return [to_float(delta) for delta in (*self.deltas, self.reference)]

    @property
    def ratios(self) -> list[int]:
        return [int(delta / self.reference) for delta in self.deltas]

    def steps_for(self, time: float, paths: int) -> int:
        """Reference steps for at least that time, so that its half and its end lie on every grid."""
        period = 2 * math.lcm(*self.ratios)
        steps = period * int(sp.ceiling(sp.Rational(time) / self.reference / period))
        if steps * paths > _MOST_PATH_STEPS:
            raise InputError(
                "convergence",
                f"reaching the time {time:.3g} on every grid, with a reference step of {self.sizes[-1]:.3g}, "
                f"takes more than {_MOST_PATH_STEPS:.0e} steps over all paths",
                "Give larger steps with a common divisor, a shorter burn-in or fewer paths.",
            )
        return steps

    def run(
        self, tabulator: Tabulator, x0: Floats, steps: int, paths: int, seed: int, workers: Workers
    ) -> Records:
        """States by path, mark (half way, the end), step size and coordinate. The chain starts stationary."""
        model = tabulator.model
        position = LEVEL_HEADER + model.noise_dimension
        start, stride = np.zeros((len(self.sizes), position + model.dimension)), math.gcd(*self.ratios)
        start[:, PARTS] = [*(ratio // stride for ratio in self.ratios), stride]
        start[:-1, NOISE_WEIGHT] = [ratio**-0.5 for ratio in self.ratios]
        start[:, position:] = tabulator.confinement.stepped(x0)
        marks = np.array([steps // 2, steps], dtype=np.int64)
        job = Job("ladder", tabulator.table(self.sizes, None), start.ravel(), marks, seed)
        states, regimes = run_whole(job, paths, workers)
        points = states.reshape(paths, 2, *start.shape)[..., position:]
        tabulator.confinement.restore(points)
        return Records(points, regimes)


def given_steps(deltas: object) -> list[sp.Rational]:
    steps = list(dict.fromkeys(arguments.exact_step(delta, "deltas") for delta in as_list(deltas) or ()))
    if not 2 <= len(steps) <= MOST_LEVELS:
        cause = f"a ladder has from 2 to {MOST_LEVELS} different steps, and this has {len(steps)}"
        raise InputError("deltas", cause, "Give a list such as 0.1, 0.05, 0.025.")
    for step in steps:
        if not step.is_Rational:
            raise InputError("deltas", f"{shown(step)} is not rational", "The steps need a common grid.")
    return steps
