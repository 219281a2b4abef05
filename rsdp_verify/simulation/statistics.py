"""Means and standard errors that are gathered block by block and do not overflow before the data do."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rsdp_verify.simulation.floats import Floats


@dataclass(frozen=True)
class Averages:
    """Of several variables. It holds the standard deviation, because the variance of |Y|² overflows early."""

    count: int
    mean: Floats
    deviation: Floats

    @classmethod
    def of(cls, variables: Floats) -> Averages:
        """From one row of finite values for each variable."""
        if variables.shape[1] == 0:
            return cls(0, np.zeros(len(variables)), np.zeros(len(variables)))
        exponents = np.frexp(np.abs(variables).max(axis=1))[1]
        scaled = np.ldexp(variables, -exponents[:, None])
        # Measured from a sample, equal values have a deviation of exactly 0.
        shifts = scaled - scaled[:, :1]
        mean, deviation = scaled[:, 0] + shifts.mean(axis=1), shifts.std(axis=1)
        return cls(variables.shape[1], np.ldexp(mean, exponents), np.ldexp(deviation, exponents))

    def __add__(self, other: Averages) -> Averages:
        if other.count == 0:
            return self
        count = self.count + other.count
        mine, theirs, gap = self.count / count, other.count / count, other.mean - self.mean
        within = np.hypot(math.sqrt(mine) * self.deviation, math.sqrt(theirs) * other.deviation)
        return Averages(count, self.mean + theirs * gap, np.hypot(within, math.sqrt(mine * theirs) * gap))

    @property
    def standard_error(self) -> Floats:
        """NaN with fewer than two samples."""
        return (
            self.deviation / math.sqrt(self.count - 1) if self.count > 1 else np.full_like(self.mean, np.nan)
        )


def mean_and_error(samples: Floats) -> tuple[float, float]:
    """NaN where there are too few samples."""
    averages = Averages.of(samples[None, :])
    return float(averages.mean[0]) if averages.count else math.nan, float(averages.standard_error[0])
