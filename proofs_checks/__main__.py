"""Prints one table of the preprint's claims and proof steps. Exit 1 if a verdict is not the expected one."""

import sys

from proofs_checks.paper import FOLDER, NUMBERED, SECONDS_A_CLAIM, STEPS, UNCHECKED
from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.results import Row, summary, table, verdict_text
from rsdp_verify.exact.verdict import Status


def step_row(step, verdict):
    witness = ", ".join(f"{name} = {value}" for name, value in (verdict.witness or {}).items())
    details = verdict.reason if witness in verdict.reason else f"{verdict.reason} ({witness})"
    passed_samples = step.method == "sampled" and verdict.status is step.expected is Status.PROVED
    outcome = "sampled, not proved" if passed_samples else verdict_text(verdict.status, step.expected)
    return Row(step.source, outcome, f"[{step.method}] {step.says}", details)


def claim_row(result):
    row = result.row()
    return Row(row.source, row.verdict, f"[{FOLDER.joinpath(result.file).name}] {row.says}", row.details)


def main():
    sys.stdout.reconfigure(errors="backslashreplace")
    claims = audit(FOLDER, timeout=SECONDS_A_CLAIM).claims
    verdicts = {step: step.decide() for step in STEPS}
    rows = [*map(claim_row, claims), *(step_row(*pair) for pair in verdicts.items())]
    rows += [Row(item.source, "no check", item.reason) for item in UNCHECKED]
    print(*table(sorted(rows, key=lambda row: NUMBERED.index(row.source))), sep="\n")

    steps = [(v.status, step.expected) for step, v in verdicts.items() if step.method != "sampled"]
    samples = [v.status is step.expected for step, v in verdicts.items() if step.method == "sampled"]
    print()
    print(summary([(claim.status, claim.expected) for claim in claims], "claim"))
    print(summary(steps, "proof step"))
    print(f"Sampled: {sum(samples)} of {len(samples)} passed. Without a check: {len(UNCHECKED)}.")
    print("What is refuted, and whether the conclusions survive, is explained in docs/proofs/errata.md.")
    as_expected = all(claim.as_expected for claim in claims) and all(a is b for a, b in steps)
    return 0 if as_expected and all(samples) else 1


if __name__ == "__main__":
    sys.exit(main())
