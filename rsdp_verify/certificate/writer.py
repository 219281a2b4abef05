"""From what `check` found to a certificate. It claims only what the checker has been seen to accept."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from rsdp_verify.certificate.checker.criteria import RULES
from rsdp_verify.certificate.checker.document import FORMATS, Fields, constant, threshold
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.reals import BITS, Real
from rsdp_verify.certificate.checker.result import SCHEMES
from rsdp_verify.certificate.checker.rules import format_2
from rsdp_verify.certificate.checker.rules.facts import SCHEME, TESTED
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.countable import tail_evidence
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.goals import WITHIN, Goal, Pursuit, goals_of
from rsdp_verify.certificate.evidence.model_text import ModelText
from rsdp_verify.certificate.evidence.own_tests import own_claims, reaches, tested_names
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import Failure, InputError
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.files import write_text

DEFAULT_SECONDS = 60.0
PRINTED_DIGITS = 6


def certificate_of(findings: Findings, *, timeout: float = DEFAULT_SECONDS) -> Fields:
    """The certificate's JSON object. What is proved and finds no evidence in time is marked trusted."""
    if findings.has_free_symbols:
        names = ", ".join(map(str, findings.model.free_symbols)) or "p"
        raise InputError(
            "certificate",
            f"a certificate is about one model, but these are free: {names}",
            "Give each a value.",
        )
    if findings.faults:
        raise Failure(f"no certificate is written, as the toolkit is at fault: {'; '.join(findings.faults)}")
    if findings.scheme.name not in SCHEMES:
        cause = f"the checker does not know {findings.scheme.title}"
        raise InputError("certificate", cause, "Do without a certificate for this scheme.")
    text = ModelText(findings.model)
    scheme = {"name": findings.scheme.name} | {
        key: text(value) for key, value in findings.scheme.options.items()
    }
    head = {"format": FORMATS[-1], "model": text.fields(), "scheme": scheme}
    try:
        with precision(BITS):
            certificate: Fields = json.loads(
                json.dumps(head | _body(findings, head, text, Budget.of(timeout)))
            )
    except (Rejected, InputError) as error:
        cause = f"the checker could not read this model ({str(error).split('. ')[0]})"
        raise InputError("certificate", cause, "Simplify that part, or do without a certificate.") from None
    return certificate | {
        "unclaimed": [name for name in findings.criteria if name not in certificate["criteria"]]
    }


def _body(found: Findings, head: Fields, text: ModelText, budget: Budget) -> Fields:
    step = "1" if found.delta is None else text(found.delta.value.exact)
    delta, (table, own) = constant(step, version=2), goals_of(found, text)
    system, body = _system(found, head, budget)
    if system is None:
        body |= {
            "criteria": _with_claims({}, ((goal, True) for goal in dict.fromkeys([*table, *own]))),
            "evidence": [],
        }
        return body | ({"step": {"delta": step, "by": {}}} if found.delta else {})

    dossier = Dossier(system, delta, budget)
    own_budget = Budget.of(allowed := 0.8 * budget.remaining)
    claims = own_claims(found, dossier, delta, own_budget)
    criteria, by, names = claims["criteria"], claims.pop("by"), tested_names(found, system)
    dossier.learn(system.facts())

    # Cells on an exact model fail only for lack of time. The criterion is then left out, with a warning.
    is_late = system.is_finite and not dossier.items and own_budget.remaining <= 0.11 * allowed
    late = {name for name in names if is_late and name not in criteria and RULES[name].cell_test}
    failed = {name for name in names if found.criteria[name].verdict.is_proved and name not in criteria}
    pursuit = Pursuit(found, dossier, text)
    pursuit.with_exponent()
    goals = [goal for goal in dict.fromkeys([*table, *own]) if goal.by not in late]
    for k, goal in enumerate(open_goals := [goal for goal in goals if not pursuit.is_met(goal)]):
        dossier.budget = budget.share(0.6 if k + 1 < len(open_goals) else 1)
        pursuit.pursue(goal)

    listed, proved = [], {name for name, c in found.criteria.items() if c.verdict.is_proved}
    for goal in goals:
        is_met, reach = pursuit.is_met(goal), pursuit.reach(goal)
        is_plain = system.is_whole_space and goal.says == "stays_in_domain" and goal.about != SCHEME
        is_repeated = goal.by in criteria and goal not in table and _is_within(criteria[goal.by], goal)
        if is_met and (is_repeated or (is_plain and goal.by not in proved)):
            continue
        listed += [(goal._replace(below=reach), False)] * (reach is not False)  # type: ignore[arg-type]
        listed += [(goal, True)] * (not is_met or (goal.by in failed and system.is_finite))
    claims["criteria"] = _with_claims(criteria, listed)
    if found.delta is not None:
        is_covered = pursuit.is_met(Goal("step", SCHEME, "invariant_measure", TESTED))
        by |= {
            name: "threshold"
            for name in found.delta.by
            if is_covered and name in claims["criteria"] and name not in criteria and name not in by
        }
        if by or any(goal.below == TESTED for goal, _ in listed):
            claims["step"] = {"delta": step, "by": by}
    return body | claims | {"evidence": dossier.items}


def _is_within(entry: Fields, goal: Goal) -> bool:
    """Whether the criterion's own test already says as much."""
    return (
        "threshold" not in entry
        or goal.below is None
        or threshold(entry["threshold"]) >= threshold(goal.below.replace("inf", "1e101")) * Real(WITHIN)
    )


def _system(found: Findings, head: Fields, budget: Budget) -> tuple[System | None, Fields]:
    scheme = format_2.read_scheme(head["scheme"], "scheme")
    if not found.model.is_countable:
        return System(FiniteModel(head["model"], "model", head["format"]), scheme), {}
    model = CountableModel(head["model"], "model", head["format"])
    needs_steps = any(c.threshold is not None for c in found.criteria.values())
    with suppress(Rejected):
        if tail := tail_evidence(model, scheme, needs_steps, budget.share(0.3)):
            return tail[1], {"tail": tail[0]}
    return None, {}


def _with_claims(criteria: Fields, listed: Iterable[tuple[Goal, bool]]) -> Fields:
    """One claim for all that a criterion says of the same steps. A threshold includes all small steps."""
    groups: dict[tuple[str, str, str | None, bool], list[str]] = {}
    unique = dict.fromkeys(listed)
    with_steps = {
        (goal._replace(below=None), is_trusted)
        for goal, is_trusted in unique
        if goal.below not in (None, TESTED)
    }
    for goal, is_trusted in (pair for pair in unique if pair not in with_steps):
        groups.setdefault((goal.by, goal.about, goal.below, is_trusted), []).append(goal.says)
    entries = {name: dict(entry) for name, entry in criteria.items()}
    for (name, about, below, is_trusted), says in groups.items():
        entry = entries.setdefault(name, {})
        claim: Fields = {"about": about, "says": says}
        if about == SCHEME and below not in (None, TESTED) and name not in criteria:
            entry.setdefault("threshold", below)
        claim |= {"below": below} if about == SCHEME and below != entry.get("threshold") else {}
        entry.setdefault("claims", []).append(claim | ({"trusted": True} if is_trusted else {}))
    return entries


def shortfalls(findings: Findings, certificate: Fields) -> list[str]:
    """A sentence for each thing that `check` prints as proved and the certificate has no evidence for."""
    sentences = []
    for name, criterion in findings.criteria.items():
        entry = certificate["criteria"].get(name)
        if entry and any(claim.get("trusted") for claim in entry.get("claims", ())):
            sentences.append(f"The certificate lists {name} as trusted: no evidence for all of it was found.")
        elif entry is None and criterion.verdict.is_proved and name in RULES:
            sentences.append(
                f"The certificate leaves out {name}: no evidence that the checker accepts was found in time."
            )
        elif entry and "threshold" in entry and not reaches(entry, criterion, PRINTED_DIGITS):
            sentences.append(f"The certificate covers {name} only for δ < {entry['threshold']}.")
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
