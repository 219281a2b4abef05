"""Bounds from above on the top exponent of a linear system or its scheme, in any dimension.

Multiplying the gap by a number in each regime, and by the exponential of a Brownian motion, shifts its
exponent by a known amount. With the right choice, the product's mean square grows hardly faster than a
typical path's square.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.lyapunov import Lyapunov
from rsdp_verify.criteria.contraction.one_step import OneStep
from rsdp_verify.criteria.exponents.blocks import Block, is_within_reach, size
from rsdp_verify.criteria.exponents.weight_search import Objective, padded
from rsdp_verify.exact.balls import ends, hull, precision, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.exact.jets import Jet
from rsdp_verify.exact.libraries import Floats
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.schemes.moments import Number, Slopes, stacked
from rsdp_verify.schemes.scheme import Scheme

BITS, MOST_IN_BALLS = 128, 24


class WeightedStep(OneStep):
    """The step with the drift A − 2Σc_kB_k, and its mean square multiplied by 1 + δω."""

    is_convex = False

    def __init__(
        self, block: Sequence[Slopes], scheme: Scheme, omega: Sequence[arb], tilts: Sequence[Sequence[arb]]
    ) -> None:
        self.size, self._block, self._scheme = block[0].A.nrows(), block, scheme
        self._omega, self._tilts = omega, tilts
        self._at = lru_cache(4 * len(block))(lambda i, delta: self._slopes(i, to_ball(delta)))
        self._along = lru_cache(1)(lambda i, a, b: self._slopes(i, Jet(hull(a, b), 1, 0)))

    def _slopes(self, i: int, delta: Number) -> Slopes:
        """Where the equation may be singular, balls that decide nothing."""
        own = self._block[i].mapped(Jet.constant) if isinstance(delta, Jet) else self._block[i]
        found = (own if delta == 0 else self._scheme.slopes(own, delta)) or Slopes(
            _times(own.A, arb.nan()), []
        )
        terms = (_times(B, -2 * value) for B, value in zip(found.B, self._tilts[i], strict=False))
        return Slopes(sum(terms, found.A), found.B)

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        step, omega = to_ball(delta), self._omega[i]
        return W * omega + self._at(i, delta).rate(step, W) * (1 + step * omega)

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        step, found = to_ball(delta), []
        for i, omega in enumerate(self._omega):
            first, second = (arb_mat(stacked(term, self.size)) for term in self._at(i, delta).operators())
            found.append(first**0 * omega + (first + second * step) * (1 + step * omega))
        return found

    def line(self, i: int, start: sp.Rational, end: sp.Rational, W: arb_mat) -> tuple[arb_mat, arb_mat]:
        steps, omega = hull(start, end), self._omega[i]
        own = self._along(i, start, end).rate(Jet(steps, 1, 0), Jet.constant(W))
        sag = (own * Jet(1 + steps * omega, omega, 0)).bend * hull(sp.S.Zero, (end - start) ** 2 / 4)
        return self.rate(i, start, W) - sag, self.rate(i, end, W) - sag


def _times(matrix: Any, factor: arb) -> Any:
    return matrix * (Jet(factor, 0, 0) if isinstance(matrix, Jet) else factor)


class Weighted:
    """The condition that some weights show a negative exponent. Works at the precision at which it was made.

    If the weighted mean square decays, the exponent is below the price Σμ_i(|c_i|² − log(1 + δω_i)/(2δ)).
    """

    def __init__(self, c: Constants, block: Block) -> None:
        self._block, self._scheme = [own.in_balls() for own in block], c.scheme
        self._law, self._generator = [mass.ball() for mass in c.stationary], c.solver.ball_rates()
        self._in_floats = c.chain.size * size(block) * (size(block) + 1) // 2 > MOST_IN_BALLS
        self._latest: Floats | None = None
        self._suggested, self._tests = cache(self._suggest), cache(self._test)

    def _suggest(self, delta: sp.Expr) -> tuple[Floats, float] | None:
        step, Q = to_ball(delta), self._generator
        found = [own for each in self._block if (own := self._scheme.slopes(each, step) if delta else each)]
        if len(found) < len(self._block) or (delta and not 1e-60 < step < 1e60):
            return None
        A = np.array([floats(own.A) for own in found])
        B = padded([list(map(floats, own.B)) for own in found], A.shape[1])
        jumps = floats(((Q * step).exp() - Q**0) / step if delta else Q)
        rows, value = Objective(A, B, np.array(self._law, dtype=float), jumps, float(delta)).best(
            self._latest
        )
        if not (np.isfinite(rows).all() and abs(value) < 1e99):
            return None
        self._latest = rows
        return rows, value / 2

    def _lyapunov(self, omega: Sequence[arb], tilts: Sequence[Sequence[arb]]) -> Lyapunov:
        step = WeightedStep(self._block, self._scheme, omega, tilts)
        return Lyapunov(step, self._generator, self._law, self._in_floats)

    def _at_price(self, delta: sp.Expr, rows: Floats, price: arb) -> Lyapunov:
        """The suggested weights, all scaled so that they cost exactly `price` at this step."""
        x, tilts = [arb(row[0]) for row in rows.tolist()], [list(map(arb, row[1:])) for row in rows.tolist()]
        costs = (2 * sum(value * value for value in own) - own_x for own, own_x in zip(tilts, x, strict=True))
        shift = sum(mu * cost for mu, cost in zip(self._law, costs, strict=True)) - 2 * price
        step = to_ball(delta)
        return self._lyapunov(
            [((step * (v + shift)).expm1() / step if delta else v + shift) for v in x], tilts
        )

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

    def decays_in_mean_square(self, delta: sp.Expr) -> bool | None:
        return self._lyapunov([arb(0)] * len(self._law), [[]] * len(self._law)).probe(delta).holds


def floats(matrix: arb_mat) -> Floats:
    return np.array(matrix.tolist(), dtype=float)


def exponent(c: Constants, block: Block, delta: sp.Expr) -> Quantity:
    """Of the diffusion if δ is 0."""
    if not is_within_reach(c, block):
        return UNKNOWN
    with precision(BITS):
        return Quantity(None, -sp.oo, Weighted(c, block).bound(delta))


def moment_limit(c: Constants, block: Block, delta: sp.Expr) -> Quantity:
    """On which side of 2 it lies, given a negative exponent."""
    with precision(BITS):
        decays = Weighted(c, block).decays_in_mean_square(delta) if is_within_reach(c, block) else None
    return Quantity(None, sp.Integer(2 if decays else 0), sp.Integer(2) if decays is False else sp.oo)
