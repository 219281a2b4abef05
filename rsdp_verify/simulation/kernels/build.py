"""From a program to numba's optimised LLVM code."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils

from rsdp_verify.simulation.kernels.coupled import ladder_segment, pair_segment
from rsdp_verify.simulation.kernels.driver import walk
from rsdp_verify.simulation.kernels.lanes import FAMILIES, WIDTH, in_lanes
from rsdp_verify.simulation.kernels.layout import STREAM_WORDS, Pointer, Program, Run
from rsdp_verify.simulation.kernels.operations import OPERATIONS
from rsdp_verify.simulation.kernels.primitives import (
    RUN_TYPE,
    SEGMENT,
    STEPPER,
    copy,
    doubles,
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
    n, m = program.dimension, program.noise_dimension
    step = _step_of(program)
    local_state, local_noise = local_array(types.float64, n), local_array(types.float64, m)

    def segment(run: Run, row: int, count: int) -> None:
        state, noise, stream = local_state(), local_noise(), local_stream()
        numbers = shifted(doubles(run.numbers), row * run.width)
        copy(doubles(run.state), state, n)
        copy(words(run.noise_stream), stream, STREAM_WORDS)
        for _ in range(count):
            for k in range(m):
                noise[k] = normal(stream)
            step(state, numbers, noise)
        copy(state, doubles(run.state), n)
        copy(stream, words(run.noise_stream), STREAM_WORDS)

    return segment


_SHARED: dict[str, tuple[Callable[..., Any], Any]] = {
    "walk": (walk, types.int64(RUN_TYPE, types.int64)),
    "pair": (pair_segment, SEGMENT),
    "ladder": (ladder_segment, SEGMENT),
}
_GENERATED = {"single": (_segment, SEGMENT), "stepper": (_stepper, STEPPER)}


def build(kind: str, program: Program | None) -> tuple[str, str]:
    """The LLVM module of a kernel, and the symbol of its function."""
    if program is None:
        function, signature = _SHARED[kind]
    else:
        generate, signature = _GENERATED[kind]
        function = generate(program)
    return llvm_module(function, signature)
