"""Whether the noise is free of the state."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from rsdp_verify.bounds.affine import all_zero
from rsdp_verify.bounds.nonlinear.field import State
from rsdp_verify.bounds.nonlinear.singularities import base_points
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.expressions import OutOfReach, standard
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.enclose.points import ball_at, value_at
from rsdp_verify.exact.suprema.lifting import is_zero
from rsdp_verify.exact.suprema.parametric.separation import by_coefficient
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.model.regime import Regime

_DEPENDS = "the noise depends on the state"
_OPEN = Verdict.undecided(f"it could not be decided whether {_DEPENDS}")


def additive_noise(regime: Regime, state: State) -> Verdict:
    return all_of(
        _is_constant(entry, state) for row in regime.diffusion for entry in row if entry.has(*state)
    )


def _is_constant(entry: sp.Expr, state: State) -> Verdict:
    """With free parameters, only for one varying function times a coefficient."""
    parts = [(key, f) for key, f in by_coefficient(entry, set(state)).items() if f.free_symbols]
    if not parts:
        return Verdict.proved()
    if len(parts) > 1 or not parts[0][1].free_symbols <= set(state):
        return _OPEN
    ((key, f),) = parts
    diagonal = (dict.fromkeys(state, sp.Rational(k, 7)) for k in (3, -5, 17, -29, 10**4, -(10**4)))
    points = [*base_points(state, []), *diagonal]
    with suppress(OutOfReach), precision(BITS):
        f = standard(f)
        values = [value for point in points if (value := ball_at(f, point)).is_finite()]
        if any(not value.overlaps(values[0]) for value in values):
            return all_zero([key], _DEPENDS)
        if is_zero(f - value_at(f, points[0])):
            return Verdict.proved()
    return _OPEN
