"""The rates r_i(δ) = (m_i(δ) − 1)/δ of the Euler–Maruyama step.

r_i is a supremum of functions that are affine in δ with slopes from 0 to ℓ_i². So it is convex and rising,
and r_i(0) = β_i. An affine regime has it as an eigenvalue; for any other it is searched for at a few steps.
"""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from flint import arb, arb_mat, ctx

from rsdp_verify.bounds.affine import AffineRegime, as_affine
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.formula import evaluate
from rsdp_verify.exact.matrices import largest_eigenvalue_ball
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity, maximum
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import ConvexFactors, Setting, State
from rsdp_verify.schemes.factors.second_opinion import hold_rate
from rsdp_verify.schemes.moments import Slopes


class AffineRate:
    """λ_max(A + Aᵀ + ΣBᵀB + δAᵀA)."""

    def __init__(self, regime: AffineRegime) -> None:
        self._slopes = Slopes.of(regime)
        self._terms: dict[int, tuple[arb_mat, arb_mat]] = {}

    def at(self, delta: sp.Expr, upper: bool) -> arb:
        if ctx.prec not in self._terms:
            own = self._slopes.in_balls()
            self._terms[ctx.prec] = own.rate(0, own.A**0), own.A.transpose() * own.A
        form, gram = self._terms[ctx.prec]
        matrix = form + gram * to_ball(delta)
        return matrix[0, 0] if matrix.nrows() == 1 else largest_eigenvalue_ball(matrix)


class SearchedRate:
    """`nodes` has the enclosures found so far. Convexity bounds the rate between and beyond them."""

    def __init__(self, beta: Quantity, ell: Quantity) -> None:
        self.nodes: dict[sp.Rational, Quantity] = {sp.S.Zero: beta}
        self._ell = ell

    def at(self, delta: sp.Expr, upper: bool) -> arb:
        step = Quantity.of(delta)
        return to_ball(self._above(step.upper) if upper else self._below(step.lower))

    def _above(self, delta: sp.Rational) -> sp.Number:
        nodes = [(a, r.upper) for a, r in sorted(self.nodes.items()) if r.upper is not sp.oo]
        chords = (
            _line(*left, *right, delta) for left, right in pairwise(nodes) if left[0] < delta < right[0]
        )
        return min([*(r + max(delta - a, 0) * self._ell.upper**2 for a, r in nodes), *chords])

    def _below(self, delta: sp.Rational) -> sp.Number:
        # m ≥ ‖I + δJ‖² ≥ (1 − δℓ)², whichever ℓ is the true one.
        ell = min(max(1 / delta, self._ell.lower), self._ell.upper)
        lines = [delta * ell**2 - 2 * ell]
        nodes = [(a, r) for a, r in sorted(self.nodes.items()) if r.is_bounded]
        lines += [r.lower - max(a - delta, 0) * self._ell.upper**2 for a, r in nodes]
        for (a, left), (b, right) in pairwise(nodes):
            if delta > b:
                lines.append(_line(a, left.upper, b, right.lower, delta))
            if delta < a:
                lines.append(_line(a, left.lower, b, right.upper, delta))
        return max(lines)


def _line(a: sp.Rational, at_a: sp.Number, b: sp.Rational, at_b: sp.Number, t: sp.Rational) -> sp.Number:
    return at_a + (at_b - at_a) * (t - a) / (b - a)


class ExplicitFactors(ConvexFactors):
    """Each ℓ_i and β_i must have a finite upper end."""

    def __init__(self, setting: Setting) -> None:
        regimes, self._state, constants, self._worker, *_ = setting
        self._distinct: dict[Regime, AffineRate | SearchedRate] = {
            regime: AffineRate(parts) if (parts := as_affine(regime, self._state)) else SearchedRate(*known)
            for regime, known in zip(regimes, constants, strict=True)
        }
        self._rates = [self._distinct[regime] for regime in regimes]
        self._searched = {r: rate for r, rate in self._distinct.items() if isinstance(rate, SearchedRate)}
        self.are_exact = not self._searched

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        values = {rate: rate.at(delta, upper) for rate in self._distinct.values()}
        return [values[rate] for rate in self._rates]

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        wanted = [regime for regime, rate in self._searched.items() if delta not in rate.nodes]
        for done, regime in enumerate(wanted):
            turn = budget.share(1 / (len(wanted) - done))
            with suppress(OutOfTime):
                found = self._worker.run(_search, regime, self._state, delta, turn.share(0.8), budget=budget)
                self._searched[regime].nodes[delta] = found
        return bool(wanted)

    def confirm(self, delta: sp.Rational) -> None:
        for regime, rate in self._searched.items():
            box = regime.domain or Box.whole_space(self._state)
            hold_rate(regime, regime, box, sp.S.Zero, delta, rate.at(delta, True))

    def evidence(self) -> dict[int, dict[sp.Rational, sp.Number]]:
        return {
            i: {delta: r.upper for delta, r in rate.nodes.items() if r.upper is not sp.oo}
            for i, rate in enumerate(self._rates)
            if isinstance(rate, SearchedRate)
        }


def _search(regime: Regime, state: State, delta: sp.Rational, budget: Budget) -> Quantity:
    from rsdp_verify.bounds.nonlinear.step_factor import slope_range, step_rate

    if len(state) > 1 or any(entry.has(*state) for entry in regime.diffusion[0]):
        return step_rate(regime, state, delta, budget)
    # 2b′ + δb′² is convex in b′, so the two extreme slopes serve for every step.
    slopes = _slopes(regime, regime.domain)
    if not slopes or not all(slope.is_within(sp.Rational(1, 10**7)) for slope in slopes):
        slopes[:] = slope_range(regime, state, budget)
    s = sp.Dummy()
    return maximum(evaluate(2 * s + delta * s**2, {s: slope}, DEFAULT_DIGITS) for slope in slopes)


@lru_cache(maxsize=1024)
def _slopes(regime: Regime, domain: Box | None) -> list[Quantity]:
    """A place in the worker for the slopes of this regime, empty at first."""
    return []
