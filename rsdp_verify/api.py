"""The public entry points whose results know how to display themselves."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from rsdp_verify.analysis import analyse
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.model.model import Model
from rsdp_verify.report.json_form import findings_json
from rsdp_verify.report.text import findings_text


class CheckResult(Findings):
    """The constants of a model and each criterion's verdict. Attributes are named as the JSON keys are."""

    def to_json(self) -> dict[str, Any]:
        return findings_json(self)

    def __repr__(self) -> str:
        return findings_text(self)


def check(
    model: Model,
    *,
    p: object = None,
    digits: int = DEFAULT_DIGITS,
    delta: object = None,
    timeout: float = DEFAULT_SECONDS,
    criteria: Collection[str] | None = None,
) -> CheckResult:
    """Decides which criteria apply to `model`, and below which step size.

    `p` is the exponent of Theorem 3.1: a number, a symbol to leave it free, or None to have it chosen.
    `delta` is a step size to test, `timeout` the seconds that searches may take, and `criteria` the
    names of those to try, all by default.
    """
    found = analyse(model, p=p, digits=digits, delta=delta, timeout=timeout, criteria=criteria)
    return CheckResult(**{field.name: getattr(found, field.name) for field in fields(found)})
