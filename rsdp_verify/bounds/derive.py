"""The constants of every regime, each by the method that its coefficients allow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.affine import AffineRegime, affine_bounds, as_affine
from rsdp_verify.bounds.affine_lipschitz import sharp_lipschitz
from rsdp_verify.bounds.comparison import compared
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.bounds.second_opinion import confirmed
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.model.domain import Box
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def derive_bounds(model: Model, digits: int, budget: Budget) -> tuple[RegimeBounds, ...]:
    return regime_bounds(
        model.regimes, model.state, model.domain, model.assumptions, model.stated_L, digits, budget
    )


def regime_bounds(
    regimes: Sequence[Regime],
    state: tuple[sp.Symbol, ...],
    domain: Box,
    assumptions: sp.Basic,
    stated_L: sp.Expr | None,
    digits: int,
    budget: Budget,
) -> tuple[RegimeBounds, ...]:
    """Each result has passed the second opinion, or has a `fault` and no constants."""
    affine = {regime: as_affine(regime, state) for regime in dict.fromkeys(regimes)}
    found = {regime: affine_bounds(parts, digits) for regime, parts in affine.items() if parts is not None}
    _sharpen_largest_lipschitz(found, affine, stated_L, digits, budget)
    values = Domain(assumptions, budget)
    for regime, bounds in found.items():
        bounds = bounds if domain.is_whole_space else _on_a_domain(bounds)
        bounds = compared(bounds, regime.stated_beta, stated_L, values)
        found[regime] = confirmed(bounds, regime, domain, assumptions, stated_L)
    # A search also supplies the pair of points that refutes a stated number. A condition needs none.
    others = [r for r in affine if r not in found or any(v.proved_when is sp.false for v in found[r].stated)]
    if others:
        # The searches take a tenth of a second to import, which an affine model is spared.
        from rsdp_verify.bounds.nonlinear.schedule import nonlinear_bounds

        searched = nonlinear_bounds(
            others,
            state,
            stated_L=stated_L,
            digits=digits,
            budget=budget,
            assumptions=assumptions,
            domain=domain,
            known=found,
        )
        found.update(zip(others, searched, strict=True))
    return tuple(found[regime] for regime in regimes)


def _on_a_domain(affine: RegimeBounds) -> RegimeBounds:
    """Constant Jacobians are the same on any open set, but the directions in which h grows may be missing."""
    growth = UNKNOWN if affine.beta.is_formula else Quantity(None, -sp.oo, affine.beta.upper)
    return replace(affine, growth=growth, beta_attained=affine.beta_attained or None)


def _sharpen_largest_lipschitz(
    found: dict[Regime, RegimeBounds],
    affine: dict[Regime, AffineRegime | None],
    stated: sp.Expr | None,
    digits: int,
    budget: Budget,
) -> None:
    """Only the regimes that can attain L = max L_i, or exceed the stated L, need more than a bracket."""
    numeric = [regime for regime, bounds in found.items() if not bounds.lipschitz.is_formula]
    floor = max((found[regime].lipschitz.lower for regime in numeric), default=sp.S.Zero)
    for regime in sorted(numeric, key=lambda regime: found[regime].lipschitz.upper, reverse=True):
        bracket, parts = found[regime].lipschitz, affine[regime]
        matters = bracket.upper >= floor or (stated is not None and bracket.compare(stated) is None)
        if parts is not None and bracket.exact is None and matters:
            sharp = sharp_lipschitz(parts, bracket, digits, budget)
            found[regime], floor = replace(found[regime], lipschitz=sharp), max(floor, sharp.lower)
