"""The steps δ at which Z = Y + θδb(Z) has exactly one solution for every Y, in every regime."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.nonlinear.field import field_of
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.matrices import is_rational, largest_eigenvalue, largest_real_eigenvalue
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, INFINITE, UNKNOWN, Quantity, maximum
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.domain import Box
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import State
from rsdp_verify.schemes.scheme import Implicit, Scheme

Drift = tuple[sp.Expr, ...]

_VALUE = sp.Dummy()
_INDEX = sp.Symbol("_index", real=True)


def solvable_below(model: Model, scheme: Scheme, budget: Budget) -> Quantity:
    """At every step below this, each equation of the scheme has one solution; on a domain, at most one.

    The lower end is 0 if nothing is proved. A countable chain's index counts as any real number from 1 on.
    """
    stages = (stage for regime in model.regimes for stage in scheme.stages(regime, model.state))
    drifts = [stage.drift for stage in stages if isinstance(stage, Implicit)]
    names = dict.fromkeys(model.chain.indices, _INDEX)
    drifts = [tuple(b.xreplace(names) for b in drift) for drift in drifts]
    with Worker() as worker:
        limit = step_limit(one_sided_constants(drifts, model.domain, worker, budget), model.state)
    return Quantity(None, limit.lower, sp.oo) if names and limit != INFINITE else limit


def one_sided_constants(
    drifts: Iterable[Drift], domain: Box, worker: Worker, budget: Budget, are_regular: bool = False
) -> dict[Drift, Quantity]:
    """κ = sup λ_max((J + Jᵀ)/2), where J is the Jacobian of a drift that is proved locally Lipschitz."""
    kappas = dict.fromkeys(drifts, UNKNOWN)
    for done, drift in enumerate(kappas):
        affine = as_affine(_alone(drift), domain.state)
        if affine and not affine.A.free_symbols:
            kappas[drift] = largest_eigenvalue(((affine.A + affine.A.T) / 2).tolist(), DEFAULT_DIGITS)
            continue
        with suppress(OutOfTime):
            turn = budget.share(0.7 / (len(kappas) - done))
            kappas[drift] = worker.run(_search, drift, domain, are_regular, turn, budget=budget)
    return kappas


def _alone(drift: Drift) -> Regime:
    return Regime(drift, ((),) * len(drift))


def _search(drift: Drift, domain: Box, is_regular: bool, budget: Budget) -> Quantity:
    from rsdp_verify.bounds.nonlinear.regularity import regularity
    from rsdp_verify.exact.suprema.search import supremum

    problem, space, extended = field_of(_alone(drift), domain.state, domain).monotonicity, domain, drift
    if any(b.has(_INDEX) for b in drift):
        # The search ignores null sets, so the whole numbers count only if the drift is smooth in the index.
        if any(branch.args[0].has(_INDEX) for entry in problem.entries for branch in entry.atoms(Branch)):
            return UNKNOWN
        space = Box((*domain.state, _INDEX), (*domain.ends, (sp.S.Half, sp.oo)))
        problem, extended = (
            replace(problem, constraints=(*problem.constraints, _INDEX - 1)),
            (*drift, sp.S.Zero),
        )
    if not (is_regular or regularity(_alone(extended), space, Goal(budget.share(0.5))).verdict.is_proved):
        return UNKNOWN
    return supremum(problem, Goal(budget)).scaled(sp.S.Half).quantity(DEFAULT_DIGITS)


def step_limit(kappas: Mapping[Drift, Quantity], state: State, theta: sp.Expr = sp.S.One) -> Quantity:
    """1/(θκ) for the largest κ, or ∞. For an affine drift the largest real eigenvalue takes κ's place."""
    positive = [_real_eigenvalue(drift, state) or kappa for drift, kappa in kappas.items() if kappa.upper > 0]
    top = maximum([Quantity.of(0), *positive])
    if top.upper == 0:
        return INFINITE
    if top.is_bounded and top.lower > 0:
        return evaluate_monotone(1 / (theta * _VALUE), {_VALUE: top}, DEFAULT_DIGITS, decreasing=[_VALUE])
    return Quantity(None, 1 / (theta * top.upper), 1 / (theta * top.lower) if top.lower > 0 else sp.oo)


def _real_eigenvalue(drift: Drift, state: State) -> Quantity | None:
    """The largest, or 0 if there is none. None unless the drift is affine with rational slopes."""
    affine = as_affine(_alone(drift), state)
    if affine is None or len(state) == 1 or not is_rational(affine.A.tolist()):
        return None
    return largest_real_eigenvalue(affine.A.tolist(), DEFAULT_DIGITS) or Quantity.of(0)
