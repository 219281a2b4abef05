"""What a certificate says about countably many regimes."""

from __future__ import annotations

from typing import Any

from rsdp_verify.certificate.checker.countable import CRITERIA, WITH_A_STEP
from rsdp_verify.certificate.checker.document import constant, threshold
from rsdp_verify.certificate.evidence.model_text import constant_text
from rsdp_verify.certificate.evidence.numerals import goal_of
from rsdp_verify.criteria.findings import Findings


def countable_claims(found: Findings) -> dict[str, Any]:
    criteria = {
        name: {} if criterion.threshold is None else {"threshold": goal_of(criterion.threshold)}
        for name, criterion in found.criteria.items()
        if name in CRITERIA and criterion.verdict.is_proved
    }
    if found.delta is None:
        return {"criteria": criteria}
    delta = constant_text(found.delta.value.exact)
    below = [
        name for name, claim in criteria.items() if claim and constant(delta) < threshold(claim["threshold"])
    ]
    by = {name: "threshold" if name in below else "trusted" for name in found.delta.by if name in WITH_A_STEP}
    return {"criteria": criteria} | ({"step": {"delta": delta, "by": by}} if by else {})
