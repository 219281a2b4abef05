"""What a certificate says about countably many regimes."""

from __future__ import annotations

from typing import Any

from rsdp_verify.certificate.checker.countable import CRITERIA
from rsdp_verify.certificate.checker.document import constant, threshold
from rsdp_verify.certificate.evidence.model_text import constant_text
from rsdp_verify.certificate.evidence.numerals import THRESHOLD_DIGITS
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.decimals import round_down


def countable_claims(found: Findings) -> dict[str, Any]:
    criteria = {
        name: {"threshold": round_down(criterion.threshold.lower, THRESHOLD_DIGITS)}
        for name, criterion in found.criteria.items()
        if name in CRITERIA and criterion.threshold is not None and criterion.threshold.lower.is_finite
    }
    if found.delta is None:
        return {"criteria": criteria}
    delta = constant_text(found.delta.value.exact)
    below = [name for name, claim in criteria.items() if constant(delta) < threshold(claim["threshold"])]
    by = {name: "threshold" if name in below else "trusted" for name in found.delta.by if name in CRITERIA}
    return {"criteria": criteria} | ({"step": {"delta": delta, "by": by}} if by else {})
