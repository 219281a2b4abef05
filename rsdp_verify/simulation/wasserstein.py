"""The paper's distance W_p, with the cost (|x - y| + 1{i ≠ j})^p for p ≤ 1, between samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from rsdp_verify.simulation.floats import Floats, Integers
from rsdp_verify.simulation.statistics import mean_and_error

FEWEST_BATCHES = 16
_LARGEST_BATCH = 256
_MOST_BATCHES = 32


class Sample(NamedTuple):
    points: Floats
    regimes: Integers

    def batches(self) -> list[Sample]:
        size = batch_size(len(self.points))
        count = min(len(self.points) // size // 2 * 2, _MOST_BATCHES)
        parts = (slice(k * size, (k + 1) * size) for k in range(count))
        return [Sample(self.points[part], self.regimes[part]) for part in parts]


def batch_size(paths: int) -> int:
    return min(paths // FEWEST_BATCHES, _LARGEST_BATCH)


def transport_cost(first: Sample, second: Sample, p: float) -> float:
    """Between two samples of one size. The cost is concave, so even on the line sorting is not optimal."""
    costs = (cdist(first.points, second.points) + (first.regimes[:, None] != second.regimes)) ** p
    return float(costs[linear_sum_assignment(costs)].mean())


def between_same_paths(first: Sample, second: Sample, p: float) -> tuple[float, float]:
    """The mean over batches and its error. By convexity its expectation is at least W_p of the two laws."""
    return _averaged(first.batches(), second.batches(), p)


def between_other_paths(first: Sample, second: Sample, p: float) -> tuple[float, float]:
    """The same for independent batches. For a sample and itself, this is the noise floor."""
    return _averaged(first.batches()[::2], second.batches()[1::2], p)


def _averaged(first: Sequence[Sample], second: Sequence[Sample], p: float) -> tuple[float, float]:
    return mean_and_error(np.array([transport_cost(a, b, p) for a, b in zip(first, second, strict=True)]))
