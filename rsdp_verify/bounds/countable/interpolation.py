"""The constants of infinitely many nonlinear regimes, from those of finitely many."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import prod

import sympy as sp

from rsdp_verify.bounds.countable.runs import RunBounds, constant_slopes, range_of
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.errors import InputError
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.sums import summands
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import all_of
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.regime import Regime

MOST_WEIGHTS = 3
_KINKS = (sp.Abs, sp.sign, sp.Min, sp.Max, sp.Piecewise, sp.floor, sp.ceiling, sp.Mod)


class Interpolation:
    """A regime Σ c_k(i)·g_k(x) with bounded weights c_k is a mean of the regimes at the corners of their box.

    β, ℓ and L are convex in the coefficients, so each is at most the same mean of its values at the corners.
    """

    def __init__(self, run: Run, regime: Regime, index: sp.Symbol, domain: Box, digits: int):
        self.run, self.regime, self._domain, state = run, regime, domain, domain.state
        weights: dict[sp.Expr, sp.Symbol] = {}
        linear = regime.mapped(lambda entry, field: _with_named_weights(entry, field, index, state, weights))
        if len(weights) > MOST_WEIGHTS:
            raise Undecided(
                say("the coefficients have more than {} different factors in {}", MOST_WEIGHTS, index)
            )
        sides = [_sides(Sequence(index, ((run, weight),)), digits) for weight in weights]
        self.corners: list[tuple[Regime, sp.Expr]] = []
        for corner in product(*sides):
            values = dict(zip(weights.values(), (end for end, _ in corner), strict=True))
            self.corners.append(
                (linear.substituted(values, "regime", state), prod((s for _, s in corner), start=sp.S.One))
            )

    def bounds(self, bounds: Mapping[Regime, RegimeBounds], digits: int) -> RunBounds:
        corners = [(RunBounds.of(self.run, r, bounds[r], digits), share) for r, share in self.corners]
        regular = all_of(corner.locally_lipschitz for corner, _ in corners)
        if not regular.is_proved:
            return RunBounds.unknown(
                self.run, self.regime, "the coefficients are not shown to be locally Lipschitz"
            )

        def mean(name: str) -> sp.Expr:
            ends = [(getattr(corner, name)[1], share) for corner, share in corners]
            return sp.oo if any(end is sp.oo for end, _ in ends) else sp.expand(sum(e * s for e, s in ends))

        beta, ell = self._at_origin(mean("ell"))
        method = "convexity in the factors that depend on the index"
        bracket = RunBounds(
            self.run, self.regime, regular, (beta, mean("beta")), (ell, mean("ell")), (ell, mean("lipschitz"))
        )
        return replace(bracket, method=method)

    def _at_origin(self, largest_ell: sp.Expr) -> Span:
        """Lower bounds on β and ℓ, from the derivatives at 0 where they exist."""
        state, origin = self._domain.state, dict.fromkeys(self._domain.state, sp.S.Zero)
        kinks = (kink for entry in self.regime.coefficients for kink in entry.atoms(*_KINKS))

        def slope(entry: sp.Expr, x: sp.Symbol) -> sp.Expr:
            return substitute(entry.diff(x), origin, "the state 0")

        with suppress(InputError):
            if self._domain.contains([0] * len(state)) and not any(kink.has(*state) for kink in kinks):
                slopes = list(map(slope, self.regime.drift, state))
                spreads = [sum(slope(e, x) ** 2 for row in self.regime.diffusion for e in row) for x in state]
                rates = (sp.expand(2 * own + spread) for own, spread in zip(slopes, spreads, strict=True))
                return sp.Max(*rates), sp.Abs(sp.expand(slopes[0]))
        return -2 * largest_ell, sp.S.Zero


def _with_named_weights(
    entry: sp.Expr,
    field: str,
    index: sp.Symbol,
    state: tuple[sp.Symbol, ...],
    weights: dict[sp.Expr, sp.Symbol],
) -> sp.Expr:
    """A term without the state changes none of the constants and is dropped, except from nonlinear noise."""
    if not entry.has(index):
        return entry
    factors: dict[sp.Expr, sp.Expr] = {}
    for term in summands(entry, index):
        weight, shape = term.as_independent(*state, as_Add=False)
        if shape.has(index):
            raise Undecided(say("{} occurs inside a nonlinear function of the state", index))
        factors[shape] = factors.get(shape, sp.S.Zero) + weight
    terms = []
    for shape, weight in factors.items():
        constant, varying = sp.expand_mul(weight).as_independent(index, as_Add=True)
        scale, varying = varying.as_content_primitive()
        scale, varying = (-scale, -varying) if varying.could_extract_minus_sign() else (scale, varying)
        if shape != 1 or (field == "diffusion" and constant_slopes(entry, state) is None):
            name = weights.setdefault(varying, sp.Dummy(real=True)) if varying != 0 else 0
            terms.append((constant + scale * name) * shape)
    return sp.Add(*terms)


def _sides(weight: Sequence, digits: int) -> list[tuple[sp.Expr, sp.Expr]]:
    """The two ends of the weight's range, each with its share in the weight."""
    low, high = range_of(weight, digits)
    if not (low.is_finite and high.is_finite):
        raise Undecided(
            say("the factor {} of a term that is not affine has no known bound", weight.formula())
        )
    if low == high:
        return [(low, sp.S.One)]
    return [(low, (high - weight.formula()) / (high - low)), (high, (weight.formula() - low) / (high - low))]
