"""The one-step factor m(δ) = sup λ_max((I + δJ)ᵀ(I + δJ) + δΣSᵀS) of a locally Lipschitz regime.

These run in the caller's process, which should be a worker, and return their best enclosure at the deadline.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.nonlinear.field import State, field_of
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.model.regime import Regime


def step_rate(regime: Regime, state: State, delta: sp.Rational, budget: Budget, *inside: sp.Expr) -> Quantity:
    """(m(δ) − 1)/δ, which is convex and increasing in δ ≥ 0. Only where all of `inside` are positive."""
    problem = field_of(regime, tuple(state), regime.domain).gram(drift=delta, noise=1, symmetric=1)
    goal = Goal(budget, wants_closed_form=len(state) == 1 and not inside)
    found = supremum(replace(problem, constraints=(*problem.constraints, *inside)), goal)
    return found.quantity(DEFAULT_DIGITS)


def slope_range(regime: Regime, state: State, budget: Budget) -> tuple[Quantity, Quantity]:
    """inf b′ and sup b′ in one dimension."""
    field = field_of(regime, tuple(state), regime.domain)
    lowest = supremum(field.highest(-field.J[0][0]), Goal(budget.share(0.5)))
    highest = supremum(field.highest(field.J[0][0]), Goal(budget))
    return -lowest.quantity(DEFAULT_DIGITS), highest.quantity(DEFAULT_DIGITS)
