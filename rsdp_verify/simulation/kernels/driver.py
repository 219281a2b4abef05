"""The loop over paths and jumps. It is the same for every model, and so is compiled once."""

from __future__ import annotations

import math

from rsdp_verify.simulation.kernels.layout import FINISHED, NEEDS_ROWS, PAUSED, Pointer, Run
from rsdp_verify.simulation.kernels.primitives import (
    call_group_segment,
    call_segment,
    copy,
    doubles,
    inlined,
    integers,
    member,
    words,
)
from rsdp_verify.simulation.kernels.streams import exponential, seed_stream, uniform


@inlined
def _begin_path(run: Run) -> None:
    # Streams belong to paths, so a path is the same in whichever block, thread or process it is run.
    number = 2 * (run.first_path + run.path)
    seed_stream(words(run.chain_stream), words(run.key), number)
    seed_stream(words(run.noise_stream), words(run.key), number + 1)
    copy(doubles(run.start), doubles(run.state), run.state_size)


@inlined
def _destination(run: Run, row: int, stream: Pointer) -> int:
    first: int = integers(run.first_jump)[row]
    count = integers(run.first_jump)[row + 1] - first
    if count > 1:
        cumulative, u = doubles(run.jump_cumulative), uniform(stream)
        while count > 1:
            half = count >> 1
            first += half * (cumulative[first + half - 1] <= u)
            count -= half
    target: int = integers(run.jump_target)[first]
    return target


@inlined
def _record(run: Run) -> None:
    place = run.path * run.mark_count + run.mark
    integers(run.recorded_rows)[place] = run.row
    for k in range(run.state_size):
        doubles(run.recorded_states)[place * run.state_size + k] = doubles(run.state)[k]
    run.mark += 1
    if run.mark == run.mark_count:
        run.path += 1
        run.mark, run.step, run.row, run.hold = 0, 0, 0, 0.0


def walk(run: Run, work: int) -> int:
    """Go on with a block for about `work` steps and jumps; the result says why it stopped."""
    stream = words(run.chain_stream)
    while run.path < run.paths:
        if run.row == 0:
            _begin_path(run)
        row, hold = run.row, run.hold
        mark = integers(run.marks)[run.mark]
        left = mark - run.step
        while work > 0:
            if hold <= 0.0:
                if row >= run.closed_rows:
                    break
                row = _destination(run, row, stream)
                hold = run.memory * hold + exponential(stream) * doubles(run.holding_scale)[row]
                work -= 1
            elif left > 0:
                count = min(left, work)
                if hold < count:
                    count = math.ceil(hold)
                call_segment(integers(run.segments)[row], run, row, count)
                hold -= count
                left -= count
                work -= count
            else:
                break
        run.row, run.hold, run.step = row, hold, mark - left
        if left > 0 or hold <= 0.0:
            return NEEDS_ROWS if work > 0 else PAUSED
        _record(run)
    return FINISHED


@inlined
def jump_if_due(run: Run) -> None:
    stream = words(run.chain_stream)
    while run.hold <= 0.0:
        run.row = _destination(run, run.row, stream)
        run.hold = exponential(stream) * doubles(run.holding_scale)[run.row]


def walk_group(group: int, size: int, work: int) -> int:
    """`walk` for several blocks of one length, on a finite chain whose regimes share a kernel.

    A step waits for the one before it, so several paths' steps take little more time than one's.
    """
    first = member(group, 0)
    while first.path < first.paths:
        if first.row == 0:
            for k in range(size):
                _begin_path(member(group, k))
                jump_if_due(member(group, k))
        mark = integers(first.marks)[first.mark]
        count = min(mark - first.step, work)
        call_group_segment(first.group_segment, group, count)
        first.step += count
        work -= count
        if first.step < mark:
            return PAUSED
        for k in range(size):
            jump_if_due(member(group, k))
            _record(member(group, k))
    return FINISHED
