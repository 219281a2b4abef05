"""The memory that Python and the kernels share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

# Inside a kernel these are a raw pointer and a record of the dtype RUN, which Python's types cannot express.
Pointer = Any
Run = Any


class Program(NamedTuple):
    """One step of the scheme as straight-line code. It holds positions and no name or number of a model.

    An instruction is an operation and its operands, which are earlier instructions' positions.
    The operations "state", "noise" and "numbers" read the given position of those vectors.
    """

    dimension: int
    noise_dimension: int
    instructions: tuple[tuple[str, tuple[int, ...]], ...]
    results: tuple[int, ...]


# A block of paths in progress. Everything needed to resume is here, so the driver can return at any moment.
RUN = np.dtype(
    [
        # The tables, by row: one row a regime, after a row 0 whose only jump leads to the starting regime.
        ("segments", np.intp),  # the function that makes the steps between two jumps
        ("twin_segment", np.intp),  # one such function for all rows, which moves two paths
        ("steppers", np.intp),  # the function that makes one step with given noise
        ("numbers", np.intp),  # by row, then by step size
        ("holding_scale", np.intp),
        ("first_jump", np.intp),
        ("jump_cumulative", np.intp),
        ("jump_target", np.intp),
        ("closed_rows", np.int64),  # rows before this one jump only to rows that are filled in
        ("width", np.int64),  # numbers for one row and one step size
        ("levels", np.int64),  # step sizes
        ("memory", np.float64),  # 1 if jumps fall between grid points, 0 if the chain moves on the grid
        # The task.
        ("key", np.intp),
        ("first_path", np.int64),
        ("paths", np.int64),
        ("marks", np.intp),  # the steps at which to record, increasing
        ("mark_count", np.int64),
        ("start", np.intp),
        ("state_size", np.int64),
        ("dimension", np.int64),
        ("noise_dimension", np.int64),
        ("scratch", np.intp),
        ("is_affine", np.int64),
        ("narrowest_gap", np.float64),
        ("safe_gap", np.float64),
        ("widest_gap", np.float64),
        # The results.
        ("recorded_states", np.intp),
        ("recorded_rows", np.intp),
        # The position.
        ("state", np.intp),
        ("chain_stream", np.intp),
        ("noise_stream", np.intp),
        ("path", np.int64),
        ("mark", np.int64),
        ("step", np.int64),
        ("row", np.int64),
        ("hold", np.float64),  # time to the next jump, in steps
    ],
    align=True,
)

FINISHED, PAUSED, NEEDS_ROWS = range(3)
STREAM_WORDS = 4

# A ladder's state is, for each step size, these four entries, its summed noise and its position. The last
# size is the reference. PARTS of its steps make a stride, and PARTS strides make a step of a coarser size.
PARTS, PARTS_DONE, NOISE_WEIGHT, ROW_READ, LEVEL_HEADER = range(5)
