"""What one step does to a quadratic form: E[Z₊ᵀWZ₊] ≤ Zᵀ(W + δ·rate_i(δ, W))Z in regime i."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Protocol

import sympy as sp
from flint import arb_mat

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.schemes.factors.base import ConvexFactors
from rsdp_verify.schemes.moments import Slopes, stacked


class OneStep(Protocol):
    size: int

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        """It is linear in W. As δ varies it lies on or below its chords."""
        ...

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        """The matrices of `rate` on stacked entries."""
        ...


class ScalarStep:
    """For any model, with W a number: the rate is r_i(δ)W."""

    size = 1

    def __init__(self, factors: ConvexFactors, upper: bool) -> None:
        self._rates = cache(lambda delta: factors.at(delta, upper))

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return W * self._rates(delta)[i]

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        return [arb_mat([[rate]]) for rate in self._rates(delta)]


class AffineStep:
    """For an affine model, where equality holds: the rate is AᵀW + WA + ΣBᵀWB + δAᵀWA."""

    def __init__(self, regimes: Sequence[Slopes]) -> None:
        self.size, self._slopes = regimes[0].A.rows, [slopes.in_balls() for slopes in regimes]

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return self._slopes[i].rate(to_ball(delta), W)

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        return [first + second * to_ball(delta) for first, second in self._lifted_terms]

    @cached_property
    def _lifted_terms(self) -> list[list[arb_mat]]:
        return [[arb_mat(stacked(term, self.size)) for term in own.operators()] for own in self._slopes]
