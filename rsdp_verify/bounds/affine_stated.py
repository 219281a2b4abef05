"""The β and L that a model states, held against an affine regime's exact constants."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def with_stated(bounds: RegimeBounds, regime: Regime, model: Model, budget: Budget) -> RegimeBounds:
    if regime.stated_beta is None and model.stated_L is None:
        return bounds
    from rsdp_verify.bounds.nonlinear import decide_beta, decide_lipschitz

    def decide(
        stated: sp.Expr | None, sharp: Quantity, attained: bool | None, search: Callable[..., Verdict]
    ) -> Verdict | None:
        if stated is None:
            return None
        if model.free_symbols and sharp.exact is not None:
            holds = stated >= sharp.exact if attained else stated > sharp.exact
            if Domain(model.assumptions, budget).always(holds):
                return Verdict.proved("for all admissible values")
        if stated.free_symbols or any(entry.free_symbols - set(model.state) for entry in regime.coefficients):
            return Verdict.undecided("it was not proved for all admissible values")
        if sharp.compare(stated) in ((-1, 0) if attained else (-1,)):
            return Verdict.proved(sharp.stated("the sharp value"))
        # The general search supplies the pair of points that refutes it.
        return search(regime, model.state, stated, budget.share(0.5))

    return replace(
        bounds,
        stated_beta=decide(regime.stated_beta, bounds.beta, bounds.beta_attained, decide_beta),
        stated_lipschitz=decide(model.stated_L, bounds.lipschitz, True, decide_lipschitz),
    )
