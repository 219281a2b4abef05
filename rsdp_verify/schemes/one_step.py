"""What one step does to a quadratic form: E[Z₊ᵀWZ₊] ≤ Zᵀ(W + δ·rate_i(δ, W))Z in regime i."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import hull, to_ball
from rsdp_verify.exact.jets import Jet
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.factors.base import ConvexFactors
from rsdp_verify.schemes.moments import Matrix, Number, Slopes, matrix_of
from rsdp_verify.schemes.scheme import Scheme

Weights = Sequence[tuple[arb, Sequence[arb]]]


class OneStep(ABC):
    size: int
    count: int
    is_convex = True
    """Whether the rate lies on or below its chords as δ varies."""
    takes_numbers = False
    """Whether W may be a ball in the place of a 1 × 1 matrix, which is several times faster."""

    @abstractmethod
    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        """It is linear in W."""

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        """The matrices of `rate` on stacked entries."""
        return [matrix_of(partial(self.rate, i, delta), self.size, arb_mat) for i in range(self.count)]

    def slopes(self, delta: sp.Expr) -> Sequence[Slopes]:
        """Those that make up `rate`, if it is an explicit step's."""
        return ()

    def line(self, i: int, start: sp.Rational, end: sp.Rational, W: arb_mat) -> tuple[arb_mat, arb_mat]:
        """At each step of the cell the rate is at most that of some line with its ends in these balls."""
        return self.rate(i, start, W), self.rate(i, end, W)

    def beyond(self, start: sp.Rational, W: arb_mat) -> list[arb_mat]:
        """If known: by regime, encloses the rate at all later steps, over a positive function of the step."""
        return []


class ScalarStep(OneStep):
    """For any model, with W a number: the rate is r_i(δ)W."""

    size, takes_numbers = 1, True

    def __init__(self, factors: ConvexFactors, upper: bool) -> None:
        self._rates = cache(lambda delta: factors.at(delta, upper))

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        return W * self._rates(delta)[i]

    def lifts(self, delta: sp.Expr) -> list[arb_mat]:
        return [arb_mat([[rate]]) for rate in self._rates(delta)]


class LinearStep(OneStep):
    """A linear scheme on an affine model, where equality holds.

    Args:
        regimes: Their slopes, in balls.
        scheme: It gives the slopes of the step.
        weights: For each regime, an ω and a c. The mean square is multiplied by 1 + δω, and is taken as if
            ΔW had the mean −2δc.
    """

    def __init__(self, regimes: Sequence[Slopes], scheme: Scheme = EULER, weights: Weights = ()) -> None:
        self.size, self._own, self._scheme, self._weights = regimes[0].A.nrows(), regimes, scheme, weights
        self.is_convex = not (scheme.implicit_share or weights)
        self.count = len(regimes)
        self._at = lru_cache(4)(lambda delta: [self._moved(i, to_ball(delta)) for i in range(self.count)])
        self._along = lru_cache(1)(lambda i, a, b: self._moved(i, Jet(hull(a, b), 1, 0), Jet.constant))

    def _moved(self, i: int, delta: Number, lift: Callable[[arb_mat], Matrix] = lambda M: M) -> Slopes:
        """Where the equation may be singular, balls that decide nothing."""
        own = self._own[i].mapped(lift)
        found = own if delta == 0 else self._scheme.slopes(own, delta) or Slopes(own.A * arb.nan(), [])
        return found.tilted(self._weights[i][1]) if self._weights else found

    def _at_step(self, delta: sp.Expr) -> Sequence[Slopes]:
        return self._own if self.is_convex else self._at(delta)

    def _weighted(self, i: int, delta: Number, W: Matrix, rate: Matrix) -> Matrix:
        return rate + (W + rate * delta) * self._weights[i][0] if self._weights else rate

    def rate(self, i: int, delta: sp.Expr, W: arb_mat) -> arb_mat:
        step = to_ball(delta)
        return self._weighted(i, step, W, self._at_step(delta)[i].rate(step, W))

    def slopes(self, delta: sp.Expr) -> Sequence[Slopes]:
        return () if self._weights else self._at_step(delta)

    def line(self, i: int, start: sp.Rational, end: sp.Rational, W: arb_mat) -> tuple[arb_mat, arb_mat]:
        """A function leaves its chord by −(δ − start)(end − δ) times a mean of half its second derivative."""
        first, last = super().line(i, start, end, W)
        if self.is_convex:
            return first, last
        steps, form = Jet(hull(start, end), 1, 0), Jet.constant(W)
        bend = self._weighted(i, steps, form, self._along(i, start, end).rate(steps, form)).bend
        sag = bend * hull(sp.S.Zero, (end - start) ** 2 / 4)
        return first - sag, last - sag

    def beyond(self, start: sp.Rational, W: arb_mat) -> list[arb_mat]:
        return [] if self._weights else [self._scheme.change_beyond(own, start, W) for own in self._own]
