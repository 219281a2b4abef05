"""The safeguarded solver of an implicit stage g(Z) = Y, for one path.

A run is refused unless g is strongly monotone. Then |g(Z) − Y| has no local minimum but the solution, and it
falls along the residual itself wherever Newton's direction fails, as it can at a kink.
"""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir
from numba import types

from rsdp_verify.simulation.kernels.emission import Emitter
from rsdp_verify.simulation.kernels.layout import SOLVER_SYMBOL, Pointer, Program
from rsdp_verify.simulation.kernels.newton import ROUNDING
from rsdp_verify.simulation.kernels.primitives import (
    DOUBLES,
    STEPPER,
    call_stepper,
    compiled,
    copy,
    inlined,
    instruction,
    local_array,
    shifted,
)

_MOST_ITERATIONS = 200
_HALVINGS = 2200  # from the largest float to the least
_ROUNDINGS_IN_A_RESIDUAL = 64

# The address of the function that evaluates the equation's program, the dimension, Y, and the numbers.
Equation = tuple[int, Any, Pointer, Pointer]
SOLVER = types.void(types.intp, types.int64, DOUBLES, DOUBLES, types.int64, DOUBLES)
# numba's functions take the places of their result and of an exception first.
_linked_solver = types.ExternalFunction(SOLVER_SYMBOL, types.int32(DOUBLES, DOUBLES, *SOLVER.args))


def damped_newton(equation: Program) -> Any:
    """A function (state, numbers) that overwrites the state: with NaN, if it is not solved to rounding."""
    n, is_linear = equation.dimension, equation.kind == "linear equation"
    scratch, outcome = (
        local_array(types.float64, 3 * n + len(equation.results)),
        local_array(types.float64, 1),
    )

    def emit(context: Any, builder: Any, _: Any) -> Any:
        kind = context.call_conv.get_function_type(types.void, STEPPER.args)
        function = ir.Function(builder.module, kind, builder.module.get_unique_name("equation"))
        function.linkage = "internal"
        e = Emitter(context, ir.IRBuilder(function.append_basic_block()), 1)
        z, numbers, results = context.call_conv.get_arguments(function)
        e.store(results, e.results(equation, [e.load(z, k) for k in range(n)], numbers))
        context.call_conv.return_native_none(e.builder)
        return builder.ptrtoint(function, context.get_value_type(types.intp))

    address = instruction(types.intp(), emit)

    @inlined
    def solve(y: Pointer, numbers: Pointer) -> None:
        _linked_solver(outcome(), outcome(), address(), n, y, numbers, is_linear, scratch())

    return solve


def solver(address: int, n: int, y: Pointer, numbers: Pointer, is_linear: int, scratch: Pointer) -> None:
    """It is the same for every equation, and so is compiled once."""
    equation, z = (address, n, y, numbers), scratch
    way, trial, at = shifted(scratch, n), shifted(scratch, 2 * n), shifted(scratch, 3 * n)
    if _length(y, n) == math.inf:
        return
    if is_linear:
        for k in range(n):
            z[k] = 0.0
    else:
        _start(equation, z, trial, at)
    for _ in range(_MOST_ITERATIONS):
        misfit = _misfit(equation, z, at)
        tolerance = _ROUNDINGS_IN_A_RESIDUAL * ROUNDING * _size_of_terms(equation, z, at)
        copy(at, way, n)
        _eliminate(shifted(at, n), way, n)
        if is_linear:
            for k in range(n):
                y[k] = -way[k]
            return
        if _descend(equation, z, way, misfit, trial, at):
            continue
        if misfit <= tolerance < math.inf:
            copy(z, y, n)
            return
        _misfit(equation, z, at)
        copy(at, way, n)
        if not _descend(equation, z, way, misfit, trial, at):
            break
    for k in range(n):
        y[k] = math.nan


@compiled
def _misfit(equation: Equation, z: Pointer, at: Pointer) -> float:
    """|g(z) − Y|, or ∞ if it is undefined. `at` gets the program's parts, with the residual in g's place."""
    address, n, y, numbers = equation
    call_stepper(address, z, numbers, at)
    for k in range(n):
        at[k] -= y[k]
    return _length(at, n)


@compiled
def _size_of_terms(equation: Equation, z: Pointer, at: Pointer) -> float:
    _, n, y, _ = equation
    size = 0.0
    for i in range(n):
        size += abs(y[i]) + at[n + n * n + i]
        for k in range(n):
            term = abs(at[n + i * n + k] * z[k])
            size += term if term < math.inf else 0.0
    return size


@compiled
def _start(equation: Equation, z: Pointer, trial: Pointer, at: Pointer) -> None:
    """The best of Y and the points 1/2, 1/4, … of the way to it from the domain's inner point."""
    _, n, y, _ = equation
    copy(y, z, n)
    copy(y, trial, n)
    least = _misfit(equation, z, at)
    for _ in range(_HALVINGS):
        for k in range(n):
            trial[k] = (trial[k] + at[2 * n + n * n + k]) / 2
        found = _misfit(equation, trial, at)
        if found >= least and least < math.inf:
            break
        least = found
        copy(trial, z, n)


@compiled
def _descend(equation: Equation, z: Pointer, way: Pointer, least: float, trial: Pointer, at: Pointer) -> bool:
    """Takes a power of 2 times `way` from z, while the misfit falls from `least`. False if it never does."""
    n, best, share, factor = equation[1], 0.0, 1.0, 2.0
    if _length(way, n) == math.inf:
        return False
    for attempt in range(_HALVINGS):
        moves = False
        for k in range(n):
            trial[k] = z[k] - share * way[k]
            moves |= trial[k] != z[k]
        found = _misfit(equation, trial, at)
        if found < least:
            best, least = share, found
        elif best > 0.0 or not moves:
            break
        elif attempt == 0:
            factor = 0.5
        share *= factor
    for k in range(n):
        z[k] -= best * way[k]
    return best > 0.0


@compiled
def _length(x: Pointer, n: int) -> float:
    """The Euclidean norm, without overflow, and ∞ for NaN."""
    largest = total = 0.0
    for k in range(n):
        if not math.isfinite(x[k]):
            return math.inf
        largest = max(largest, abs(x[k]))
    if largest == 0.0:
        return 0.0
    for k in range(n):
        total += (x[k] / largest) * (x[k] / largest)
    return largest * math.sqrt(total)


@compiled
def _eliminate(a: Pointer, b: Pointer, n: int) -> None:
    """Overwrites b with the solution of a·x = b, by Gaussian elimination with partial pivoting."""
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i * n + k]) > abs(a[pivot * n + k]):
                pivot = i
        b[k], b[pivot] = b[pivot], b[k]
        for j in range(k, n):
            a[k * n + j], a[pivot * n + j] = a[pivot * n + j], a[k * n + j]
        for i in range(k + 1, n):
            ratio = a[i * n + k] / a[k * n + k]
            b[i] -= ratio * b[k]
            for j in range(k + 1, n):
                a[i * n + j] -= ratio * a[k * n + j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            b[k] -= a[k * n + j] * b[j]
        b[k] /= a[k * n + k]
