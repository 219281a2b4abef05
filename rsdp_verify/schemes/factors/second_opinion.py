"""Holding a proved one-step factor against pairs of points, with the coefficients as the user wrote them."""

from __future__ import annotations

import sympy as sp
from flint import arb

from rsdp_verify.bounds.quotients import Difference, dot
from rsdp_verify.bounds.second_opinion import Sample
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime


def hold_rate(earlier: Regime, later: Regime, box: Box, theta: sp.Expr, delta: sp.Expr, rate: arb) -> None:
    """Raises `Contradiction` if one step of the θ-method stretches some pair by more than that rate."""
    n, width = len(box), len(later.diffusion[0]) + 1
    # A sample is of one regime, so the later drift goes along as one more column of the noise.
    rows = tuple((*row, b) for row, b in zip(later.diffusion, later.drift, strict=True))
    trees = [t for k in range(n) for t in (*later.trees[n + k * (width - 1) :][: width - 1], later.trees[k])]
    both = Regime(earlier.drift, rows).with_trees([*earlier.trees[:n], *trees])

    def quotient(gap: Difference) -> arb:
        solved, applied = to_ball(theta * delta), to_ball((1 - theta) * delta)
        before = [z - solved * b for z, b in zip(gap.step, gap.drift, strict=True)]
        after = [z + applied * b for z, b in zip(gap.step, gap.noise[width - 1 :: width], strict=True)]
        noise = [entry for k, entry in enumerate(gap.noise, start=1) if k % width]
        return ((dot(after, after) / to_ball(delta) + dot(noise, noise)) / dot(before, before)) - 1 / to_ball(
            delta
        )

    Sample(both, box, delta=delta).hold_pairs("(m(δ) − 1)/δ", quotient, ends(rate)[1])
