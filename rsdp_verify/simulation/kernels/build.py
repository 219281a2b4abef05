"""From a program to numba's optimised LLVM code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types

from rsdp_verify.simulation.kernels.coupled import ladder_segment, pair_segment
from rsdp_verify.simulation.kernels.damped_newton import SOLVER, damped_newton, solver
from rsdp_verify.simulation.kernels.driver import jump_if_due, walk, walk_group
from rsdp_verify.simulation.kernels.emission import Emitter
from rsdp_verify.simulation.kernels.layout import MOST_UNROLLED, STREAM_WORDS, Pointer, Program, Run
from rsdp_verify.simulation.kernels.newton import newton
from rsdp_verify.simulation.kernels.primitives import (
    DOUBLES,
    GROUP_SEGMENT,
    RUN_TYPE,
    SEGMENT,
    STEPPER,
    copy,
    doubles,
    inlined,
    instruction,
    likely,
    llvm_module,
    local_array,
    member,
    shifted,
    trailing_zeros,
    words,
)
from rsdp_verify.simulation.kernels.streams import local_stream, normal, normals_side_by_side


def _step_of(program: Program, paths: int = 1) -> Any:
    """The program as a function step(state, numbers, noise) that overwrites the states of those paths."""
    first = (_map_of if program.kind == "map" else _solver_of)(program, paths)
    if program.following is None:
        return first
    rest = _step_of(program.following, paths)

    @inlined
    def step(state: Pointer, numbers: Pointer, noise: Pointer) -> None:
        first(state, numbers, noise)
        rest(state, numbers, noise)

    return step


def _map_of(program: Program, paths: int) -> Any:
    def emit(context: Any, builder: Any, arguments: Any) -> None:
        e, (state, numbers, noise) = Emitter(context, builder, paths), arguments
        before = [e.load(state, k) for k in range(program.dimension)]
        e.store(state, e.results(program, before, numbers, noise))

    return instruction(STEPPER, emit)


def _solver_of(equation: Program, paths: int) -> Any:
    n = equation.dimension
    width = 1 + max(operands[0] for name, operands in equation.instructions if name == "numbers")
    own_state, own_numbers = local_array(types.float64, n), local_array(types.float64, width)
    iterate = newton(equation, paths) if n <= MOST_UNROLLED else inlined(lambda state, numbers: -1)
    if equation.kind == "linear equation" and n <= MOST_UNROLLED:
        return inlined(lambda state, numbers, noise: iterate(state, numbers))
    safeguarded = damped_newton(equation)

    @inlined
    def solve(state: Pointer, numbers: Pointer, noise: Pointer) -> None:
        unsolved = iterate(state, numbers)
        if likely(unsolved == 0):
            return
        y, own = own_state(), own_numbers()
        for path in range(paths):
            if (unsolved >> path) & 1:
                for k in range(n):
                    y[k] = state[k * paths + path]
                for k in range(width):
                    own[k] = numbers[k * paths + path]
                safeguarded(y, own)
                for k in range(n):
                    state[k * paths + path] = y[k]

    return solve


def _stepper(program: Program) -> Callable[..., None]:
    step = _step_of(program)

    def stepper(state: Pointer, numbers: Pointer, noise: Pointer) -> None:
        step(state, numbers, noise)

    return stepper


def _segment(program: Program) -> Callable[..., None]:
    """A path is moved in local copies of its state and stream, which can stay in registers."""
    n, m, step = program.dimension, program.noise_dimension, _step_of(program)
    local_state, local_noise = local_array(types.float64, n), local_array(types.float64, m)

    def segment(run: Run, row: int, count: int) -> None:
        state, noise, stream = local_state(), local_noise(), local_stream()
        copy(doubles(run.state), state, n)
        copy(words(run.noise_stream), stream, STREAM_WORDS)
        numbers = shifted(doubles(run.numbers), row * run.width)
        for _ in range(count):
            for k in range(m):
                noise[k] = normal(stream)
            step(state, numbers, noise)
        copy(state, doubles(run.state), n)
        copy(stream, words(run.noise_stream), STREAM_WORDS)

    return segment


def _vector_segment(program: Program, paths: int) -> Callable[..., None]:
    """It makes the paths' jumps too, as one of so many paths jumps every few steps."""
    n, m, width = program.dimension, program.noise_dimension, program.number_count
    states, noises, tables, times = (local_array(types.float64, size * paths) for size in (n, m, width, 1))
    streams, step = local_array(types.uint64, STREAM_WORDS * paths), _step_of(program, paths)
    draw = normals_side_by_side(paths)

    def emit(context: Any, builder: Any, arguments: Any) -> Any:
        """Takes a step off each path's time to its next jump, and gives a bit for each that is due."""
        e = Emitter(context, builder, paths)
        e.store(arguments[0], [holds := builder.fsub(e.load(arguments[0], 0), e.constant(1.0))])
        return e.bits(builder.fcmp_ordered("<=", holds, e.constant(0.0)))

    count_down = instruction(types.int64(DOUBLES), emit)

    def vector_segment(group: int, count: int) -> None:
        state, noise, numbers, stream = states(), noises(), tables(), streams()
        holds, due = times(), (1 << paths) - 1
        for path in range(paths):
            run = member(group, path)
            holds[path] = run.hold
            for k in range(n):
                state[k * paths + path] = doubles(run.state)[k]
            for k in range(STREAM_WORDS):
                stream[k * paths + path] = words(run.noise_stream)[k]
        for _ in range(count):
            while due:
                path, due = trailing_zeros(due), due & (due - 1)
                run = member(group, path)
                run.hold = holds[path]
                jump_if_due(run)
                holds[path] = run.hold
                for k in range(width):
                    numbers[k * paths + path] = doubles(run.numbers)[run.row * run.width + k]
            for k in range(m):
                draw(stream, shifted(noise, k * paths))
            due = count_down(holds)
            step(state, numbers, noise)
        for path in range(paths):
            run = member(group, path)
            run.hold = holds[path]
            for k in range(n):
                doubles(run.state)[k] = state[k * paths + path]
            for k in range(STREAM_WORDS):
                words(run.noise_stream)[k] = stream[k * paths + path]

    return vector_segment


_SHARED: dict[str, tuple[Callable[..., Any], Any]] = {
    "walk": (walk, types.int64(RUN_TYPE, types.int64)),
    "walk_group": (walk_group, types.int64(types.intp, types.int64, types.int64)),
    "solver": (solver, SOLVER),
    "pair": (pair_segment, SEGMENT),
    "ladder": (ladder_segment, SEGMENT),
}


def build(kind: str, program: Program | None, paths: int) -> tuple[str, str]:
    """The LLVM module of a kernel, and the symbol of its function."""
    if program is None:
        return llvm_module(*_SHARED[kind])
    if kind == "vector":
        return llvm_module(_vector_segment(program, paths), GROUP_SEGMENT)
    return llvm_module(*((_segment(program), SEGMENT) if kind == "single" else (_stepper(program), STEPPER)))
