"""The condition of `mean_square`: positive definite R_i with T_δR ≺ R, at one step and on a cell of steps.

(T_δR)_i is one step of regime i applied to W_i = Σ_j P_ij R_j, where P = exp(δQ). T_δ preserves order. So
once R − T_δR is positive definite, the spectral radius of T_δ is below 1 exactly if R is positive definite.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property, lru_cache
from math import comb
from typing import TypeAlias

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.criteria.contraction import lyapunov_search as search
from rsdp_verify.exact.balls import exact_value, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.exact.matrices import is_positive_definite
from rsdp_verify.exact.semigroup import BallSemigroup, FloatMatrix, FloatSemigroup, averaged
from rsdp_verify.exact.sparse import SparseBalls
from rsdp_verify.schemes.moments import places, symmetric
from rsdp_verify.schemes.one_step import OneStep

Family: TypeAlias = arb_mat
"""A symmetric matrix for each regime: row i has the entries of the i-th."""

RARE = 100


class Gap(Enum):
    """What R − T_δR is made to be. It has to absorb the error of interpolating R across a cell."""

    EVEN = auto()
    """I in every regime."""
    RELATIVE = auto()
    """The R of an even gap, which suits badly scaled models."""
    RARE = auto()
    """That R_i over μ_i: a regime that is seldom visited can have a wide gap at little cost to the others."""


@dataclass(frozen=True)
class Solution:
    """`holds` is proved for the step at which R was found, and W = PR there."""

    R: Family
    W: Family
    generator: arb_mat | FloatMatrix
    holds: bool | None
    scale: arb

    @cached_property
    def QR(self) -> Family:
        return self.generator * self.R

    @cached_property
    def QQR(self) -> Family:
        return self.generator * self.QR


class Lyapunov:
    """Works at the precision at which it was made. At δ = 0 the condition is the diffusion's."""

    def __init__(
        self, step: OneStep, generator: arb_mat | SparseBalls, law: Sequence[arb], in_floats: bool
    ) -> None:
        self._step, self._count = step, generator.nrows()
        self._exit_rates = [-generator[i, i] for i in range(self._count)]
        self._chain = FloatSemigroup(generator) if in_floats else BallSemigroup(generator)
        self._identity = [arb(int(j == k)) for j, k in places(step.size)] * self._count
        self._transition = lru_cache(4)(lambda delta: self._chain.at(to_ball(delta)))
        self._solver = lru_cache(2)(self._new_solver)
        self._solution = cache(self._solve)
        self._rarities = [1 / share.mid() for share in law for _ in places(step.size)]
        self._gaps = [Gap.EVEN, Gap.RELATIVE] + [Gap.RARE] * (max(self._rarities) > RARE * self._count)

    def _new_solver(self, delta: sp.Expr) -> search.Solver:
        if isinstance(self._chain, FloatSemigroup):
            return search.in_floats(self._mixing(delta), self._chain.entries, self._step, delta)
        return search.in_balls(self._mixing(delta), self._step, delta)

    def _mixing(self, delta: sp.Expr) -> arb_mat | FloatMatrix:
        return self._chain.generator if delta == 0 else self._transition(delta)

    def _after(self, delta: sp.Expr, family: Family) -> Family:
        return family if delta == 0 else self._transition(delta) * family

    def _matrices(self, family: Family) -> list[arb_mat]:
        if self._step.takes_numbers:
            return list(family.entries())
        return [arb_mat(symmetric(row, self._step.size)) for row in family.tolist()]

    def _solve(self, delta: sp.Expr, gap: Gap) -> Solution:
        side = self._identity if gap is Gap.EVEN else self._solution(delta, Gap.EVEN).R.entries()
        if gap is Gap.RARE:
            side = [(entry * rarity).mid() for entry, rarity in zip(side, self._rarities, strict=True)]
        entries = self._solver(delta)(side)
        trace = sum((entry * unit for entry, unit in zip(entries, self._identity, strict=True)), arb(0)).mid()
        R = arb_mat(self._count, len(entries) // self._count, [(e / abs(trace)).mid() for e in entries])
        mixed, step = self._mixing(delta) * R, to_ball(delta)
        own, is_diffusion = self._matrices(R), delta == 0
        gaps = (
            -W - self._step.rate(i, delta, own[i])
            if is_diffusion
            else own[i] - W - self._step.rate(i, delta, W) * step
            for i, W in enumerate(self._matrices(mixed))
        )
        holds = None
        if all(map(_is_positive, gaps)):
            signs = set(map(_is_positive, own))
            holds = False if False in signs else None if None in signs else True
        return Solution(R, R if delta == 0 else mixed, self._chain.generator, holds, trace)

    def probe(self, delta: sp.Expr) -> Probe:
        found = self._solution(delta, Gap.EVEN)
        margin = 1 / found.scale
        if found.holds is None and isinstance(self._chain, FloatSemigroup) and not abs(margin) > 1e-14:
            return Probe(None)  # such a solution is all rounding error
        return Probe(found.holds, sp.Rational(exact_value(margin.mid())) if margin.is_finite() else sp.S.Zero)

    def covers(self, start: sp.Rational, end: sp.Number) -> bool:
        if end is sp.oo:
            return self._holds_beyond(start)
        for gap in self._gaps:
            first, last = self._solution(start, gap), self._solution(end, gap)
            if first.holds and last.holds and self._holds_between(start, first, end, last):
                self._gaps = [gap, *(other for other in self._gaps if other is not gap)]
                return True
        return False

    def _holds_beyond(self, start: sp.Rational) -> bool:
        """If one step lowers some V ≻ 0 in the mean over each row of P, it does for any later P too."""
        if self._step.is_convex:
            return False
        V = self._matrices(self._solution(start, Gap.EVEN).W)[0].mid()
        rows = [[M[at] for at in places(V.nrows())] for M in self._step.beyond(start, V)]
        return bool(rows) and all(map(_is_positive, [V, *self._matrices(-self._after(start, arb_mat(rows)))]))

    def _holds_between(self, a: sp.Rational, first: Solution, b: sp.Rational, last: Solution) -> bool:
        """With δ = a + t(b − a) and R running linearly from one end's to the other's.

        The step and W are both quadratics in t, the latter with a ball for its curvature. So R − T_δR is a
        weighted mean of its five Bernstein coefficients. For a convex rate the outer two are the gaps at the
        ends, and at δ = 0 the first is 0.
        """
        middle = (first.W + last.W + self._bulge(a, first, b, last)) / 2
        u, v = to_ball(a), to_ball(b)
        outer = () if self._step.is_convex else (4, 0) if a else (4,)
        families = map(self._matrices, (first.R, last.R, first.W, middle, last.W))
        orders = (2, 1, 3, *outer)
        for i, (R_a, R_b, *averages) in enumerate(zip(*families, strict=True)):
            images = []
            for W in averages:
                at_a, at_b = self._step.line(i, a, b, W)
                images.append((W + at_a * u, W + (at_a * v + at_b * u) / 2, W + at_b * v))
            for k in orders:
                gap = (R_a * (4 - k) + R_b * k) * (comb(4, k) / 4)
                for j in range(max(0, k - 2), min(k, 2) + 1):
                    gap -= images[j][k - j] * (comb(2, j) * comb(2, k - j))
                if not _is_positive(gap):
                    return False
        return True

    def _bulge(self, a: sp.Rational, first: Solution, b: sp.Rational, last: Solution) -> Family:
        """Encloses −W″(t)/2: W is its chord plus t(1 − t) times that. W″ = exp(δQ)(h²Q²R + 2hQR′)."""
        h = to_ball(b - a)
        turning = (last.QR - first.QR) * h
        ends = [self._after(a, end.QQR * (h * h / 2) + turning).tolist() for end in (first, last)]
        values = [[x.union(y) for x, y in zip(*rows, strict=True)] for rows in zip(*ends, strict=True)]
        return -arb_mat(averaged(values, self._exit_rates, h))


def _is_positive(form: arb | arb_mat) -> bool | None:
    if isinstance(form, arb_mat):
        return is_positive_definite(form)
    return True if form > 0 else False if form <= 0 else None
