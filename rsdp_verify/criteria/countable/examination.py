"""Holding every criterion against a model with countably many regimes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.countable.stated import stated_betas, stated_lipschitz
from rsdp_verify.criteria import finite
from rsdp_verify.criteria.countable import contraction, mean_square, partition, reversible
from rsdp_verify.criteria.countable import hypotheses as h
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.criteria.countable.decay import given_function
from rsdp_verify.criteria.countable.free import FreeCountableConstants
from rsdp_verify.criteria.countable.request import Request, checked_cuts, checked_test_function
from rsdp_verify.criteria.countable.rule_findings import rule_findings
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.findings import Findings, StepFindings, step_findings
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, if_known
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import WorkerCrashed, stream_isolated
from rsdp_verify.model.model import Model

SHOWN_MASSES = 10
# In order of use, in case time runs out.
DECIDE: dict[str, Callable[[CountableConstants], Criterion]] = {
    "averaging": contraction.decide_averaging,
    "mean_contraction": contraction.decide_mean,
    "log_contraction": contraction.decide_log,
    "partition": partition.decide,
    "reversible": reversible.decide,
    "mean_square": mean_square.decide,
}
THEOREMS = finite.THEOREMS | {"averaging": contraction.AVERAGING, "reversible": reversible.THEOREM}
FINITE = Hypothesis("finite", "there are finitely many regimes", Verdict.refuted("the chain is countable"))


def examine(
    model: Model,
    *,
    digits: int,
    budget: Budget,
    delta: sp.Expr | None = None,
    cuts: object = None,
    test_function: object = None,
    names: Collection[str] = THEOREMS,
) -> Findings:
    """The work is done in a process that ends with the budget; what it has not reached is undecided."""
    given = checked_cuts(cuts, model), checked_test_function(test_function, model)
    request = Request(model, digits, tuple(names), delta, *given)
    found, is_finished = Findings(model=model, digits=digits, criteria={}), False
    cause = "time ran out; raise --timeout"
    try:
        for stage in stream_isolated(stages, request, budget.share(0.9), budget=budget):
            found, is_finished = stage
    except WorkerCrashed as error:
        cause = f"a search failed ({str(error).strip().splitlines()[-1]})"
    criteria = {
        name: found.criteria.get(name) or _without_analysis(name, cause) for name in THEOREMS if name in names
    }
    return replace(
        found,
        model=model,
        criteria=criteria,
        delta=None
        if delta is None
        else step_findings(delta, criteria, found.delta.by if found.delta else ()),
        notes=found.notes if is_finished else (f"Some results are missing: {cause}.",),
    )


def _without_analysis(name: str, cause: str) -> Criterion:
    if name in DECIDE:
        return Criterion(THEOREMS[name], (), Verdict.undecided(cause))
    return conclude(THEOREMS[name], [FINITE])


def constants_for(request: Request, budget: Budget) -> CountableConstants:
    return (FreeCountableConstants if request.model.free_symbols else CountableConstants)(request, budget)


def stages(request: Request, budget: Budget) -> Iterator[tuple[Findings, bool]]:
    """Ever fuller findings, each with whether it is the last."""
    c = constants_for(request, budget)
    found = Findings(model=c.model, digits=c.digits, criteria={}, facts=_facts_of_chain(c))
    yield found, False
    with suppress(Undecided):
        found = replace(found, regimes=rule_findings(c.coefficients()), facts=(*found.facts, *_stated(c)))
    yield (found := replace(found, mean_beta=_known(c.mean_beta))), False
    delta, direct = request.delta, "log_contraction"
    for name in (name for name in DECIDE if name in request.names):
        if name == direct and delta is not None and contraction.log_contracts_at(c, delta):
            found = replace(found, delta=StepFindings(Quantity.of(delta), (direct,)))
        yield (found := replace(found, criteria={**found.criteria, name: c.settled(DECIDE[name](c))})), False
    yield (found := _with_constants(found, c)), False
    yield replace(found, lambda_0=_known(lambda: reversible.principal_eigenvalue(c))), True


def _known(find: Callable[[], Quantity]) -> Quantity | None:
    return None if (value := if_known(find)) == UNKNOWN else value


def _with_constants(found: Findings, c: CountableConstants) -> Findings:
    details, masses = [], None
    if (top := _known(c.sup_beta)) is not None:
        details.append(Detail("sup_beta", "sup β_i", top))
    with suppress(Undecided):
        means = c.means()
        if means.geometric is not None:
            details.append(Detail("mu", "μ_i", c.valid(Quantity.of(means.geometric.formula(), c.digits))))
        else:
            law = means.law(c.digits)
            label = f"the mass of μ beyond regime {law.size}"
            details.append(Detail("tail_mass", label, Quantity(None, sp.S.Zero, law.tail_mass)))
        masses = tuple(c.valid(means.mass(k)) for k in range(1, SHOWN_MASSES + 1))
    return replace(
        found,
        stationary=masses,
        reversible=h.reversible(c).verdict,
        L=_known(c.L),
        beta_max=_known(c.beta_max),
        q0=_known(c.q0),
        details=tuple(details),
    )


def _facts_of_chain(c: CountableConstants) -> tuple[Hypothesis, ...]:
    facts = [h.irreducible(c), h.positive_recurrent(c), h.exponentially_ergodic(c), h.bounded_rates(c)]
    return (*c.preconditions(), *facts)


def _stated(c: CountableConstants) -> Iterator[Hypothesis]:
    for k, (stated, verdict) in stated_betas(c.coefficients()).items():
        yield Hypothesis(f"stated_beta_{k + 1}", f"the stated β = {stated.formula()} satisfies (H)", verdict)
    if c.model.stated_L is not None:
        yield Hypothesis(
            "stated_L", f"the stated L = {c.model.stated_L} holds", stated_lipschitz(c.coefficients())
        )
    if c.request.test_function is not None:
        statement = f"ξ = {c.request.test_function} has (Q + diag β)ξ ≤ −λξ in every regime, with λ > 0"
        yield Hypothesis("test_function", statement, attempt(lambda: _serves(c)))


def _serves(c: CountableConstants) -> Verdict:
    decay = given_function(c).decay
    if decay.lower > 0:
        return Verdict.proved(decay.stated("λ"))
    if decay.upper <= 0 and c.beta().is_exact:
        return Verdict.refuted(decay.stated("its best λ"), {"λ": decay})
    return Verdict.undecided(decay.stated("its best λ"))


def verdict_and_necessary(model: Model, name: str, digits: int, budget: Budget) -> tuple[Verdict, sp.Basic]:
    """With free parameters: one criterion's verdict, and a condition without which it is refuted."""
    if name not in DECIDE:
        return FINITE.verdict, sp.false
    c = FreeCountableConstants(Request(model, digits, (name,)), budget)
    verdict = c.settled(DECIDE[name](c)).verdict
    # In several dimensions the scheme can be stable in mean square whatever the β_i are.
    if verdict.holds_when is None and (name != "mean_square" or model.dimension == 1):
        with suppress(Undecided):
            return verdict, c.necessary()
    return verdict, sp.true if verdict.holds_when is None else verdict.holds_when
