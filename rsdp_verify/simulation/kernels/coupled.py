"""Steps of several copies of the scheme under one noise and one chain."""

from __future__ import annotations

import math

from rsdp_verify.simulation.kernels.layout import (
    LEVEL_HEADER,
    NOISE_WEIGHT,
    PARTS,
    PARTS_DONE,
    ROW_READ,
    STREAM_WORDS,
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
from rsdp_verify.simulation.kernels.streams import local_stream, normal

_LARGEST_SIZE = 1e100


@inlined
def _numbers(run: Run, row: int, level: int) -> Pointer:
    return shifted(doubles(run.numbers), (row * run.levels + level) * run.width)


@inlined
def _step(run: Run, row: int, level: int, x: Pointer, noise: Pointer) -> None:
    call_stepper(integers(run.steppers)[row], x, _numbers(run, row, level), noise)


@inlined
def _level(run: Run, level: int) -> Pointer:
    return shifted(doubles(run.state), level * (LEVEL_HEADER + run.noise_dimension + run.dimension))


@inlined
def _hand_over(run: Run, reference: Pointer) -> None:
    """Gives a finished stride to each coarser scheme, which steps once it has all the strides of its step."""
    m = run.noise_dimension
    for level in range(run.levels - 1):
        own = _level(run, level)
        summed = shifted(own, LEVEL_HEADER)
        if own[PARTS_DONE] == 0.0:
            own[ROW_READ] = reference[ROW_READ]
        own[PARTS_DONE] += 1.0
        for k in range(m):
            summed[k] += own[NOISE_WEIGHT] * reference[LEVEL_HEADER + k]
        if own[PARTS_DONE] == own[PARTS]:
            _step(run, int(own[ROW_READ]), level, shifted(summed, m), summed)
            _restart(own, m)
    _restart(reference, m)


@inlined
def _restart(level: Pointer, m: int) -> None:
    level[PARTS_DONE] = 0.0
    for k in range(m):
        level[LEVEL_HEADER + k] = 0.0


def ladder_segment(run: Run, row: int, count: int) -> None:
    """`count` reference steps. A coarser step reads the regime at its start, and the sum of their noise."""
    m, reference = run.noise_dimension, _level(run, run.levels - 1)
    summed, x, noise = (
        shifted(reference, LEVEL_HEADER),
        shifted(reference, LEVEL_HEADER + m),
        doubles(run.scratch),
    )
    stepper, numbers, stream = integers(run.steppers)[row], _numbers(run, row, run.levels - 1), local_stream()
    copy(words(run.noise_stream), stream, STREAM_WORDS)
    while count > 0:
        if reference[PARTS_DONE] == 0.0:
            reference[ROW_READ] = row
        stretch = min(count, int(reference[PARTS] - reference[PARTS_DONE]))
        for _ in range(stretch):
            for k in range(m):
                noise[k] = normal(stream)
                summed[k] += noise[k]
            call_stepper(stepper, x, numbers, noise)
        count -= stretch
        reference[PARTS_DONE] += stretch
        if reference[PARTS_DONE] == reference[PARTS]:
            _hand_over(run, reference)
    copy(stream, words(run.noise_stream), STREAM_WORDS)


@inlined
def _gap_and_size(pair: Pointer, n: int) -> tuple[float, float]:
    gap = size = 0.0
    for k in range(n):
        gap += abs(pair[n + k] - pair[k])
        size += abs(pair[k]) + abs(pair[n + k])
    return gap, size


@inlined
def _scale_gap(pair: Pointer, n: int, gap: float, wanted: float) -> None:
    # The ratio of the two can overflow.
    for k in range(n):
        pair[n + k] = pair[k] + wanted * ((pair[n + k] - pair[k]) / gap)
    pair[2 * n] += math.log(gap) - math.log(wanted)


def pair_segment(run: Run, row: int, count: int) -> None:
    """`count` steps of a state (x, y, s), in which the gap between the two copies is exp(s)(y - x).

    Two floats meet after some 37 e-foldings, so the gap is rescaled along its direction and s keeps account.
    """
    n, pair = run.dimension, doubles(run.state)
    noise = doubles(run.scratch)
    before = shifted(noise, run.noise_dimension)
    for _ in range(count):
        for k in range(run.noise_dimension):
            noise[k] = normal(words(run.noise_stream))
        old_gap, old_size = _gap_and_size(pair, n)
        copy(pair, before, 2 * n + 1)
        _step(run, row, 0, pair, noise)
        _step(run, row, 0, shifted(pair, n), noise)
        gap, size = _gap_and_size(pair, n)
        scale = max(size, old_size)
        if gap < run.narrowest_gap * scale and 0.0 < old_gap < run.safe_gap * scale:
            _scale_gap(before, n, old_gap, run.safe_gap * scale)
            copy(before, pair, 2 * n + 1)
            _step(run, row, 0, pair, noise)
            _step(run, row, 0, shifted(pair, n), noise)
        elif gap > run.widest_gap * scale:
            _scale_gap(pair, n, gap, run.safe_gap * scale)
        # So near a fixed point at 0 a model is homogeneous, and an affine model's gap never depends on x.
        if 0.0 < size < 1.0 / _LARGEST_SIZE or (run.is_affine != 0 and size > _LARGEST_SIZE):
            factor = 1e50 if size < 1.0 else 1e-50
            for k in range(2 * n):
                pair[k] *= factor
            pair[2 * n] -= math.log(factor)
