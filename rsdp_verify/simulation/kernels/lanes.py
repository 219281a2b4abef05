"""sin, cos and tanh of several arguments at once, in the lanes of one vector register.

A path waits for each step's result, so series are summed as trees and nothing branches. Each function also
says in which lanes it can be trusted; if one cannot be, the C library computes them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
from llvmlite import ir
from numba.core import cgutils

WIDTH = 4

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, which then sits in the lowest bits
_PI_REMAINDER = 1.2246467991473532e-16  # π - math.pi
_LOG_2_REMAINDER = 2.3190468138462996e-17  # log 2 - math.log(2)
_LARGEST_ANGLE = 2.0**24


def _sine_coefficients() -> list[float]:
    """Of a polynomial p with sin r = r + r³ p(r²) on [-π/2, π/2], from the constant upwards."""
    mp = mpmath.mp.clone()
    mp.dps = 30
    fitted = mp.chebyfit(lambda s: (mp.sinc(mp.sqrt(s)) - 1) / s, [0, (mp.pi / 2) ** 2], 8)
    return [float(coefficient) for coefficient in reversed(fitted)]


_SINE = _sine_coefficients()
_EXPONENTIAL = [1 / math.factorial(k) for k in range(2, 14)]


@dataclass(frozen=True)
class Lanes:
    """Writes instructions on vectors of doubles. A Python float stands for that value in every lane."""

    builder: Any
    width: int

    def vector(self, value: Any) -> Any:
        if isinstance(value, float):
            value = [value] * self.width
        return ir.VectorType(ir.DoubleType(), self.width)(value) if isinstance(value, list) else value

    def call(self, name: str, *values: Any) -> Any:
        vectors = [self.vector(value) for value in values]
        kind = ir.FunctionType(vectors[0].type, [vector.type for vector in vectors])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{self.width}f64")
        return self.builder.call(function, vectors)

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        return self.call("fma", a, b, c)

    def add(self, a: Any, b: Any) -> Any:
        return self.builder.fadd(a, self.vector(b))

    def multiply(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, self.vector(b))

    def is_within(self, value: Any, bound: float) -> Any:
        return self.builder.fcmp_ordered("<", self.call("fabs", value), self.vector(bound))

    def add_to_bits(self, value: Any, rounded: Any, place: int) -> Any:
        """Adds the integer in `rounded` to the bits of `value`: at place 63 it flips, at 52 it doubles."""
        words = ir.VectorType(ir.IntType(64), self.width)
        shifted = self.builder.shl(self.builder.bitcast(rounded, words), words([place] * self.width))
        value = self.vector(value)
        return self.builder.bitcast(self.builder.add(self.builder.bitcast(value, words), shifted), value.type)

    def polynomial(self, coefficients: Sequence[Any], x: Any) -> Any:
        while len(coefficients) > 1:
            pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
            unpaired = coefficients[-1:] if len(coefficients) % 2 else []
            coefficients, x = (
                [*(self.fma(high, x, low) for low, high in pairs), *unpaired],
                self.multiply(x, x),
            )
        return coefficients[0]


def _wave(lanes: Lanes, x: Any, names: Sequence[str], group: Sequence[str]) -> tuple[Any, Any]:
    """sin x = ±sin(x - kπ) and cos x = ±sin(x - (k - 1/2)π), with the sign (-1)^k."""
    if "cos" in group:
        phases = [0.5 if name == "cos" else 0.0 for name in names]
        rounded = lanes.add(lanes.fma(x, 1 / math.pi, phases), _ROUNDER)
        half_turns = lanes.add(lanes.add(rounded, -_ROUNDER), [-phase for phase in phases])
    else:
        rounded = lanes.fma(x, 1 / math.pi, _ROUNDER)
        half_turns = lanes.add(rounded, -_ROUNDER)
    r = lanes.fma(half_turns, -_PI_REMAINDER, lanes.fma(half_turns, -math.pi, x))
    signed, square = lanes.add_to_bits(r, rounded, 63), lanes.multiply(r, r)
    value = lanes.fma(lanes.multiply(signed, square), lanes.polynomial(_SINE, square), signed)
    # Rounding must not carry a value past 1, where sqrt(1 - sin(x)^2) would be undefined.
    return value, lanes.builder.and_(lanes.is_within(x, _LARGEST_ANGLE), lanes.is_within(value, 1 - 2.0**-51))


def _tanh(lanes: Lanes, x: Any, *_: Sequence[str]) -> tuple[Any, Any]:
    """tanh |x| = t / (t + 2), where t = exp(2|x|) - 1 = 2^k (exp(r) - 1) + 2^k - 1."""
    size = lanes.call("fabs", x)
    size = lanes.builder.select(lanes.is_within(x, 20.0), size, lanes.vector(20.0))
    rounded = lanes.fma(size, 2 / math.log(2), _ROUNDER)
    k = lanes.add(rounded, -_ROUNDER)
    r = lanes.fma(k, -_LOG_2_REMAINDER, lanes.fma(k, -math.log(2), lanes.add(size, size)))
    growth = lanes.fma(lanes.multiply(r, r), lanes.polynomial(_EXPONENTIAL, r), r)
    power = lanes.add_to_bits(1.0, rounded, 52)
    t = lanes.fma(power, growth, lanes.add(power, -1.0))
    return lanes.call("copysign", lanes.builder.fdiv(t, lanes.add(t, 2.0)), x), lanes.is_within(x, math.inf)


# It takes the operation in each lane, and all those that one path computes together.
Family = Callable[[Lanes, Any, Sequence[str], Sequence[str]], tuple[Any, Any]]
# Operations of one family can share a vector.
FAMILIES: dict[str, Family] = {"sin": _wave, "cos": _wave, "tanh": _tanh}


def in_lanes(
    builder: Any, calls: Sequence[tuple[str, Any]], in_the_library: Callable[[str, Any], Any]
) -> list[Any]:
    """The values of up to WIDTH calls (operation, argument) of one family."""
    padded = [*calls, calls[-1]] if len(calls) == 3 else calls
    lanes, index = Lanes(builder, len(padded)), ir.IntType(32)
    x = lanes.vector(0.0)
    for k, (_, argument) in enumerate(padded):
        x = builder.insert_element(x, argument, index(k))
    names = [name for name, _ in padded]
    values, trusted = FAMILIES[names[0]](lanes, x, names, names)
    results = [
        cgutils.alloca_once_value(builder, builder.extract_element(values, index(k)))
        for k in range(len(calls))
    ]
    mask = ir.IntType(lanes.width)
    with builder.if_then(builder.icmp_signed("!=", builder.bitcast(trusted, mask), mask(-1)), likely=False):
        for result, call in zip(results, calls, strict=True):
            builder.store(in_the_library(*call), result)
    return [builder.load(result) for result in results]
