"""Holding every criterion against a model with finitely many regimes."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import log_contraction, mean_contraction, mean_square
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Theorem
from rsdp_verify.criteria.findings import Findings, RegimeFindings, step_findings
from rsdp_verify.criteria.hypotheses import in_every_regime
from rsdp_verify.criteria.paper import (
    additive,
    averaging,
    multiplicative,
    partition,
    reversible,
    scalar_drift,
)
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict

_MODULES = (
    averaging,
    scalar_drift,
    additive,
    multiplicative,
    reversible,
    partition,
    mean_contraction,
    log_contraction,
    mean_square,
)
THEOREMS: dict[str, Theorem] = {module.THEOREM.name: module.THEOREM for module in _MODULES}
DECIDE: dict[str, Callable[[Constants], Criterion]] = {m.THEOREM.name: m.decide for m in _MODULES}
DECIDE_STEP: dict[str, Callable[[Constants, sp.Expr], Verdict]] = {
    module.THEOREM.name: module.decide_step for module in _MODULES if hasattr(module, "decide_step")
}


def examine(c: Constants, delta: sp.Expr | None = None, names: Collection[str] = DECIDE) -> Findings:
    """The sharp criteria come last, because they go on searching for as long as they may."""
    with c.worker:
        findings = _paper_findings(c, names)
        direct = tuple(
            name
            for name, decide_step in DECIDE_STEP.items()
            if delta is not None and name in names and decide_step(c, delta).is_proved
        )
        criteria = {name: findings.criteria.get(name) or DECIDE[name](c) for name in DECIDE if name in names}
    step = None if delta is None else step_findings(delta, criteria, direct)
    return replace(findings, criteria=criteria, delta=step)


def _paper_findings(c: Constants, names: Collection[str]) -> Findings:
    criteria = {name: DECIDE[name](c) for name in DECIDE if name in names and THEOREMS[name].from_paper}
    p = _exponent(c, criteria)
    at_p, at_2 = None if p is None else c.eigenpair(p.exact), c.eigenpair(sp.Integer(2))
    return Findings(
        model=c.model,
        digits=c.digits,
        criteria=criteria,
        regimes=tuple(
            RegimeFindings(beta, bounds.beta_attained if beta is bounds.beta else True, bounds)
            for beta, bounds in zip(c.beta, c.bounds, strict=True)
        ),
        stationary=c.stationary,
        reversible=c.reversible,
        L=c.L,
        beta_max=c.beta_max,
        q0=c.q0,
        mean_beta=c.mean_beta,
        p0=c.p0,
        p=p,
        eta_p=at_p.eta if at_p else None,
        xi_p=at_p.xi if at_p else None,
        eta_2=at_2.eta if at_2 else None,
        xi_2=at_2.xi if at_2 else None,
        lambda_0=_principal_eigenvalue(c.reversible, at_2.eta if at_2 else None),
        facts=_stated_constants(c),
    )


def _exponent(c: Constants, criteria: dict[str, Criterion]) -> Quantity | None:
    chosen = [detail.value for detail in criteria["additive"].details] if "additive" in criteria else []
    if chosen and isinstance(chosen[0], Quantity):
        return chosen[0]
    return None if c.requested_p is None else Quantity.of(c.requested_p, c.digits)


def _principal_eigenvalue(is_reversible: Verdict, eta_2: Quantity | None) -> Quantity | None:
    if eta_2 is None or is_reversible.is_proved:
        return eta_2
    if is_reversible.condition is None:
        return None
    return replace(
        eta_2, condition=is_reversible.condition & (sp.true if eta_2.condition is None else eta_2.condition)
    )


def _stated_constants(c: Constants) -> tuple[Hypothesis, ...]:
    facts = [
        Hypothesis(
            f"stated_beta_{i}", f"the stated β_{i} = {regime.stated_beta} satisfies (H)", bounds.stated_beta
        )
        for i, (regime, bounds) in enumerate(zip(c.model.regimes, c.bounds, strict=True), start=1)
        if bounds.stated_beta is not None
    ]
    if c.model.stated_L is not None:
        verdicts = (b.stated_lipschitz for b in c.bounds if b.stated_lipschitz is not None)
        facts.append(
            Hypothesis("stated_L", f"the stated L = {c.model.stated_L} holds", in_every_regime(verdicts))
        )
    return tuple(facts)
