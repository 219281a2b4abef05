"""Findings as JSON. The keys are a public contract."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rsdp_verify.criteria.conclusions import Conclusion
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.exact.text.json_values import plain
from rsdp_verify.report.conclusion import notes

FORMAT = 1
CONSTANTS = (
    *("stationary", "reversible", "L", "beta_max", "q0", "mean_beta"),
    *("p0", "p", "eta_p", "xi_p", "eta_2", "xi_2", "lambda_0", "exponent", "moment_limit"),
)


def findings_json(found: Findings) -> dict[str, Any]:
    best, model = found.best(), found.model
    document = {
        "format": FORMAT,
        "name": model.name,
        "parameters": model.parameters,
        "free": [symbol.name for symbol in model.free_symbols],
        "domain": model.domain.texts(),
        "scheme": found.scheme.name,
        "scheme_options": found.scheme.options,
        "conclusions": {subject: _conclusions(table) for subject, table in found.conclusions.items()},
        "other_schemes": {scheme.name: _conclusions(table) for scheme, table in found.other_schemes.items()},
        "growth_rates": [vars(growth) for growth in found.growth_rates],
        "regimes": [_regime(regime) for regime in found.regimes],
        **{key: getattr(found, key) for key in CONSTANTS},
        "criteria": {name: _criterion(criterion) for name, criterion in found.criteria.items()},
        "best": best and best.theorem.name,
        "delta": found.delta
        and {
            "value": found.delta.value,
            "covered": found.delta.covered,
            "by": found.delta.by,
            "exponent": found.step_exponent,
            "moment_limit": found.step_moment_limit,
        },
        "facts": [_hypothesis(fact) for fact in found.facts],
        "details": _details(found.details),
        "notes": [*found.faults, *notes(found)],
        "faults": found.faults,
    }
    return {key: plain(value, found.digits) for key, value in document.items()}


def _conclusions(table: Mapping[str, Conclusion]) -> dict[str, Any]:
    return {
        name: {**vars(c.verdict), "by": c.by, "also_by": c.also_by, "threshold": c.threshold}
        for name, c in table.items()
    }


def _hypothesis(hypothesis: Hypothesis) -> dict[str, Any]:
    return {"name": hypothesis.name, "statement": hypothesis.statement, **vars(hypothesis.verdict)}


def _details(details: Iterable[Detail]) -> dict[str, Any]:
    return {detail.key: detail.value for detail in details}


def _regime(regime: RegimeFindings) -> dict[str, Any]:
    bounds = regime.bounds
    return {
        "beta": regime.beta,
        "beta_attained": regime.beta_attained,
        "sharp_beta": bounds.beta,
        "monotonicity": bounds.monotonicity,
        "growth": bounds.growth,
        "c0": bounds.c0,
        "c0_beta": bounds.c0_beta,
        "ell": bounds.drift_lipschitz,
        "L": bounds.lipschitz,
        "locally_lipschitz": bounds.locally_lipschitz,
        "stated_beta": bounds.stated_beta,
        "method": bounds.method,
    }


def _criterion(criterion: Criterion) -> dict[str, Any]:
    theorem = criterion.theorem
    return {
        **vars(criterion.verdict),
        "source": theorem.source,
        "from_paper": theorem.from_paper,
        "guarantee": theorem.guarantee,
        "proves": theorem.proves,
        "disproves": theorem.disproves,
        "hypotheses": [_hypothesis(hypothesis) for hypothesis in criterion.hypotheses],
        "constant": criterion.constant,
        "threshold": criterion.threshold,
        "conditional_threshold": criterion.conditional_threshold,
        "rate": criterion.rate,
        "details": _details(criterion.details),
        "notes": criterion.notes,
    }
