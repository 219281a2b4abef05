"""What to simulate, in a form that can be sent to another process, and the running of one block of it."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from rsdp_verify.simulation.arguments import require_storable
from rsdp_verify.simulation.floats import Floats, Integers
from rsdp_verify.simulation.kernels.cache import kernel_address
from rsdp_verify.simulation.kernels.layout import FINISHED, MOST_UNROLLED, NEEDS_ROWS, RUN, STREAM_WORDS, Run
from rsdp_verify.simulation.tables import Table

# numba's functions take the places of their result and of an exception first. ctypes releases the GIL.
_WALK = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_WALK_GROUP = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)
_FEWEST_TWIN_PATH_STEPS = 2**21
_MOST_BY_LANE = 12
_QUICK_OPERATIONS = ("state", "numbers", "noise", "add", "multiply", "fma")
_INSTRUCTIONS_BETWEEN_PAUSES = 2**26
# Threads must not write to the same cache line.
_PADDING_WORDS = 16


class Records(NamedTuple):
    """By path, then by mark."""

    states: Floats
    regimes: Integers

    def fill(self, first_path: int, block: Records) -> None:
        paths = slice(first_path, first_path + len(block.states))
        self.states[paths], self.regimes[paths] = block


class Gaps(NamedTuple):
    """Relative to a pair's size. A gap outside the range from `narrowest` to `widest` is reset to `safe`."""

    narrowest: float = 1e-9
    safe: float = 1e-5
    widest: float = math.inf


@dataclass(frozen=True)
class Job:
    """`kind` says what a state is: one copy of the scheme, two from different starts, or one a step size."""

    kind: Literal["single", "pair", "ladder"]
    table: Table
    start: Floats
    marks: Integers
    seed: int
    is_affine: bool = False
    gaps: Gaps = field(default_factory=Gaps)

    @property
    def steps(self) -> int:
        return int(self.marks[-1])

    def empty_records(self, paths: int) -> Records:
        shape = (paths, len(self.marks))
        require_storable(paths * len(self.marks) * (len(self.start) + 1))
        return Records(np.empty((*shape, len(self.start))), np.empty(shape, dtype=np.int64))

    def compile(self) -> None:
        kernel_address("walk")
        self._functions(self.table)

    def run(self, paths: range, on_pause: Callable[[int], None]) -> Records:
        """Every few milliseconds `on_pause` is told the new path-steps made, and may raise."""
        states, rows = self.empty_records(len(paths))
        key = np.random.SeedSequence(self.seed).generate_state(3, np.uint64)

        def walk(*parts: slice) -> Table:
            runs = [self._new_run(paths[part], key, states[part], rows[part]) for part in parts]
            return self._walk(runs, on_pause)

        size = self._group_size(len(paths))
        each = len(paths) // size if size > 1 else 0
        if each:
            walk(*(slice(k * each, (k + 1) * each) for k in range(size)))
        table = walk(slice(size * each, None)) if size * each < len(paths) else self.table
        return Records(states, table.regimes[rows])

    def _group_size(self, paths: int) -> int:
        """How many paths to move at once, if that repays its compilation. The results do not depend on it."""
        (program, *others), is_long = self.table.programs, paths * self.steps >= _FEWEST_TWIN_PATH_STEPS
        if self.kind != "single" or self.table.grow is not None or others or not is_long:
            return 1
        stages = list(program.stages())
        names = [name for stage in stages for name, _ in stage.instructions if name not in _QUICK_OPERATIONS]
        if all(stage.kind == "map" for stage in stages):
            return 2 if names else 1
        # Any other operation is written out once for each lane.
        is_short = sum(name not in ("abs", "sqrt", "reciprocal") for name in names) <= _MOST_BY_LANE
        return program.lanes if is_short and program.dimension <= MOST_UNROLLED else 1

    def _new_run(self, paths: range, key: np.ndarray, states: Floats, rows: Integers) -> Run:
        program = self.table.programs[0]
        run = _workspace(len(self.start), program.noise_dimension)
        _point(run, key=key, marks=self.marks, start=self.start)
        _point(run, recorded_states=states, recorded_rows=rows)
        run["first_path"], run["paths"], run["mark_count"] = paths.start, len(paths), len(self.marks)
        run["dimension"], run["noise_dimension"] = program.dimension, program.noise_dimension
        run["state_size"], run["is_affine"] = len(self.start), self.is_affine
        run["narrowest_gap"], run["safe_gap"], run["widest_gap"] = self.gaps
        return run

    def _walk(self, runs: list[Run], on_pause: Callable[[int], None]) -> Table:
        """Finishes one run, or a group, and returns the table, which may have grown."""
        table, first = self.table, runs[0]
        functions = [self._attach(run, table) for run in runs]
        group = np.array([run.ctypes.data for run in runs], dtype=np.intp)
        if len(runs) == 1:
            walk, walkers = _WALK(kernel_address("walk")), [first.ctypes.data]
        else:
            kind = "twins" if len(runs) == 2 else "vector"
            first["group_segment"] = kernel_address(kind, table.programs[0])
            walk, walkers = _WALK_GROUP(kernel_address("walk_group")), [group.ctypes.data, len(runs)]
        work = 1 + _INSTRUCTIONS_BETWEEN_PAUSES // max(program.cost for program in table.programs)
        work = 1 + work // len(runs)
        work = work if self.kind == "single" else 1 + work // 8
        outcome, reported = ctypes.c_int64(), 0
        while True:
            walk(ctypes.byref(outcome), None, *walkers, work)
            made = len(runs) * (int(first["path"]) * self.steps + int(first["step"]))
            on_pause(made - reported)
            reported = made
            if outcome.value == FINISHED:
                del functions  # the kernel read them by address until now
                return table
            if outcome.value == NEEDS_ROWS:
                table = table.grown(lambda: on_pause(0))
                functions = [self._attach(first, table)]

    def _functions(self, table: Table) -> tuple[Integers, Integers]:
        """The addresses, by row, of the segment functions and of the steppers that those call."""
        own = "single" if self.kind == "single" else "stepper"
        by_row = np.array([kernel_address(own, p) for p in table.programs], np.int64)[table.program_of_row]
        return by_row if self.kind == "single" else np.full_like(by_row, kernel_address(self.kind)), by_row

    def _attach(self, run: Run, table: Table) -> tuple[Integers, Integers]:
        segments, steppers = self._functions(table)
        arrays = ("numbers", "holding_scale", "first_jump", "jump_cumulative", "jump_target")
        _point(run, segments=segments, steppers=steppers, **{name: getattr(table, name) for name in arrays})
        _, run["levels"], run["width"] = table.numbers.shape
        run["closed_rows"], run["memory"] = table.closed_rows, table.grow is not None
        return segments, steppers


def _point(run: Run, **arrays: np.ndarray) -> None:
    for name, array in arrays.items():
        assert array.flags.c_contiguous and array.itemsize == 8
        run[name] = array.ctypes.data


def _workspace(state_size: int, noise_dimension: int) -> Run:
    """A run record, in one stretch of memory with all else that a kernel writes while it steps."""
    sizes = {
        "chain_stream": STREAM_WORDS,
        "noise_stream": STREAM_WORDS,
        "state": state_size,
        "scratch": noise_dimension + state_size,
    }
    offset = _PADDING_WORDS + RUN.itemsize // 8
    memory = np.zeros(offset + sum(sizes.values()) + _PADDING_WORDS, dtype=np.int64)
    run = memory[_PADDING_WORDS:offset].view(RUN).reshape(())
    for name, size in sizes.items():
        _point(run, **{name: memory[offset:]})
        offset += size
    return run
