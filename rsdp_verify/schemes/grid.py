"""The chain as a scheme reads it: at the multiples of a step δ, with the kernel P = exp(δQ)."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.semigroup import BallSemigroup, averaged


class Grid:
    """Works at the precision at which it was made."""

    def __init__(self, generator: arb_mat) -> None:
        self.generator, semigroup = generator, BallSemigroup(generator)
        self.kernel = lru_cache(8)(lambda delta: semigroup.at(to_ball(delta)))

    def on(self, start: sp.Expr, end: sp.Expr) -> tuple[arb_mat, arb_mat]:
        """Encloses P and (P − I)/δ on a cell of steps, from a mean of the slope of P across it."""
        Q, P, a, h = self.generator, self.kernel(start), to_ball(start), to_ball(end - start)
        change, size = P - Q**0, Q.nrows()
        if start == end:
            return P, change / a if start else Q
        exits = [-Q[i, i] for i in range(size)]
        means, slope = (arb_mat(averaged(M.tolist(), exits, h)) for M in (P, P * Q))
        kernel = map(arb.intersection, means.entries(), (P + slope * h.union(0)).entries())
        # For a fixed mean slope the quotient is monotone in δ.
        first, last = change / a if start else slope, (change + slope * h) / (a + h)
        jumps = map(arb.union, first.entries(), last.entries())
        return arb_mat(size, size, list(kernel)), arb_mat(size, size, list(jumps))
