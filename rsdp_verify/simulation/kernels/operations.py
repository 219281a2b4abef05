"""The operations of a program. Each passes NaN on, so an undefined coefficient cannot go unnoticed."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

import numpy as np

from rsdp_verify.simulation.kernels.primitives import fma, inlined

_IN_THE_C_LIBRARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")


@inlined
def _power(base: float, exponent: float) -> float:
    # C has pow(NaN, 0) = pow(1, NaN) = 1.
    return math.nan if math.isnan(base) or math.isnan(exponent) else math.pow(base, exponent)


@inlined
def _reciprocal(x: float) -> float:
    return 1.0 / x


@inlined
def _mod(a: float, b: float) -> float:
    remainder: float = np.fmod(a, b)
    return remainder + b if remainder != 0.0 and (remainder < 0.0) != (b < 0.0) else remainder


@inlined
def _sign(x: float) -> float:
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else x


@inlined
def _min(a: float, b: float) -> float:
    return a if a < b or math.isnan(a) else b


@inlined
def _max(a: float, b: float) -> float:
    return a if a > b or math.isnan(a) else b


# A condition is 1 if true, 0 if false and NaN if undefined; "false and undefined" is false.


@inlined
def _less(a: float, b: float) -> float:
    return 1.0 if a < b else 0.0 if a >= b else math.nan


@inlined
def _equal(a: float, b: float) -> float:
    return 1.0 if a == b else 0.0 if a < b or a > b else math.nan


@inlined
def _not(a: float) -> float:
    return 1.0 - a


@inlined
def _and(a: float, b: float) -> float:
    return 0.0 if a == 0.0 or b == 0.0 else a * b


@inlined
def _choose(condition: float, then: float, otherwise: float) -> float:
    return then if condition == 1.0 else otherwise if condition == 0.0 else math.nan


@inlined
def _undefined() -> float:
    return math.nan


OPERATIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _IN_THE_C_LIBRARY},
    "floor": np.floor,
    "ceiling": np.ceil,
    "mod": _mod,
    "add": operator.add,
    "multiply": operator.mul,
    "fma": fma,
    "abs": abs,
    "power": _power,
    "reciprocal": _reciprocal,
    "sign": _sign,
    "min": _min,
    "max": _max,
    "less": _less,
    "equal": _equal,
    "not": _not,
    "and": _and,
    "choose": _choose,
    "undefined": _undefined,
}
