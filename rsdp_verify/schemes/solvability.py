"""The steps δ at which Z = Y + θδb(Z) has exactly one solution for every Y, in every regime."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.nonlinear.field import field_of
from rsdp_verify.exact.algebraic import name_root
from rsdp_verify.exact.balls import bits_for, real_roots
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.matrices import is_rational, largest_eigenvalue, rational_matrix
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, INFINITE, UNKNOWN, Quantity, maximum
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.workers.isolation import OutOfTime
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import Setting, State

_VALUE = sp.Dummy()


def one_sided_constants(setting: Setting, budget: Budget) -> list[Quantity]:
    """For each regime, κ = sup λ_max((J + Jᵀ)/2), where J is the Jacobian of the drift."""
    state, known = setting.state, dict[tuple[sp.Expr, ...], Quantity]()
    for done, (regime, (beta, _)) in enumerate(zip(setting.regimes, setting.constants, strict=True)):
        if regime.drift in known:
            continue
        kappa, drift = UNKNOWN, Regime(regime.drift, ((),) * len(state))
        if affine := as_affine(drift, state):
            kappa = largest_eigenvalue(((affine.A + affine.A.T) / 2).tolist(), DEFAULT_DIGITS)
        else:
            turn = budget.share(1 / (len(setting.regimes) - done))
            with suppress(OutOfTime):
                kappa = setting.worker.run(_search, drift, state, turn.share(0.7), budget=turn)
        if beta.upper / 2 < kappa.upper and kappa.exact is None:
            kappa = Quantity(None, kappa.lower, beta.upper / 2)
        known[regime.drift] = kappa
    return [known[regime.drift] for regime in setting.regimes]


def _search(drift: Regime, state: State, budget: Budget) -> Quantity:
    from rsdp_verify.exact.suprema.search import supremum

    twice = supremum(field_of(drift, state).monotonicity, Goal(budget))
    return twice.scaled(sp.S.Half).quantity(DEFAULT_DIGITS)


def solvable_below(setting: Setting, theta: sp.Expr, kappas: list[Quantity]) -> Quantity:
    """1/(θκ) for the largest κ, or ∞. For an affine drift the largest real eigenvalue takes κ's place."""
    if not theta:
        return INFINITE
    top = maximum(
        _real_eigenvalue(regime, setting.state) or kappa if kappa.upper > 0 else kappa
        for regime, kappa in zip(setting.regimes, kappas, strict=True)
    )
    if top.upper <= 0:
        return INFINITE
    if top.is_bounded and top.lower > 0:
        return evaluate_monotone(1 / (theta * _VALUE), {_VALUE: top}, DEFAULT_DIGITS, decreasing=[_VALUE])
    return Quantity(None, 1 / (theta * top.upper), 1 / (theta * top.lower) if top.lower > 0 else sp.oo)


def _real_eigenvalue(regime: Regime, state: State) -> Quantity | None:
    """The largest, or 0 if there is none. None unless the drift is affine with rational slopes."""
    affine = as_affine(Regime(regime.drift, ((),) * len(state)), state)
    if affine is None or len(state) == 1 or not is_rational(affine.A.tolist()):
        return None
    characteristic = rational_matrix(affine.A.tolist()).charpoly()
    coefficients = tuple(map(int, characteristic.numer().coeffs()))
    if not (roots := real_roots(coefficients, bits_for(DEFAULT_DIGITS))):
        return Quantity.of(0)
    exact = name_root(characteristic, lambda bits: real_roots(coefficients, bits)[-1])
    return Quantity.from_ball(roots[-1], exact)
