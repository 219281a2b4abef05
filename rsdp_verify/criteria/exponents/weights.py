"""Bounds from above on the top exponent of a linear system or its scheme, in any dimension.

Multiplying the gap by a number in each regime, and by the exponential of a Brownian motion, shifts its
exponent by a known amount. With the right choice, the product's mean square grows hardly faster than a
typical path's square.
"""

from __future__ import annotations

from functools import cache

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.lyapunov import Lyapunov
from rsdp_verify.criteria.contraction.squares import decays, linear_test
from rsdp_verify.criteria.exponents.blocks import Block, is_within_reach
from rsdp_verify.criteria.exponents.weight_search import Objective
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.schemes.grid import Grid

BITS = 128


class Weighted:
    """The condition that some weights show a negative exponent. Works at the precision at which it was made.

    If the weighted mean square decays, the exponent is below the price Σμ_i(|c_i|² − log(1 + δω_i)/(2δ)).
    """

    def __init__(self, c: Constants, block: Block) -> None:
        self._c, self._block, self._grid = c, block, Grid(c.solver.ball_rates())
        self._law = [mass.ball() for mass in c.stationary]
        self._latest: Floats | None = None
        self._suggested, self._tests = cache(self._suggest), cache(self._test)

    def _suggest(self, delta: sp.Expr) -> tuple[Floats, float] | None:
        step, scheme = to_ball(delta), self._c.scheme
        found = [own for each in self._block if (own := scheme.slopes(each.in_balls(), step))]
        if len(found) < len(self._block) or (delta and not 1e-60 < step < 1e60):
            return None
        A, B = [_floats(own.A) for own in found], [list(map(_floats, own.B)) for own in found]
        law, jumps = np.array(self._law, dtype=float), _floats(self._grid.on(delta, delta)[1])
        rows, value = Objective(A, B, law, jumps, float(delta)).best(self._latest)
        if not (np.isfinite(rows).all() and abs(value) < 1e99):
            return None
        self._latest = rows
        return rows, value / 2

    def _at_price(self, delta: sp.Expr, rows: Floats, price: arb) -> Lyapunov:
        """The suggested weights, all scaled so that they cost exactly `price` at this step."""
        x, tilts = [arb(row[0]) for row in rows.tolist()], [list(map(arb, row[1:])) for row in rows.tolist()]
        costs = (2 * sum(value * value for value in own) - own_x for own, own_x in zip(tilts, x, strict=True))
        shift = sum(mu * cost for mu, cost in zip(self._law, costs, strict=True)) - 2 * price
        step = to_ball(delta)
        omega = [(step * (v + shift)).expm1() / step if delta else v + shift for v in x]
        return linear_test(self._c, self._block, weights=list(zip(omega, tilts, strict=True)))

    def _test(self, delta: sp.Expr) -> Lyapunov | None:
        found = self._suggested(delta)
        return self._at_price(delta, found[0], arb(0)) if found and found[1] < 0 else None

    def probe(self, delta: sp.Expr) -> Probe:
        found, test = self._suggested(delta), self._tests(delta)
        return Probe((test and test.probe(delta).holds) or None, found and sp.Rational(found[1]))

    def covers(self, start: sp.Rational, end: sp.Number) -> bool:
        """δ times the price is convex in δ. So weights that are free at `end` cost nothing below it."""
        return end is not sp.oo and (test := self._tests(end)) is not None and test.covers(start, end)

    def bound(self, delta: sp.Expr) -> sp.Number:
        """On the exponent at one step, per unit of time."""
        if (found := self._suggested(delta)) is not None:
            rows, value = found
            for slack in (1e-7, 1e-4, 1e-2):
                price = arb(value + slack * (abs(value) or 1))
                if self._at_price(delta, rows, price).probe(delta).holds:
                    return ends(price)[1]
        return sp.oo


def _floats(matrix: arb_mat) -> Floats:
    return np.array(matrix.tolist(), dtype=float)


def exponent(c: Constants, block: Block, delta: sp.Expr) -> Quantity:
    """Of the diffusion if δ is 0."""
    if not is_within_reach(c, block):
        return UNKNOWN
    with precision(BITS):
        return Quantity(None, -sp.oo, Weighted(c, block).bound(delta))


def moment_limit(c: Constants, block: Block, delta: sp.Expr) -> Quantity:
    """On which side of 2 it lies, given a negative exponent."""
    holds = decays(c, block, delta) if is_within_reach(c, block) else None
    return Quantity(None, sp.Integer(2 if holds else 0), sp.Integer(2) if holds is False else sp.oo)
