"""From a program to numba's optimised LLVM code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from rsdp_verify.simulation.kernels.coupled import ladder_segment, pair_segment
from rsdp_verify.simulation.kernels.damped_newton import damped_newton
from rsdp_verify.simulation.kernels.driver import jump_if_due, walk, walk_group
from rsdp_verify.simulation.kernels.emission import Emitter
from rsdp_verify.simulation.kernels.layout import MOST_UNROLLED, STREAM_WORDS, Pointer, Program, Run
from rsdp_verify.simulation.kernels.newton import newton
from rsdp_verify.simulation.kernels.primitives import (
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
    local_state = local_array(types.float64, program.dimension)
    take_up, advance, put_back = _path_operations(program)

    def segment(run: Run, row: int, count: int) -> None:
        state, stream = local_state(), local_stream()
        numbers = take_up(run, row, state, stream)
        for _ in range(count):
            advance(state, stream, numbers)
        put_back(run, state, stream)

    return segment


def _twin_segment(program: Program) -> Callable[..., None]:
    local_state = local_array(types.float64, program.dimension)
    take_up, advance, put_back = _path_operations(program)

    def twin_segment(group: int, count: int) -> None:
        one, two = member(group, 0), member(group, 1)
        state_1, stream_1, state_2, stream_2 = local_state(), local_stream(), local_state(), local_stream()
        numbers_1 = take_up(one, one.row, state_1, stream_1)
        numbers_2 = take_up(two, two.row, state_2, stream_2)
        for _ in range(count):
            advance(state_1, stream_1, numbers_1)
            advance(state_2, stream_2, numbers_2)
        put_back(one, state_1, stream_1)
        put_back(two, state_2, stream_2)

    return twin_segment


def _vector_segment(program: Program) -> Callable[..., None]:
    """It makes the paths' jumps too, as one of so many paths jumps every few steps."""
    n, m, width, paths = program.dimension, program.noise_dimension, program.number_count, program.lanes
    states, noises, tables, times = (local_array(types.float64, size * paths) for size in (n, m, width, 1))
    streams, step = local_array(types.uint64, STREAM_WORDS * paths), _step_of(program, paths)
    draw = normals_side_by_side(paths)

    def vector_segment(group: int, count: int) -> None:
        state, noise, numbers, stream = states(), noises(), tables(), streams()
        since, due = times(), times()
        for path in range(paths):
            run, since[path], due[path] = member(group, path), 0.0, 0.0
            for k in range(n):
                state[k * paths + path] = doubles(run.state)[k]
            for k in range(STREAM_WORDS):
                stream[k * paths + path] = words(run.noise_stream)[k]
        made = 0
        while made < count:
            until = float(count)
            for path in range(paths):
                if due[path] <= made:
                    run = member(group, path)
                    run.hold -= made - since[path]
                    jump_if_due(run)
                    since[path], due[path] = made, made + np.ceil(run.hold)
                    for k in range(width):
                        numbers[k * paths + path] = doubles(run.numbers)[run.row * run.width + k]
                until = min(until, due[path])
            for _ in range(made, int(until)):
                for k in range(m):
                    draw(stream, shifted(noise, k * paths))
                step(state, numbers, noise)
            made = int(until)
        for path in range(paths):
            run = member(group, path)
            run.hold -= count - since[path]
            for k in range(n):
                doubles(run.state)[k] = state[k * paths + path]
            for k in range(STREAM_WORDS):
                words(run.noise_stream)[k] = stream[k * paths + path]

    return vector_segment


def _path_operations(program: Program) -> tuple[Callable[..., Any], ...]:
    """A path is moved in local copies of its state and stream, which can stay in registers."""
    n, m = program.dimension, program.noise_dimension
    step, local_noise = _step_of(program), local_array(types.float64, m)

    @inlined
    def take_up(run: Run, row: int, state: Pointer, stream: Pointer) -> Pointer:
        copy(doubles(run.state), state, n)
        copy(words(run.noise_stream), stream, STREAM_WORDS)
        return shifted(doubles(run.numbers), row * run.width)

    @inlined
    def advance(state: Pointer, stream: Pointer, numbers: Pointer) -> None:
        noise = local_noise()
        for k in range(m):
            noise[k] = normal(stream)
        step(state, numbers, noise)

    @inlined
    def put_back(run: Run, state: Pointer, stream: Pointer) -> None:
        copy(state, doubles(run.state), n)
        copy(stream, words(run.noise_stream), STREAM_WORDS)

    return take_up, advance, put_back


_SHARED: dict[str, tuple[Callable[..., Any], Any]] = {
    "walk": (walk, types.int64(RUN_TYPE, types.int64)),
    "walk_group": (walk_group, types.int64(types.intp, types.int64, types.int64)),
    "pair": (pair_segment, SEGMENT),
    "ladder": (ladder_segment, SEGMENT),
}
_GENERATED = {
    "single": (_segment, SEGMENT),
    "twins": (_twin_segment, GROUP_SEGMENT),
    "vector": (_vector_segment, GROUP_SEGMENT),
    "stepper": (_stepper, STEPPER),
}


def build(kind: str, program: Program | None) -> tuple[str, str]:
    """The LLVM module of a kernel, and the symbol of its function."""
    if program is None:
        function, signature = _SHARED[kind]
    else:
        generate, signature = _GENERATED[kind]
        function = generate(program)
    return llvm_module(function, signature)
