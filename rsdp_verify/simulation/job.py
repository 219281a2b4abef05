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
from rsdp_verify.simulation.kernels.layout import FINISHED, NEEDS_ROWS, RUN, STREAM_WORDS, Run
from rsdp_verify.simulation.tables import Table

# numba's functions take the places of their result and of an exception first. ctypes releases the GIL.
_WALK = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_WALK_GROUP = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)
_FEWEST_VECTOR_PATH_STEPS = 2**21
_VECTOR_SIZES = (32, 8, 2, 1)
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
        size = self._vector_size(len(paths))
        # The last lanes may make a few paths too many, which costs less than making the remainder one by one.
        states, rows = self.empty_records(len(paths) + -len(paths) % size)
        key = np.random.SeedSequence(self.seed).generate_state(3, np.uint64)
        table = self._walk(self._new_runs(size, paths.start, key, states, rows), len(paths), on_pause)
        return Records(states[: len(paths)], table.regimes[rows[: len(paths)]])

    def _vector_size(self, paths: int) -> int:
        """How many paths to move at once, if that repays its compilation. The results do not depend on it."""
        (program, *others), is_long = self.table.programs, paths * self.steps >= _FEWEST_VECTOR_PATH_STEPS
        if self.kind != "single" or self.table.grow is not None or others or not is_long:
            return 1
        return next(size for size in _VECTOR_SIZES if size <= program.lanes and -paths % size <= paths // 3)

    def _new_runs(self, count: int, first_path: int, key: np.ndarray, states: Floats, rows: Integers) -> Run:
        """That many runs, which share the paths equally."""
        program, each = self.table.programs[0], len(states) // count
        runs = _workspaces(count, len(self.start), program.noise_dimension)
        _point(runs, key=key, marks=self.marks, start=self.start)
        runs["recorded_states"], runs["recorded_rows"] = _addresses(states[::each]), _addresses(rows[::each])
        runs["first_path"], runs["paths"] = first_path + each * np.arange(count), each
        runs["dimension"], runs["noise_dimension"] = program.dimension, program.noise_dimension
        runs["state_size"], runs["mark_count"] = len(self.start), len(self.marks)
        runs["is_affine"] = self.is_affine
        runs["narrowest_gap"], runs["safe_gap"], runs["widest_gap"] = self.gaps
        return runs

    def _walk(self, runs: Run, wanted: int, on_pause: Callable[[int], None]) -> Table:
        """Finishes the runs, of whose paths so many are `wanted`. Returns the table, which may have grown."""
        table, first, group = self.table, runs[0], _addresses(runs)
        functions = self._attach(runs, table)
        if len(runs) == 1:
            walk, walkers = _WALK(kernel_address("walk")), [runs.ctypes.data]
        else:
            runs["group_segment"] = kernel_address("vector", table.programs[0], len(runs))
            walk, walkers = _WALK_GROUP(kernel_address("walk_group")), [group.ctypes.data, len(runs)]
        work = 1 + _INSTRUCTIONS_BETWEEN_PAUSES // max(program.cost for program in table.programs)
        work = 1 + work // len(runs)
        work = work if self.kind == "single" else 1 + work // 8
        outcome, reported = ctypes.c_int64(), 0
        while True:
            walk(ctypes.byref(outcome), None, *walkers, work)
            made = wanted * (int(first["path"]) * self.steps + int(first["step"])) // int(first["paths"])
            on_pause(made - reported)
            reported = made
            if outcome.value == FINISHED:
                del functions  # the kernel read them by address until now
                return table
            if outcome.value == NEEDS_ROWS:
                table = table.grown(lambda: on_pause(0))
                functions = self._attach(runs, table)

    def _functions(self, table: Table) -> tuple[Integers, Integers]:
        """The addresses, by row, of the segment functions and of the steppers that those call."""
        own = "single" if self.kind == "single" else "stepper"
        by_row = np.array([kernel_address(own, p) for p in table.programs], np.int64)[table.program_of_row]
        return by_row if self.kind == "single" else np.full_like(by_row, kernel_address(self.kind)), by_row

    def _attach(self, runs: Run, table: Table) -> tuple[Integers, Integers]:
        segments, steppers = self._functions(table)
        arrays = ("numbers", "holding_scale", "first_jump", "jump_cumulative", "jump_target")
        _point(runs, segments=segments, steppers=steppers, **{name: getattr(table, name) for name in arrays})
        _, runs["levels"], runs["width"] = table.numbers.shape
        runs["closed_rows"], runs["memory"] = table.closed_rows, table.grow is not None
        return segments, steppers


def _point(runs: Run, **arrays: np.ndarray) -> None:
    for name, array in arrays.items():
        assert array.flags.c_contiguous and array.itemsize == 8
        runs[name] = array.ctypes.data


def _addresses(array: np.ndarray) -> Integers:
    """Of its entries along the first axis."""
    return array.ctypes.data + array.strides[0] * np.arange(len(array), dtype=np.int64)


def _workspaces(count: int, state_size: int, noise_dimension: int) -> Run:
    """Run records, each in one stretch of memory with all else that a kernel writes while it steps."""
    sizes = {
        "chain_stream": STREAM_WORDS,
        "noise_stream": STREAM_WORDS,
        "state": state_size,
        "scratch": noise_dimension + state_size,
    }
    offset = _PADDING_WORDS + RUN.itemsize // 8
    memory = np.zeros((count, offset + sum(sizes.values()) + _PADDING_WORDS), dtype=np.int64)
    runs = memory[:, _PADDING_WORDS:offset].view(RUN)[:, 0]
    for name, size in sizes.items():
        runs[name] = _addresses(memory[:, offset:])
        offset += size
    return runs
