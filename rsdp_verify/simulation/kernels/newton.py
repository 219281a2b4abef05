"""Newton's iteration for an implicit stage g(Z) = Y, unrolled, for all the paths of a vector at once.

Each Jacobian serves two corrections, since divisions take most of the time.
There is no safeguard. A path that does not converge keeps its Y, and `damped_newton` takes over.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rsdp_verify.simulation.kernels.emission import Emitter
from rsdp_verify.simulation.kernels.layout import Program
from rsdp_verify.simulation.kernels.primitives import DOUBLES, instruction

Vector = Sequence[Any]

ROUNDING = 2.0**-52
# From a correction this small on, convergence is taken to be at least linear.
NEAR = 2.0**-30
_MOST_ROUNDS = 7


def newton(equation: Program, paths: int) -> Any:
    """A function (state, numbers) that overwrites the state, and gives a bit for each path that it left."""
    n = equation.dimension

    def emit(context: Any, builder: Any, arguments: Any) -> Any:
        e, (state, numbers) = Emitter(context, builder, paths), arguments
        y = [e.load(state, k) for k in range(n)]

        def less(a: Vector, b: Vector) -> Vector:
            return list(map(builder.fsub, a, b))

        def at(z: Vector) -> tuple[Vector, Sequence[Vector]]:
            """The residual and the Jacobian."""
            image, slopes, *_ = equation.parts(e.results(equation, z, numbers))
            return less(image, y), slopes

        def corrected_twice(z: Vector) -> tuple[Vector, Any]:
            """The next iterate but one, and whether it is the solution to rounding."""
            residual, slopes = at(z)
            solved, pivots = _factored(e, slopes)
            z = less(z, first := solved(residual))
            z = less(z, second := solved(at(z)[0]))
            # An infinite slope gives no correction, and must make its size NaN.
            size = e.call("fma", reduce(builder.fadd, pivots), e.constant(0.0), _norm(e, second))
            scale, both = _norm(e, z), builder.fadd(_norm(e, first), size)
            # The corrections fall at twice the rate of these two, so the error that is left is 2·size²/both.
            is_rounding = at_most(builder.fmul(size, size), ROUNDING / 2, scale, both)
            return z, reduce(builder.and_, [at_most(size, NEAR, scale), at_most(scale, 1e300), is_rounding])

        def at_most(value: Any, factor: float, *others: Any) -> Any:
            return builder.fcmp_ordered("<=", value, reduce(builder.fmul, others, e.constant(factor)))

        if equation.kind == "linear equation":
            # From Y the solution would lose digits whenever it is much smaller than Y.
            residual, slopes = at(origin := [e.constant(0.0)] * n)
            e.store(state, less(origin, _factored(e, slopes)[0](residual)))
            return ir.IntType(64)(0)
        # Hardly any path is solved sooner, so the first round goes untested.
        iterate = [cgutils.alloca_once_value(builder, value) for value in corrected_twice(y)[0]]
        unsolved = cgutils.alloca_once_value(builder, builder.not_(e.shaped(ir.IntType(1))(None)))
        with cgutils.for_range(builder, ir.IntType(64)(_MOST_ROUNDS - 1)) as loop:
            z, is_open = list(map(builder.load, iterate)), builder.load(unsolved)
            following, is_solved = corrected_twice(z)
            for place, new, old in zip(iterate, following, z, strict=True):
                builder.store(builder.select(is_open, new, old), place)
            builder.store(is_open := builder.and_(is_open, builder.not_(is_solved)), unsolved)
            with builder.if_then(builder.not_(e.any(is_open))):
                loop.do_break()
        is_open = builder.load(unsolved)
        e.store(state, [builder.select(is_open, a, builder.load(b)) for a, b in zip(y, iterate, strict=True)])
        return e.bits(is_open)

    return instruction(types.int64(DOUBLES, DOUBLES), emit)


def _norm(e: Emitter, vector: Vector) -> Any:
    return reduce(e.builder.fadd, (e.call("abs", entry) for entry in vector))


def _factored(e: Emitter, matrix: Sequence[Vector]) -> tuple[Callable[[Vector], Vector], Vector]:
    """A solver for this matrix, by Gaussian elimination with partial pivoting, and the pivots."""
    builder, n, rows = e.builder, len(matrix), [list(row) for row in matrix]
    swaps, inverses = {}, []

    def swapped(condition: Any, a: Any, b: Any) -> tuple[Any, Any]:
        return builder.select(condition, b, a), builder.select(condition, a, b)

    def less_product(c: Any, a: Any, b: Any) -> Any:
        return e.call("fma", builder.fneg(a), b, c)

    for k in range(n):
        for i in range(k + 1, n):
            swaps[k, i] = builder.fcmp_ordered(">", e.call("abs", rows[i][k]), e.call("abs", rows[k][k]))
            for j in range(k, n):
                rows[k][j], rows[i][j] = swapped(swaps[k, i], rows[k][j], rows[i][j])
        inverses.append(e.call("reciprocal", rows[k][k]))
        for j in range(k + 1, n):
            rows[k][j] = builder.fmul(rows[k][j], inverses[k])
            for i in range(k + 1, n):
                rows[i][j] = less_product(rows[i][j], rows[i][k], rows[k][j])

    def solved(right: Vector) -> Vector:
        x = list(right)
        for k in range(n):
            for i in range(k + 1, n):
                x[k], x[i] = swapped(swaps[k, i], x[k], x[i])
            x[k] = builder.fmul(x[k], inverses[k])
            for i in range(k + 1, n):
                x[i] = less_product(x[i], rows[i][k], x[k])
        for k in reversed(range(n)):
            for i in range(k):
                x[i] = less_product(x[i], rows[i][k], x[k])
        return x

    return solved, [rows[k][k] for k in range(n)]
