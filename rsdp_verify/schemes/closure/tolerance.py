"""The step below which the bias of a closed moment stays within a tolerance."""

from __future__ import annotations

from functools import cache

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import exact_value, hull, precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.first_failure import Probe, Search
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.closure.arithmetics import Balls, Series
from rsdp_verify.schemes.closure.coefficients import Closure, Polynomial, degree_of
from rsdp_verify.schemes.closure.equations import Equations
from rsdp_verify.schemes.closure.finiteness import deciding_order, is_stable
from rsdp_verify.schemes.scheme import Scheme

_BITS, _TERMS, _MOST_CELLS = 256, 4, 3000
_WIDTH = sp.Rational(1, 10**11)
_FURTHEST = 2**12
"""In units of the model's shortest time scale. An implicit scheme may keep the tolerance at every step."""


class _SmallBias:
    """Moments that are stable at δ = 0 stay so until their equations become singular."""

    def __init__(self, closure: Closure, scheme: Scheme, f: Polynomial, tolerance: sp.Expr) -> None:
        self._closure, self._scheme, self._f, self._tolerance = closure, scheme, f, to_ball(tolerance)
        self.order, self.diffusion = deciding_order(closure, degree_of(f) or 1), Equations(closure, Balls())
        self.probe = cache(self._probe)

    def _bias(self, equations: Equations) -> arb:
        for order in range(1, self.order + 1):
            equations.solution(order)
        return equations.mean(self._f) - self.diffusion.mean(self._f)

    def _probe(self, t: sp.Expr) -> Probe:
        try:
            equations = Equations(self._closure, Balls(), to_ball(t), self._scheme)
            room = self._tolerance - abs(self._bias(equations))
        except ZeroDivisionError:
            return Probe(None)
        if not is_stable(equations, self.order):
            return Probe(None)
        return Probe(True if room > 0 else False if room < 0 else None, exact_value(room.mid()))

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        """By Taylor's formula about the middle."""
        numbers, radius = Series(_TERMS + 1), to_ball((end - start) / 2)
        try:
            over, middle = (
                self._bias(Equations(self._closure, numbers, numbers.step(ball), self._scheme))
                for ball in (hull(start, end), to_ball((start + end) / 2))
            )
        except ZeroDivisionError:
            return False
        terms = [*(middle[k] for k in range(_TERMS)), over[_TERMS]]
        return bool(sum(abs(term) * radius**k for k, term in enumerate(terms)) <= self._tolerance)


def accurate_step(
    closure: Closure, scheme: Scheme, f: Polynomial, tolerance: sp.Expr, budget: Budget
) -> Quantity | None:
    """Every step below the lower end has |π^δ(f) − π(f)| ≤ tolerance. At a finite upper end that fails.

    The scheme must be linear, and the domain the whole space. None if no step is proved.
    """
    with precision(_BITS):
        condition, search = _SmallBias(closure, scheme, f, tolerance), Search(_WIDTH, budget, _MOST_CELLS)
        if not is_stable(condition.diffusion, condition.order):
            return None
        rate = max(abs(entry).upper() for row in condition.diffusion.block(1) for entry in row) or arb(1)
        unit = sp.Integer(2) ** -int((rate.log() / arb(2).log()).mid().ceil().unique_fmpz())
        lower = search.covered(condition, sp.S.Zero, unit / 16, unit * _FURTHEST)
        if not lower:
            return None
        upper = sp.oo if lower == unit * _FURTHEST else search.failing(condition, lower)
        return Quantity(None, lower, upper)
