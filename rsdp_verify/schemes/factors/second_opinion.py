"""Holding a proved one-step factor against the coefficients as the user wrote them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb

from rsdp_verify.bounds.quotients import Difference, as_balls, dot
from rsdp_verify.bounds.second_opinion import Bound, Sample
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime


def hold(sample: Sample, at_origin: bool, name: str, f: Callable[[Difference], arb], bound: Bound) -> None:
    """Raises `Contradiction` if f exceeds the bound at a pair of points; or `at_origin`, at a point and 0."""
    if at_origin:
        sample.hold_points(name, lambda x, b, sigma: f(Difference(as_balls(x), b, sigma)), bound)
    else:
        sample.hold_pairs(name, f, bound)


def hold_rate(
    earlier: Regime,
    later: Regime,
    box: Box,
    theta: sp.Expr,
    delta: sp.Expr,
    rate: arb,
    at_origin: bool = False,
    tilt: Sequence[sp.Expr] = (),
) -> None:
    """Raises `Contradiction` if one step of the θ-method stretches some pair by more than that rate."""
    n, width = len(box), len(later.diffusion[0]) + 1
    # A sample is of one regime, so the later drift goes along as one more column of the noise.
    rows = tuple((*row, b) for row, b in zip(later.diffusion, later.drift, strict=True))
    trees = [t for k in range(n) for t in (*later.trees[n + k * (width - 1) :][: width - 1], later.trees[k])]
    both = Regime(earlier.drift, rows).with_trees([*earlier.trees[:n], *trees])
    shares = [*(-2 * c for c in tilt or [0] * (width - 1)), 1 - theta]

    def quotient(gap: Difference) -> arb:
        step, weights = to_ball(delta), [to_ball(delta * share) for share in shares]
        before = [z - to_ball(theta) * step * b for z, b in zip(gap.step, gap.drift, strict=True)]
        after = [z + dot(weights, gap.noise[k * width :][:width]) for k, z in enumerate(gap.step)]
        noise = [entry for k, entry in enumerate(gap.noise, start=1) if k % width]
        return (dot(after, after) / step + dot(noise, noise)) / dot(before, before) - 1 / step

    hold(Sample(both, box, delta=delta), at_origin, "(m(δ) − 1)/δ", quotient, ends(rate)[1])
