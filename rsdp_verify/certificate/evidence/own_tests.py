"""Gathers the evidence for the eight criteria that the checker has tests for by name."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rsdp_verify.certificate.checker.criteria import RULES, applies, conclusions, on_cells, read_claims
from rsdp_verify.certificate.checker.document import Fields, threshold
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.regimes import shape
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.constants import RegimeProofs
from rsdp_verify.certificate.evidence.countable import offer_test_function
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.finite import FiniteEvidence
from rsdp_verify.certificate.evidence.model_text import ModelText
from rsdp_verify.certificate.search.sampling import short
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down

# The longer numbers are for a tiny p, a stiff chain, or a condition that only just holds.
EVIDENCE_DIGITS = (40, 130)
MATCHED_DIGITS = 15


def tested_names(found: Findings, system: System) -> list[str]:
    """Those whose tests are about this model and scheme."""
    return [name for name in RULES if name in found.criteria and applies(name, system)]


def reaches(claim: Fields | None, criterion: Criterion, digits: int) -> bool:
    if claim is None or criterion.threshold is None:
        return claim is not None
    wanted, stated = round_down(criterion.threshold.lower, digits), claim.get("threshold")
    return stated in (wanted, "inf") or (
        wanted != "inf" and stated is not None and threshold(wanted) <= threshold(stated)
    )


def own_claims(found: Findings, dossier: Dossier, delta: Real, budget: Budget) -> Fields:
    """The `constants`, the `criteria`, and the `by` of the step. The dossier learns what they show."""
    system = dossier.system
    names = tested_names(found, system)
    proved = [name for name in names if found.criteria[name].verdict.is_proved]
    covering = [name for name in names if found.delta and name in found.delta.by]
    if not system.is_whole_space:
        return {"constants": {}, "criteria": {}, "by": {}}
    try:
        dossier.budget = budget.share(0.8)
        _prove_constants(found, dossier, [*proved, *covering], delta)
    except Rejected:  # a coefficient has a pole
        return {"constants": {}, "criteria": {}, "by": {}}
    subdivided = [name for name in proved if RULES[name].cell_test]
    closed = [name for name in proved if name not in subdivided]
    for digits in EVIDENCE_DIGITS:
        evidence, criteria = FiniteEvidence(found, system, proved, digits, budget), {}
        for name in closed:
            with suppress(Rejected):
                criteria[name] = evidence.closed_form(name)
        if (
            budget.spent
            or dossier.items
            or all(reaches(criteria.get(n), found.criteria[n], MATCHED_DIGITS) for n in closed)
        ):
            break
    for k, name in enumerate(subdivided):
        with suppress(Rejected):
            criteria[name] = evidence.subdivision(name, budget.share(0.9 / (len(subdivided) - k)))
    for criterion in (c for c in found.criteria.values() if "test_function" in c.evidence):
        offer_test_function(dossier, criterion.evidence["test_function"], ModelText(found.model))
    by: Fields = {}
    for name in covering:
        assert found.delta is not None
        if name in evidence.limits and delta < evidence.limits[name]:
            by[name] = "threshold"
        elif RULES[name].cell_test and (cell := evidence.coverer(name, budget).around(found.delta.value)):
            by[name] = cell
    claims = {"constants": evidence.constants, "criteria": criteria}
    step = {"step": {"delta": delta.text, "by": by}} if by else {}
    # Only a regime that is not exact can bring a trusted step into a cell.
    seen = [name for name in subdivided if all(shape(system, i) for i in system.regimes)]
    rules = RULES | dict.fromkeys(seen, on_cells(lambda *_: None))
    dossier.learn(conclusions(system, read_claims(claims | step, system, "certificate"), rules))
    return claims | {"by": by}


def _upper(quantity: Quantity | None) -> float:
    return np.inf if quantity is None else float(quantity.upper)


def _prove_constants(found: Findings, dossier: Dossier, names: Sequence[str], delta: Real) -> None:
    """A finite model's bounds are those of the provers, so that a wrong one finds no proof."""
    system, needs = dossier.system, {key for name in names for key in RULES[name].needs}
    if all(shape(system, i) for i in system.regimes) or not names:
        return
    bounds = [regime.bounds for regime in found.regimes] if system.is_finite else []
    if bounds:
        law, betas = (
            [float(mu.lower) for mu in system.model.chain.law],
            [_upper(b.monotonicity) for b in bounds],
        )
        scale = max(abs(float(np.dot(law, betas))), 1e-9 * max(map(abs, betas))) or 1e-9
    else:
        scale = abs(_upper(found.mean_beta)) if np.isfinite(_upper(found.mean_beta)) else 1.0
    limits = [
        c.threshold for name in names if RULES[name].cell_test and (c := found.criteria[name]).threshold
    ]
    ends = [min(float(limit.lower), 1e100) for limit in limits if limit]
    ends += [float(delta.lower)] * bool(found.delta and any(RULES[name].cell_test for name in names))
    for i in system.regimes:
        own = bounds[i] if bounds else None
        proofs = RegimeProofs(dossier, i, own.witnesses if own else ())
        if not shape(system, i):
            proofs.prove("rate", _upper(own.monotonicity) if own else None, scale)
            if own and "L" in needs:
                proofs.prove_lipschitz(min(_upper(own.lipschitz), _upper(found.L)), _upper(found.L))
            proofs.prove_steps([short(end * (1 + 1e-12), end * 1e-9) for end in ends], scale)
        if not shape(system, i, "drift_rate"):
            if own and "scalar_drift" in names:
                proofs.prove("drift_rate", _upper(own.drift_beta), scale / 100)
            if "mean_contraction" in names:
                square = _upper(own.drift_lipschitz) ** 2 if own else None
                proofs.prove("ell_squared", square, max(square or 0, scale**2 / 4))
