"""Each claim and each proof step is one test, and the checks are shown to notice a wrong statement."""

import re

import pytest
import sympy as sp

from proofs_checks import __main__ as report
from proofs_checks.bookkeeping import UNIQUENESS_ERROR, additive_errors_are_within
from proofs_checks.notation import ALPHA, BETA, CONSTANTS, B, L, p, s
from proofs_checks.paper import FOLDER, NUMBERED, SECONDS_A_CLAIM, STEPS, UNCHECKED
from proofs_checks.steps import Method, Step, for_all, identical, less, refuted_by
from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.reading import read_tasks
from rsdp_verify.exact.verdict import Status, all_of
from rsdp_verify.testing import claim_tests

test_claim = claim_tests(FOLDER, timeout=SECONDS_A_CLAIM)


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.parts.__name__)
def test_step(step):
    verdict = step.decide()
    assert verdict.status is step.expected, verdict.reason


def test_every_numbered_statement_has_a_check_or_a_reason():
    claims = [task.claim for task in read_tasks([FOLDER])]
    assert {item.source for item in (*claims, *STEPS, *UNCHECKED)} == set(NUMBERED)


def test_the_errata_page_covers_every_statement_with_a_refutation():
    page = (FOLDER.parent / "docs" / "proofs" / "errata.md").read_text(encoding="utf-8")
    headings = "\n".join(re.findall(r"(?m)^#+ .*", page))
    items = [*(task.claim for task in read_tasks([FOLDER])), *STEPS]
    assert [item.source for item in items if item.expected == "refuted" and item.source not in headings] == []


def test_smaller_constants_do_not_follow_from_the_proofs():
    assert all_of(additive_errors_are_within(ALPHA - p * L**2 * B)).is_refuted
    assert for_all(CONSTANTS, (BETA - B / 10) * s >= UNIQUENESS_ERROR).is_refuted


def test_nothing_is_proved_by_default():
    assert not for_all([s > 1, s**2 < 1], s > 5).is_proved
    assert not identical((s + 1) ** 2, s**2 + 1).is_proved
    assert not Step("", "", Method.GENERAL, Status.PROVED, list).decide().is_proved
    assert not refuted_by([less(sp.pi, 3)], "a false counterexample").is_refuted


@pytest.mark.parametrize(("says", "number", "status"), [("L == 1", 4, 0), ("L == 2", 4, 1), ("L == 1", 3, 1)])
def test_the_table_fails_on_a_surprise(monkeypatch, capsys, says, number, status):
    sampled = Step("Lemma 2.1", "π is small", Method.SAMPLED, Status.PROVED, lambda: [less(sp.pi, number)])
    monkeypatch.setattr(report, "STEPS", [*(step for step in STEPS if step.source == "Theorem 2.2"), sampled])
    monkeypatch.setattr(
        report, "audit", lambda _, timeout: audit("ou", claims={"says": says, "source": "Example 2.3"})
    )
    assert report.main() == status
    printed = capsys.readouterr().out
    assert ("sampled, not proved" in printed) == (number == 4)
    assert re.search(r"Remark 5\.1 +no check", printed)
