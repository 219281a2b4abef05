"""What one step does to a quadratic form: E[Z₊ᵀWZ₊] ≤ Zᵀ(W + δ·rate_i(δ, W))Z in regime i."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import hull, to_ball
from rsdp_verify.exact.jets import Jet
from rsdp_verify.schemes.factors.base import ConvexFactors
from rsdp_verify.schemes.implicit import ImplicitScheme
from rsdp_verify.schemes.moments import Matrix, Number, Slopes, stacked


class OneStep(ABC):
    size: int
    is_convex = True
    """Whether the rate lies on or below its chords as δ varies."""
    takes_numbers = False
    """Whether W may be a ball in the place of a 1 × 1 matrix, which is several times faster."""

    @abstractmethod
    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        """It is linear in W."""

    @abstractmethod
    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        """The matrices of `rate` on stacked entries."""

    def slopes(self, delta: sp.Expr) -> Sequence[Slopes]:
        """Those that make up `rate`, if it is an explicit step's."""
        return ()

    def line(self, i: int, start: sp.Rational, end: sp.Rational, W: arb_mat) -> tuple[arb_mat, arb_mat]:
        """At each step of the cell the rate is at most that of some line with its ends in these balls."""
        return self.rate(i, start, W), self.rate(i, end, W)

    def beyond(self, start: sp.Rational, W: arb_mat) -> list[arb_mat]:
        """By regime, encloses the rate at all later steps, over one positive function of the step."""
        return [W * arb.nan() for _ in self.lifts(start)]


class ScalarStep(OneStep):
    """For any model, with W a number: the rate is r_i(δ)W."""

    size, takes_numbers = 1, True

    def __init__(self, factors: ConvexFactors, upper: bool) -> None:
        self._rates = cache(lambda delta: factors.at(delta, upper))

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return W * self._rates(delta)[i]

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        return [arb_mat([[rate]]) for rate in self._rates(delta)]


class AffineStep(OneStep):
    """For an affine model and an explicit step, where equality holds."""

    def __init__(self, regimes: Sequence[Slopes]) -> None:
        self.size, self._slopes = regimes[0].A.rows, [slopes.in_balls() for slopes in regimes]

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return self._slopes[i].rate(to_ball(delta), W)

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        return [first + second * to_ball(delta) for first, second in self._lifted_terms]

    def slopes(self, delta: sp.Expr) -> Sequence[Slopes]:
        return self._slopes

    @cached_property
    def _lifted_terms(self) -> list[list[arb_mat]]:
        return [[arb_mat(stacked(term, self.size)) for term in own.operators()] for own in self._slopes]


class ImplicitAffineStep(OneStep):
    """For an affine model and an implicit step, whose slopes change with δ. Equality holds."""

    is_convex = False

    def __init__(self, regimes: Sequence[Slopes], scheme: ImplicitScheme) -> None:
        self.size, self._scheme = regimes[0].A.rows, scheme
        self._own = [slopes.in_balls() for slopes in regimes]
        self._at = lru_cache(4)(lambda delta: self._slopes(to_ball(delta), lambda M: M))
        self._along = lru_cache(1)(lambda a, b: self._slopes(Jet(hull(a, b), 1, 0), Jet.constant))

    def _slopes(self, delta: Number, lift: Callable[[arb_mat], Matrix]) -> list[Slopes]:
        """Where the equation may be singular, balls that decide nothing."""
        found = ((own, self._scheme.slopes(own.mapped(lift), delta)) for own in self._own)
        return [slopes or Slopes(lift(own.A * arb.nan()), []) for own, slopes in found]

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return self._at(delta)[i].rate(to_ball(delta), W)

    def slopes(self, delta: sp.Expr) -> Sequence[Slopes]:
        return self._at(delta)

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        terms = ([arb_mat(stacked(term, self.size)) for term in own.operators()] for own in self._at(delta))
        return [first + second * to_ball(delta) for first, second in terms]

    def line(self, i: int, start: sp.Rational, end: sp.Rational, W: arb_mat) -> tuple[arb_mat, arb_mat]:
        """A function leaves its chord by −(δ − start)(end − δ) times a mean of half its second derivative."""
        bend = self._along(start, end)[i].rate(Jet(hull(start, end), 1, 0), Jet.constant(W)).bend
        sag = bend * hull(sp.S.Zero, (end - start) ** 2 / 4)
        return self.rate(i, start, W) - sag, self.rate(i, end, W) - sag

    def beyond(self, start: sp.Rational, W: arb_mat) -> list[arb_mat]:
        return [self._scheme.change_beyond(own, start, W) for own in self._own]
