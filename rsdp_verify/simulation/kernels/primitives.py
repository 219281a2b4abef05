"""Pointers, calls by address and single machine instructions, for code that numba compiles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rsdp_verify.simulation.kernels.layout import RUN

Function = TypeVar("Function", bound=Callable[..., Any])

RUN_TYPE = numba.from_dtype(RUN)
DOUBLES = types.CPointer(types.float64)
SEGMENT = types.void(RUN_TYPE, types.int64, types.int64)
GROUP_SEGMENT = types.void(types.intp, types.int64)
STEPPER = types.void(DOUBLES, DOUBLES, DOUBLES)

# There is no fastmath: every rounding is IEEE's, so NaN survives and results do not depend on the optimiser.
_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(**_OPTIONS)(function))


def llvm_module(function: Callable[..., Any], signature: Any) -> tuple[str, str]:
    """A function's optimised code, free of the Python runtime, and its symbol there."""
    dispatcher = numba.njit(signature, **_OPTIONS)(function)
    return dispatcher.inspect_llvm(signature.args), dispatcher.overloads[signature.args].fndesc.mangled_name


def instruction(signature: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    """A function for compiled code, whose body `emit(context, builder, arguments)` writes in LLVM's terms."""
    typed = signature, lambda context, builder, _, arguments: emit(context, builder, arguments)
    # numba reads the number of arguments off the typing function.
    by_count: list[Callable[..., Any]] = [
        lambda _: typed,
        lambda _, a: typed,
        lambda _, a, b: typed,
        lambda _, a, b, c: typed,
        lambda _, a, b, c, d: typed,
    ]
    return intrinsic(by_count[len(signature.args)])


def _from_address(pointer: Any) -> Any:
    return instruction(
        pointer(types.intp),
        lambda context, builder, arguments: builder.inttoptr(arguments[0], context.get_value_type(pointer)),
    )


def local_array(element: Any, size: int) -> Any:
    """An allocator of stack memory, which the optimiser can keep in registers."""

    def emit(context: Any, builder: Any, _: Any) -> Any:
        array = cgutils.alloca_once(builder, ir.ArrayType(context.get_value_type(element), size))
        array.align = 64  # a vector that straddles two cache lines is slow
        return cgutils.gep_inbounds(builder, array, 0, 0)

    return instruction(types.CPointer(element)(), emit)


def _caller(signature: Any) -> Any:
    def emit(context: Any, builder: Any, arguments: Any) -> None:
        function = context.call_conv.get_function_type(types.void, signature.args)
        callee = builder.inttoptr(arguments[0], function.as_pointer())
        context.call_conv.call_function(builder, callee, types.void, signature.args, arguments[1:])

    return instruction(types.void(types.intp, *signature.args), emit)


def _expect_true(_: Any, builder: Any, arguments: Any) -> Any:
    bit = ir.IntType(1)
    expect = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1"
    )
    return builder.call(expect, [arguments[0], bit(1)])


doubles = _from_address(DOUBLES)
integers = _from_address(types.CPointer(types.int64))
words = _from_address(types.CPointer(types.uint64))
_run_at = _from_address(RUN_TYPE)
call_segment = _caller(SEGMENT)
call_group_segment = _caller(GROUP_SEGMENT)
call_stepper = _caller(STEPPER)
likely = instruction(types.boolean(types.boolean), _expect_true)
shifted = instruction(
    DOUBLES(DOUBLES, types.int64), lambda _, builder, arguments: builder.gep(arguments[0], [arguments[1]])
)
trailing_zeros = instruction(
    types.int64(types.int64), lambda _, builder, arguments: builder.cttz(arguments[0], ir.IntType(1)(1))
)
fma = instruction(
    types.float64(types.float64, types.float64, types.float64),
    lambda _, builder, arguments: builder.fma(*arguments),
)


@inlined
def member(group: int, k: int) -> Any:
    """A group is the address of a list of runs' addresses."""
    return _run_at(integers(group)[k])


@inlined
def copy(source: Any, target: Any, count: int) -> None:
    for k in range(count):
        target[k] = source[k]
