"""The constants of every regime, each by the method that its coefficients allow."""

from __future__ import annotations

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
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def derive_bounds(model: Model, digits: int, budget: Budget) -> tuple[RegimeBounds, ...]:
    affine = {regime: as_affine(regime, model.state) for regime in dict.fromkeys(model.regimes)}
    found = {regime: affine_bounds(parts, digits) for regime, parts in affine.items() if parts is not None}
    _sharpen_largest_lipschitz(found, affine, model.stated_L, digits, budget)
    if not model.domain.is_whole_space:
        found = {regime: _on_a_domain(bounds) for regime, bounds in found.items()}
    values = Domain(model.assumptions, budget)
    found = {r: compared(bounds, r.stated_beta, model.stated_L, values) for r, bounds in found.items()}
    found = {r: confirmed(b, r, model.domain, model.assumptions, model.stated_L) for r, b in found.items()}
    # A search also supplies the pair of points that refutes a stated value.
    others = [r for r in affine if r not in found or not all(v.is_proved for v in found[r].stated)]
    if others:
        from rsdp_verify.bounds.nonlinear import nonlinear_bounds

        searched = nonlinear_bounds(
            others,
            model.state,
            stated_L=model.stated_L,
            digits=digits,
            budget=budget,
            assumptions=model.assumptions,
            domain=model.domain,
            known=found,
        )
        found.update(zip(others, searched, strict=True))
    return tuple(found[regime] for regime in model.regimes)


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
