"""From what `check` found to a certificate. It claims only what the checker has been seen to accept."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from typing import Any

from rsdp_verify.certificate.checker.criteria import RULES
from rsdp_verify.certificate.checker.document import FORMAT, constant, threshold
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import BITS
from rsdp_verify.certificate.checker.verify import NAMES
from rsdp_verify.certificate.evidence.countable import countable_claims
from rsdp_verify.certificate.evidence.finite import FiniteEvidence
from rsdp_verify.certificate.evidence.model_text import constant_text, model_fields
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import Failure, InputError
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.files import write_text
from rsdp_verify.schemes.euler import EULER

Fields = dict[str, Any]
DEFAULT_SECONDS = 60.0
# The longer numbers are for a tiny p, a stiff chain, or a condition that only just holds.
EVIDENCE_DIGITS = (40, 130)
MATCHED_DIGITS, PRINTED_DIGITS = 15, 6


def certificate_of(findings: Findings, *, timeout: float = DEFAULT_SECONDS) -> Fields:
    """The certificate's JSON object. If `timeout` cuts a subdivision short, it claims the part covered."""
    if findings.has_free_symbols:
        names = ", ".join(map(str, findings.model.free_symbols)) or "p"
        raise InputError(
            "certificate",
            f"a certificate is about one model, but these are free: {names}",
            "Give each a value.",
        )
    if not findings.model.domain.is_whole_space:
        cause = "its rules are about the whole space, and this model has a domain"
        raise InputError("certificate", cause, "Do without a certificate for this model.")
    if findings.faults:
        raise Failure(f"no certificate is written, as the toolkit is at fault: {'; '.join(findings.faults)}")
    if findings.scheme != EULER:
        cause = f"its rules are about {EULER.title}, and this check is about {findings.scheme.title}"
        raise InputError("certificate", cause, "Do without a certificate for this scheme.")
    fields = model_fields(findings.model)
    try:
        with precision(BITS):
            if findings.model.is_countable:
                claims = countable_claims(findings)
            else:
                claims = _finite_claims(findings, FiniteModel(fields, "model"), Budget.of(timeout))
    except (Rejected, InputError) as error:
        cause = f"the checker could not read this model ({str(error).split('. ')[0]})"
        raise InputError("certificate", cause, "Simplify that part, or do without a certificate.") from None
    unclaimed = [name for name in findings.criteria if name in NAMES and name not in claims["criteria"]]
    certificate: Fields = json.loads(json.dumps({"format": FORMAT, "model": fields, **claims}))
    return certificate | {"unclaimed": unclaimed}


def _finite_claims(found: Findings, model: FiniteModel, budget: Budget) -> Fields:
    proved = [name for name in RULES if name in found.criteria and found.criteria[name].verdict.is_proved]
    subdivided = [name for name in proved if RULES[name].cell_test]
    closed = [name for name in proved if name not in subdivided]
    for digits in EVIDENCE_DIGITS:
        evidence, criteria = FiniteEvidence(found, model, digits, budget), {}
        for name in closed:
            with suppress(Rejected):
                criteria[name] = evidence.closed_form(name)
        if budget.spent or all(_reaches(criteria.get(n), found.criteria[n], MATCHED_DIGITS) for n in closed):
            break
    claims = {"constants": evidence.constants, "criteria": criteria}
    for k, name in enumerate(subdivided):
        with suppress(Rejected):
            criteria[name] = evidence.subdivision(name, budget.share(0.9 / (len(subdivided) - k)))
    return claims | _step_claim(found, evidence, budget)


def _step_claim(found: Findings, evidence: FiniteEvidence, budget: Budget) -> Fields:
    if found.delta is None:
        return {}
    delta = constant_text(found.delta.value.exact)
    by: Fields = {}
    for name in filter(RULES.__contains__, found.delta.by):
        with suppress(Rejected, InputError):
            if name in evidence.limits and constant(delta) < evidence.limits[name]:
                by[name] = "threshold"
            elif RULES[name].cell_test and (cell := evidence.coverer(name, budget).around(found.delta.value)):
                by[name] = cell
    return {"step": {"delta": delta, "by": by}} if by else {}


def _reaches(claim: Fields | None, criterion: Criterion, digits: int) -> bool:
    if claim is None or criterion.threshold is None:
        return claim is not None
    wanted = round_down(criterion.threshold.lower, digits)
    return claim["threshold"] == wanted or (
        wanted != "inf" and threshold(wanted) <= threshold(claim["threshold"])
    )


def shortfalls(findings: Findings, certificate: Fields) -> list[str]:
    """A sentence for each thing that `check` prints as proved and the certificate does not claim."""
    sentences = []
    for name, criterion in findings.criteria.items():
        claim = certificate["criteria"].get(name)
        if criterion.verdict.is_proved and not _reaches(claim, criterion, PRINTED_DIGITS):
            sentences.append(
                f"The certificate leaves out {name}: no evidence that the checker accepts was found in time."
                if claim is None
                else f"The certificate covers {name} only for δ < {claim['threshold']}."
            )
    if findings.delta is not None and findings.delta.covered and "step" not in certificate:
        sentences.append("The certificate leaves out the step that was tested.")
    return sentences


def write_certificate(path: str | os.PathLike[str], certificate: Fields) -> None:
    write_text(path, _laid_out(certificate, "") + "\n")


def _laid_out(value: Any, indent: str) -> str:
    """JSON with each list of numbers on one line."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        parts = [f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(parts) + f"\n{indent}}}"
    if isinstance(value, list) and value and not isinstance(value[0], str) and len(json.dumps(value)) > 80:
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)
