"""Steps of several copies of the scheme under one noise and one chain."""

from __future__ import annotations

import math

from rsdp_verify.simulation.kernels.layout import (
    LEVEL_HEADER,
    NOISE_WEIGHT,
    RATIO,
    ROW_READ,
    STEPS_MADE,
    Pointer,
    Run,
)
from rsdp_verify.simulation.kernels.primitives import (
    call_stepper,
    copy,
    doubles,
    inlined,
    integers,
    shifted,
    words,
)
from rsdp_verify.simulation.kernels.streams import normal

# Gaps between two copies, relative to their size: one that rounding would soon spoil, and a safe one.
_NARROWEST_GAP = 1e-9
_SAFE_GAP = 1e-5
_LARGEST_SIZE = 1e100


@inlined
def _draw_noise(run: Run) -> Pointer:
    noise = doubles(run.scratch)
    for k in range(run.noise_dimension):
        noise[k] = normal(words(run.noise_stream))
    return noise


@inlined
def _step(run: Run, row: int, level: int, x: Pointer, noise: Pointer) -> None:
    numbers = shifted(doubles(run.numbers), (row * run.levels + level) * run.width)
    call_stepper(integers(run.steppers)[row], x, numbers, noise)


def ladder_segment(run: Run, row: int, count: int) -> None:
    """`count` steps of the finest size. A coarser step reads the regime at its start and sums the noise."""
    m = run.noise_dimension
    for _ in range(count):
        noise = _draw_noise(run)
        for level in range(run.levels):
            own = shifted(doubles(run.state), level * (LEVEL_HEADER + m + run.dimension))
            summed = shifted(own, LEVEL_HEADER)
            if own[STEPS_MADE] == 0.0:
                own[ROW_READ] = row
            own[STEPS_MADE] += 1.0
            for k in range(m):
                summed[k] += own[NOISE_WEIGHT] * noise[k]
            if own[STEPS_MADE] == own[RATIO]:
                _step(run, int(own[ROW_READ]), level, shifted(summed, m), summed)
                own[STEPS_MADE] = 0.0
                for k in range(m):
                    summed[k] = 0.0


@inlined
def _gap_and_size(pair: Pointer, n: int) -> tuple[float, float]:
    gap = size = 0.0
    for k in range(n):
        gap += abs(pair[n + k] - pair[k])
        size += abs(pair[k]) + abs(pair[n + k])
    return gap, size


@inlined
def _scale_gap(pair: Pointer, n: int, factor: float) -> None:
    for k in range(n):
        pair[n + k] = pair[k] + factor * (pair[n + k] - pair[k])
    pair[2 * n] -= math.log(factor)


def pair_segment(run: Run, row: int, count: int) -> None:
    """`count` steps of a state (x, y, s), in which the gap between the two copies is exp(s)(y - x).

    Two floats meet after some 37 e-foldings, so the gap is rescaled along its direction and s keeps account.
    """
    n, pair = run.dimension, doubles(run.state)
    before = shifted(doubles(run.scratch), run.noise_dimension)
    for _ in range(count):
        noise = _draw_noise(run)
        old_gap, old_size = _gap_and_size(pair, n)
        copy(pair, before, 2 * n + 1)
        _step(run, row, 0, pair, noise)
        _step(run, row, 0, shifted(pair, n), noise)
        gap, size = _gap_and_size(pair, n)
        scale = max(size, old_size)
        if gap < _NARROWEST_GAP * scale and 0.0 < old_gap < _SAFE_GAP * scale:
            _scale_gap(before, n, _SAFE_GAP * scale / old_gap)
            copy(before, pair, 2 * n + 1)
            _step(run, row, 0, pair, noise)
            _step(run, row, 0, shifted(pair, n), noise)
        elif gap > run.widest_gap * scale:
            _scale_gap(pair, n, _SAFE_GAP * scale / gap)
        # So near a fixed point at 0 a model is homogeneous, and an affine model's gap never depends on x.
        if 0.0 < size < 1.0 / _LARGEST_SIZE or (run.is_affine != 0 and size > _LARGEST_SIZE):
            factor = 1e50 if size < 1.0 else 1e-50
            for k in range(2 * n):
                pair[k] *= factor
            pair[2 * n] -= math.log(factor)
