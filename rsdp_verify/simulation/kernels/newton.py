"""Newton's iteration for an implicit stage g(Z) = Y, unrolled, for all the paths of a vector at once.

It has no safeguard. A path that does not converge keeps its Y, and `damped_newton` takes over.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rsdp_verify.simulation.kernels.emission import Emitter
from rsdp_verify.simulation.kernels.layout import Program
from rsdp_verify.simulation.kernels.primitives import DOUBLES, instruction

ROUNDING = 2.0**-52
# From a correction this small on, convergence is taken to be at least linear.
NEAR = 2.0**-30
_MOST_ITERATIONS = 10


def newton(equation: Program, paths: int) -> Any:
    """A function (state, numbers) that overwrites the state, and gives a bit for each path that it left."""
    n = equation.dimension

    def emit(context: Any, builder: Any, arguments: Any) -> Any:
        e, (state, numbers) = Emitter(context, builder, paths), arguments
        y = [e.load(state, k) for k in range(n)]

        def corrected(z: Sequence[Any]) -> tuple[list[Any], Any]:
            """The next iterate, and the size of the correction, which is NaN if a slope is infinite."""
            image, slopes, *_ = equation.parts(e.results(equation, z, numbers))
            rows = [[*row, builder.fsub(g, y_k)] for row, g, y_k in zip(slopes, image, y, strict=True)]
            correction, pivots = _eliminated(e, rows)
            size = e.call("fma", reduce(builder.fadd, pivots), e.constant(0.0), _norm(e, correction))
            return list(map(builder.fsub, z, correction)), size

        def at_most(value: Any, factor: float, *others: Any) -> Any:
            return builder.fcmp_ordered("<=", value, reduce(builder.fmul, others, e.constant(factor)))

        if equation.kind == "linear equation":
            # From Y the solution would lose digits whenever it is much smaller than Y.
            e.store(state, corrected([e.constant(0.0)] * n)[0])
            return ir.IntType(64)(0)
        # Hardly any path is solved sooner, so the first two iterations go untested.
        second, size = corrected(corrected(y)[0])
        iterate = [cgutils.alloca_once_value(builder, value) for value in second]
        last = cgutils.alloca_once_value(builder, size)
        unsolved = cgutils.alloca_once_value(builder, builder.not_(e.shaped(ir.IntType(1))(None)))
        with cgutils.for_range(builder, ir.IntType(64)(_MOST_ITERATIONS)) as loop:
            z, is_open = list(map(builder.load, iterate)), builder.load(unsolved)
            following, size = corrected(z)
            scale = _norm(e, following)
            # At the rate of the last two corrections, the error that is left is about size²/last.
            is_solved = builder.and_(
                builder.and_(at_most(size, NEAR, scale), at_most(scale, 1e300)),
                at_most(builder.fmul(size, size), ROUNDING, scale, builder.fadd(builder.load(last), size)),
            )
            for place, new, old in zip(iterate, following, z, strict=True):
                builder.store(builder.select(is_open, new, old), place)
            builder.store(size, last)
            builder.store(is_open := builder.and_(is_open, builder.not_(is_solved)), unsolved)
            with builder.if_then(builder.icmp_unsigned("==", e.bits(is_open), ir.IntType(64)(0))):
                loop.do_break()
        is_open = builder.load(unsolved)
        e.store(state, [builder.select(is_open, a, builder.load(b)) for a, b in zip(y, iterate, strict=True)])
        return e.bits(is_open)

    return instruction(types.int64(DOUBLES, DOUBLES), emit)


def _norm(e: Emitter, vector: Sequence[Any]) -> Any:
    return reduce(e.builder.fadd, (e.call("abs", entry) for entry in vector))


def _eliminated(e: Emitter, rows: list[list[Any]]) -> tuple[list[Any], list[Any]]:
    """The solution of the augmented system, by Gaussian elimination with partial pivoting, and the pivots."""
    builder, n = e.builder, len(rows)
    for k in range(n):
        for i in range(k + 1, n):
            swaps = builder.fcmp_ordered(">", e.call("abs", rows[i][k]), e.call("abs", rows[k][k]))
            pairs = list(zip(rows[k][k:], rows[i][k:], strict=True))
            rows[k][k:] = [builder.select(swaps, b, a) for a, b in pairs]
            rows[i][k:] = [builder.select(swaps, a, b) for a, b in pairs]
        if k == n - 1:
            rows[k][n] = builder.fdiv(rows[k][n], rows[k][k])
            break
        inverse = e.call("reciprocal", rows[k][k])
        rows[k][k + 1 :] = [builder.fmul(entry, inverse) for entry in rows[k][k + 1 :]]
        for i in range(k + 1, n):
            pairs = list(zip(rows[k][k + 1 :], rows[i][k + 1 :], strict=True))
            rows[i][k + 1 :] = [e.call("fma", builder.fneg(rows[i][k]), a, b) for a, b in pairs]
    for k in reversed(range(n)):
        for i in range(k):
            rows[i][n] = e.call("fma", builder.fneg(rows[i][k]), rows[k][n], rows[i][n])
    return [row[n] for row in rows], [rows[k][k] for k in range(n)]
