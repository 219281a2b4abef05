"""An audit as JUnit XML, for continuous integration."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from rsdp_verify.claims.results import AuditResult, ClaimResult
from rsdp_verify.model.messages import printable


def junit_xml(audit: AuditResult) -> str:
    """One suite a file and one case a claim. `printable` removes the characters that XML cannot hold."""
    root = ElementTree.Element("testsuites", _counts(audit.claims), name="rsdp-verify audit")
    for file, results in audit.by_file().items():
        name = printable(file) or "claims"
        suite = ElementTree.SubElement(root, "testsuite", _counts(results), name=name)
        for number, result in enumerate(results, 1):
            label = f"{result.source}: {result.claim}" if result.source else str(result.claim)
            case = ElementTree.SubElement(
                suite, "testcase", classname=name, name=printable(f"{number}. {label}")
            )
            if not result.as_expected:
                message = f"{result.status}, expected {result.expected}"
                failure = ElementTree.SubElement(case, "failure", message=message, type=result.status.value)
                failure.text = printable(result.reason)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _counts(results: Sequence[ClaimResult]) -> dict[str, str]:
    failures = sum(not result.as_expected for result in results)
    return {"tests": str(len(results)), "failures": str(failures), "errors": "0", "skipped": "0"}
