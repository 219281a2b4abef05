"""The memory that Python and the kernels share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

# Inside a kernel these are a raw pointer and a record of the dtype RUN, which Python's types cannot express.
Pointer = Any
Run = Any
Kind = Literal["map", "equation", "linear equation"]
INPUTS = ("state", "numbers", "noise")
_QUICK = (*INPUTS, "add", "multiply", "fma")
_MOST_BY_LANE = 12
MOST_UNROLLED = 6
"""The largest dimension in which an equation's solver is written out without loops."""


class Program(NamedTuple):
    """A stage of a step as straight-line code. It holds positions and no name or number of a model.

    An instruction is an operation and its operands, which are earlier instructions' positions.
    The operations "state", "noise" and "numbers" read the given position of those vectors.

    The results of a "map" are the new state. Those of an equation g(Z) = Y for the new state are its `parts`.
    """

    dimension: int
    noise_dimension: int
    instructions: tuple[tuple[str, tuple[int, ...]], ...]
    results: tuple[int, ...]
    kind: Kind = "map"
    following: Program | None = None

    def stages(self) -> Iterator[Program]:
        yield self
        if self.following is not None:
            yield from self.following.stages()

    def parts(self, results: Sequence[Any]) -> tuple[Sequence[Any], ...]:
        """g(Z); the rows of its Jacobian; the sizes of the terms of g; and a point inside the domain."""
        n = self.dimension
        image, *rows, sizes, anchor = (results[k : k + n] for k in range(0, len(results), n))
        return image, rows, sizes, anchor

    @property
    def is_explicit(self) -> bool:
        return all(stage.kind == "map" for stage in self.stages())

    @property
    def number_count(self) -> int:
        return sum(name == "numbers" for stage in self.stages() for name, _ in stage.instructions)

    @property
    def cost(self) -> int:
        """Roughly, the instructions of one step."""
        return sum(
            len(s.instructions) if s.kind == "map" else 16 * len(s.instructions) + 4 * s.dimension**3
            for s in self.stages()
        )

    @property
    def lanes(self) -> int:
        """The most paths that it pays to move in one vector, so that none waits for its own last result."""
        names = [name for stage in self.stages() for name, _ in stage.instructions if name not in _QUICK]
        if not names if self.is_explicit else self.dimension > MOST_UNROLLED:
            return 1
        # An operation with no vector form is written out once for each lane.
        by_lane = sum(name not in ("abs", "sqrt", "reciprocal") for name in names)
        if by_lane > _MOST_BY_LANE:
            return 2 if self.is_explicit else 1
        return 32 if self.dimension == 1 and not self.is_explicit and not by_lane else 8


# A block of paths in progress. Everything needed to resume is here, so the driver can return at any moment.
RUN = np.dtype(
    [
        # The tables, by row: one row a regime, after a row 0 whose only jump leads to the starting regime.
        ("segments", np.intp),  # the function that makes the steps between two jumps
        ("group_segment", np.intp),  # one such function for all rows, which moves several runs' paths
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
SOLVER_SYMBOL = "rsdp_verify_solver"

# A ladder's state is, for each step size, these four entries, its summed noise and its position. The last
# size is the reference. PARTS of its steps make a stride, and PARTS strides make a step of a coarser size.
PARTS, PARTS_DONE, NOISE_WEIGHT, ROW_READ, LEVEL_HEADER = range(5)
