"""From a program to numba's optimised LLVM code."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils

from rsdp_verify.simulation.kernels.coupled import ladder_segment, pair_segment
from rsdp_verify.simulation.kernels.driver import walk, walk_twins
from rsdp_verify.simulation.kernels.lanes import FAMILIES, WIDTH, in_lanes
from rsdp_verify.simulation.kernels.layout import STREAM_WORDS, Pointer, Program, Run
from rsdp_verify.simulation.kernels.operations import OPERATIONS
from rsdp_verify.simulation.kernels.primitives import (
    RUN_TYPE,
    SEGMENT,
    STEPPER,
    TWIN_SEGMENT,
    copy,
    doubles,
    inlined,
    instruction,
    llvm_module,
    local_array,
    shifted,
    words,
)
from rsdp_verify.simulation.kernels.streams import local_stream, normal

_VECTORS = ("state", "numbers", "noise")


def _schedule(program: Program) -> list[list[int]]:
    """The instructions in groups, in an order in which they can run. A group of several shares a vector."""
    depths: list[int] = []
    for name, operands in program.instructions:
        below = 0 if name in _VECTORS else max((depths[k] for k in operands), default=0)
        depths.append(below + (name in FAMILIES))
    groups: list[list[int]] = []
    for depth in range(max(depths) + 1):
        family_of = {k: FAMILIES.get(program.instructions[k][0]) for k, d in enumerate(depths) if d == depth}
        for family in dict.fromkeys(FAMILIES.values()):
            members = [k for k in family_of if family_of[k] is family]
            groups += [members[first : first + WIDTH] for first in range(0, len(members), WIDTH)]
        groups += [[k] for k in family_of if family_of[k] is None]
    return groups


def _step_of(program: Program) -> Any:
    """The program as a function step(state, numbers, noise) that overwrites the state."""

    def emit(context: Any, builder: Any, arguments: Any) -> None:
        @cache
        def implementation(name: str, operand_count: int) -> Any:
            function = context.typing_context.resolve_value_type(OPERATIONS[name])
            signature = function.get_call_type(context.typing_context, (types.float64,) * operand_count, {})
            return context.get_function(function, signature)

        def call(name: str, *operands: Any) -> Any:
            return implementation(name, len(operands))(builder, operands)

        vectors = dict(zip(_VECTORS, arguments, strict=True))
        values: dict[int, Any] = {}
        for group in _schedule(program):
            instructions = [program.instructions[k] for k in group]
            name, operands = instructions[0]
            if name in vectors:
                values[group[0]] = builder.load(cgutils.gep(builder, vectors[name], *operands))
            elif name in FAMILIES:
                calls = [(name, values[argument]) for name, (argument,) in instructions]
                values.update(zip(group, in_lanes(builder, calls, call), strict=True))
            else:
                values[group[0]] = call(name, *(values[k] for k in operands))
        for k, result in enumerate(program.results):
            builder.store(values[result], cgutils.gep(builder, vectors["state"], k))

    return instruction(STEPPER, emit)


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

    def twin_segment(one: Run, two: Run, count: int) -> None:
        state_1, stream_1, state_2, stream_2 = local_state(), local_stream(), local_state(), local_stream()
        numbers_1 = take_up(one, one.row, state_1, stream_1)
        numbers_2 = take_up(two, two.row, state_2, stream_2)
        for _ in range(count):
            advance(state_1, stream_1, numbers_1)
            advance(state_2, stream_2, numbers_2)
        put_back(one, state_1, stream_1)
        put_back(two, state_2, stream_2)

    return twin_segment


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
    "walk_twins": (walk_twins, types.int64(RUN_TYPE, RUN_TYPE, types.int64)),
    "pair": (pair_segment, SEGMENT),
    "ladder": (ladder_segment, SEGMENT),
}
_GENERATED = {
    "single": (_segment, SEGMENT),
    "twins": (_twin_segment, TWIN_SEGMENT),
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
