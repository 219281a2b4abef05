"""The exact bias of the second moment, against which a convergence study can be read."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.closure.coefficients import Closure, Polynomial
from rsdp_verify.schemes.closure.stationary import ClosedMoments
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme

_MOST_QUICK_UNKNOWNS = 100


def second_moment_biases(model: Model, deltas: Sequence[sp.Expr], scheme: Scheme = EULER) -> list[float]:
    """For each step; NaN where the equations give none, or would take more than a moment to solve."""
    closure = Closure.of(model.regimes, model.chain, model.domain)
    if closure is None or closure.unknowns(2) > _MOST_QUICK_UNKNOWNS or not scheme.is_linear:
        return [math.nan] * len(deltas)
    square: Polynomial = {(k, k): sp.S.One for k in range(model.dimension)}

    def second_moment(delta: sp.Expr | None) -> Quantity | None:
        moments = ClosedMoments(closure, delta, scheme)
        found = moments.finite_when(2) is sp.true and moments.solved(lambda e: [e.mean(square)])
        return found[0] if found else None

    exact = second_moment(None)
    return [_significant(exact and second_moment(delta), exact) for delta in deltas]


def _significant(found: Quantity | None, exact: Quantity | None) -> float:
    if found is None or exact is None:
        return math.nan
    return float(found.lower - exact.lower) if found.compare(exact) else 0.0
