"""The constants of each rule of a countable model, as they are reported."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.bounds.affine import affine_bounds, as_affine
from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.bounds.countable.runs import regular_on_all
from rsdp_verify.bounds.countable.stated import stated_betas
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.criteria.findings import RegimeFindings
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.sequences.partial_answers import if_known
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.suprema import Bracket, infimum, supremum
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.regime import Regime


def rule_findings(c: Coefficients) -> tuple[RegimeFindings, ...]:
    found = []
    for number, rule in enumerate(c.model.regimes):
        verdict = stated_betas(c)[number][1] if number in stated_betas(c) else None
        bounds = replace(_bounds(c, number, rule), stated_beta=verdict)
        if verdict is not None and verdict.is_proved:
            found.append(RegimeFindings(Quantity.of(rule.stated_beta, c.digits), True, bounds))
        else:
            found.append(RegimeFindings(bounds.beta, bounds.beta_attained, bounds))
    return tuple(found)


def _bounds(c: Coefficients, number: int, rule: Regime) -> RegimeBounds:
    runs = c.rule_numbers.where(number)
    own = [part for part in c.by_run if any(part.run.meet(run) for run in runs)]
    known = c.bounds.get(Regime(rule.drift, rule.diffusion))
    if known is not None and all(part.locally_lipschitz == known.locally_lipschitz for part in own):
        return known
    if own and regular_on_all(own).is_proved and (affine := as_affine(rule, c.model.state)) is not None:
        return affine_bounds(affine, c.digits)
    beta, ell, L = (_summary(bracket, runs, c.digits) for bracket in (c.beta, c.ell, c.lipschitz))
    return RegimeBounds(
        locally_lipschitz=regular_on_all(own),
        monotonicity=Quantity(None, UNKNOWN.lower, UNKNOWN.upper if beta.is_formula else beta.upper),
        growth=UNKNOWN,
        beta=beta,
        beta_attained=None,
        c0=None,
        drift_beta=None,
        drift_lipschitz=ell,
        lipschitz=L,
        additive_noise=Verdict.undecided("no criterion for a countable chain asks this"),
        method=own[-1].method if own else "this rule never applies",
    )


def _summary(bracket: Bracket, runs: list[Run], digits: int) -> Quantity:
    """The formula if it is known, and otherwise an enclosure of all values on the runs."""
    lower, upper = bracket.lower.on(runs), bracket.upper.on(runs)
    if not runs:
        return UNKNOWN
    if lower == upper:
        return Quantity.of(upper.formula(), digits)
    return if_known(lambda: Quantity(None, infimum(lower, digits).lower, supremum(upper, digits).upper))
