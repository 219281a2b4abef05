"""What one step does to a quadratic form: E[Z₊ᵀWZ₊] ≤ Zᵀ(W + δ·rate_i(δ, W))Z in regime i."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, Protocol

import sympy as sp
from flint import arb_mat

from rsdp_verify.bounds.affine import AffineRegime
from rsdp_verify.bounds.step_rates import StepRates
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.matrices import ball_matrix

Matrix = Any  # sympy's or Arb's


def places(size: int) -> list[tuple[int, int]]:
    """The entries that make up a symmetric matrix, in the order in which they are stacked."""
    return [(j, k) for j in range(size) for k in range(j + 1)]


def symmetric(entries: Sequence[Any], size: int) -> list[list[Any]]:
    return [[entries[max(j, k) * (max(j, k) + 1) // 2 + min(j, k)] for k in range(size)] for j in range(size)]


def first_order(A: Matrix, B: Sequence[Matrix], W: Matrix) -> Matrix:
    """AᵀW + WA + ΣBᵀWB."""
    return sum((noise.transpose() * W * noise for noise in B), A.transpose() * W + W * A)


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

    def __init__(self, rates: StepRates, upper: bool) -> None:
        self._rates = cache(lambda delta: rates.at(delta, upper))

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return W * self._rates(delta)[i]

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        return [arb_mat([[rate]]) for rate in self._rates(delta)]


class AffineStep:
    """For an affine model, where equality holds: the rate is AᵀW + WA + ΣBᵀWB + δAᵀWA."""

    def __init__(self, regimes: Sequence[AffineRegime]) -> None:
        self.size = regimes[0].A.rows
        self._A = [ball_matrix(regime.A.tolist()) for regime in regimes]
        self._B = [[ball_matrix(B.tolist()) for B in regime.B if any(B)] for regime in regimes]

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        A = self._A[i]
        return first_order(A, self._B[i], W) + A.transpose() * W * A * to_ball(delta)

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        step = to_ball(delta)
        return [first + second * step for first, second in self._lifted_terms]

    @cached_property
    def _lifted_terms(self) -> list[tuple[arb_mat, arb_mat]]:
        entries = places(self.size)
        units = [arb_mat(symmetric([int(p == q) for q in entries], self.size)) for p in entries]

        def lift(images: list[arb_mat]) -> arb_mat:
            return arb_mat([[image[place] for image in images] for place in entries])

        return [
            (lift([first_order(A, B, W) for W in units]), lift([A.transpose() * W * A for W in units]))
            for A, B in zip(self._A, self._B, strict=True)
        ]
