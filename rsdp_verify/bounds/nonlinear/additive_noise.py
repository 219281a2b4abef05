"""Whether the noise is free of the state."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import sympy as sp

from rsdp_verify.bounds.affine import all_zero
from rsdp_verify.bounds.interior import has_numeric_ends, point_inside
from rsdp_verify.bounds.nonlinear.singularities import base_points
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.enclose.points import ball_at
from rsdp_verify.exact.evaluation import OutOfReach, value_at
from rsdp_verify.exact.suprema.lifting import is_zero
from rsdp_verify.exact.suprema.parametric.separation import by_coefficient
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime

_DEPENDS = "the noise depends on the state"
_OPEN = Verdict.undecided(f"it could not be decided whether {_DEPENDS}")


def additive_noise(regime: Regime, domain: Box) -> Verdict:
    return all_of(
        _is_constant(entry, domain) for row in regime.diffusion for entry in row if entry.has(*domain.state)
    )


def _is_constant(entry: sp.Expr, domain: Box) -> Verdict:
    """With free parameters, only for one varying function times a coefficient."""
    state = domain.state
    parts = [(key, f) for key, f in by_coefficient(entry, set(state)).items() if f.free_symbols]
    if not parts:
        return Verdict.proved()
    if len(parts) > 1 or not parts[0][1].free_symbols <= set(state) or not has_numeric_ends(domain):
        return _OPEN
    ((key, f),) = parts
    diagonal = (
        point_inside(domain, [Fraction(k, 7)] * len(state)) for k in (3, -5, 17, -29, 10**4, -(10**4))
    )
    points = [*base_points(domain), *diagonal]
    with suppress(OutOfReach), precision(BITS):
        f = standard(f)
        values = [value for point in points if (value := ball_at(f, point)).is_finite()]
        if any(not value.overlaps(values[0]) for value in values):
            return all_zero([key], _DEPENDS)
        if is_zero(f - value_at(f, points[0])):
            return Verdict.proved()
    return _OPEN
