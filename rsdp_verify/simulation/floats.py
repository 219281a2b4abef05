"""From exact constants to floats."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from rsdp_verify.chains.enclosed_law import masses_of
from rsdp_verify.errors import InputError
from rsdp_verify.model.chain import FiniteChain

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def float_rates(chain: FiniteChain) -> Floats:
    rates = np.array([[to_float(rate) for rate in row] for row in chain.rates])
    if not np.isfinite(rates).all():
        raise InputError("generator", "a rate is too large for floating point", "Change the unit of time.")
    return rates


def float_law(chain: FiniteChain) -> Floats:
    return np.array([float(mass) for mass in masses_of(chain)])


def to_float(constant: sp.Basic) -> float:
    """The nearest float; 1 or 0 for a condition; NaN for what is not a real number."""
    if constant.is_Rational:
        try:
            return int(constant.p) / int(constant.q)
        except OverflowError:
            return math.inf if constant.p > 0 else -math.inf
    if constant in (sp.true, sp.false):
        return float(bool(constant))
    value = constant.evalf(20, maxn=5000) if isinstance(constant, sp.Expr) else sp.nan
    return float(value) if value.is_Float or value.is_Rational else math.nan


def float_ends(ends: tuple[sp.Expr, sp.Expr]) -> tuple[float, float]:
    lower, upper = (float(end) if end.is_infinite else to_float(end) for end in ends)
    return lower, upper
