"""The paper's distance W_p, with the cost (|x - y| + 1{i ≠ j})^p for p ≤ 1, between samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from rsdp_verify.simulation.floats import Floats, Integers
from rsdp_verify.simulation.statistics import mean_and_error

FEWEST_BATCHES = 16
_LARGEST_BATCH = 256
_MOST_PAIRS = 16


class Sample(NamedTuple):
    points: Floats
    regimes: Integers

    def part(self, paths: Integers) -> Sample:
        return Sample(self.points[paths], self.regimes[paths])


def batch_size(paths: int) -> int:
    return min(paths // FEWEST_BATCHES, _LARGEST_BATCH)


def transport_cost(first: Sample, second: Sample, p: float) -> float:
    """Between two samples of one size. The cost is concave, so even on the line sorting is not optimal."""
    costs = (cdist(first.points, second.points) + (first.regimes[:, None] != second.regimes)) ** p
    return float(costs[linear_sum_assignment(costs)].mean())


def between_same_paths(first: Sample, second: Sample, p: float) -> tuple[float, float]:
    """The mean over batches and its error. By convexity its expectation is at least W_p of the two laws.

    Every path is in a batch, so this is never above the mean cost of the coupling itself.
    """
    paths = len(first.points)
    batches = np.array_split(np.arange(paths), paths // batch_size(paths))
    costs = np.array([transport_cost(first.part(batch), second.part(batch), p) for batch in batches])
    return float(np.average(costs, weights=list(map(len, batches)))), mean_and_error(costs)[1]


def between_other_paths(first: Sample, second: Sample, p: float) -> tuple[float, float]:
    """The same for independent batches. For a sample and itself, this is the noise floor."""
    size = batch_size(len(first.points))
    pairs = np.arange(min(len(first.points) // (2 * size), _MOST_PAIRS) * 2 * size).reshape(-1, 2, size)
    return mean_and_error(np.array([transport_cost(first.part(a), second.part(b), p) for a, b in pairs]))
