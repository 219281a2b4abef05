"""The outcome of an audit, as text, JSON and LaTeX."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rsdp_verify.claims.claim import Claim
from rsdp_verify.exact.text.json_values import plain
from rsdp_verify.exact.text.typeset import latex_text
from rsdp_verify.exact.verdict import Status
from rsdp_verify.model.messages import counted, printable, wrapped

WIDTH = 110
_WIDEST_SOURCE = 24


@dataclass(frozen=True)
class ClaimResult:
    """A refutation's `witness` holds parameter values, any pair x and y, and the quantities' right values."""

    claim: Claim
    file: str
    status: Status
    reason: str
    witness: Mapping[str, Any] | None
    note: str

    @property
    def source(self) -> str:
        return self.claim.source

    @property
    def expected(self) -> Status:
        return self.claim.expected

    @property
    def as_expected(self) -> bool:
        return self.status is self.expected

    def to_json(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "says": self.claim.says,
            "for": self.claim.for_,
            "file": self.file or None,
            "status": self.status.value,
            "expected": self.expected.value,
            "as_expected": self.as_expected,
            "reason": self.reason,
            "witness": plain(self.witness),
            "note": self.note or None,
        }

    def row(self) -> Row:
        reason = "" if self.status is Status.PROVED and self.as_expected else self.reason
        details = "; ".join(filter(None, (reason, self.note)))
        return Row(self.source, verdict_text(self.status, self.expected), str(self.claim), details)

    def latex(self) -> str:
        return AuditResult((self,)).latex()

    def _repr_latex_(self) -> str:
        return AuditResult((self,))._repr_latex_()

    def __str__(self) -> str:
        return "\n".join(table([self.row()]))

    def __bool__(self) -> bool:
        raise TypeError("A claim's result has three values. Test .as_expected or .status.")


@dataclass(frozen=True)
class AuditResult:
    claims: tuple[ClaimResult, ...]

    @property
    def as_expected(self) -> bool:
        return all(result.as_expected for result in self.claims)

    def by_file(self) -> dict[str, list[ClaimResult]]:
        groups: dict[str, list[ClaimResult]] = {}
        for result in self.claims:
            groups.setdefault(result.file, []).append(result)
        return groups

    def to_json(self) -> dict[str, Any]:
        claims = [result.to_json() for result in self.claims]
        return {"format": 1, "as_expected": self.as_expected, "claims": claims}

    def latex(self) -> str:
        """A table for text mode."""
        lines = [
            r"\begin{tabular}{p{0.17\linewidth}p{0.56\linewidth}p{0.17\linewidth}}",
            r"Source & Claim & Verdict \\ \hline",
        ]
        for row in (result.row() for result in self.claims):
            details = rf" \newline {{\small {latex_text(row.details)}}}" if row.details else ""
            claim = rf"\texttt{{{latex_text(row.says)}}}{details}"
            lines.append(rf"{latex_text(row.source)} & {claim} & {latex_text(row.verdict)} \\")
        return "\n".join([*lines, r"\end{tabular}"])

    def _repr_latex_(self) -> str:
        rows = (result.row() for result in self.claims)
        cells = ((row.source, row.says, row.verdict) for row in rows)
        body = r" \\ ".join(" & ".join(map(_math_text, line)) for line in cells)
        return rf"$\begin{{array}}{{lll}} {body} \end{{array}}$"

    def __str__(self) -> str:
        lines = []
        for file, results in self.by_file().items():
            lines += [printable(file)] if file else []
            lines += [*table([result.row() for result in results]), ""]
        outcomes = [(result.status, result.expected) for result in self.claims]
        return "\n".join([*lines, summary(outcomes, "claim")])

    def __bool__(self) -> bool:
        """So that `assert audit(...)` is a real test."""
        return self.as_expected


@dataclass(frozen=True)
class Row:
    source: str
    verdict: str
    says: str
    details: str = ""


def verdict_text(status: Status, expected: Status) -> str:
    if status is not expected:
        return f"{status.upper()}, expected {expected}"
    return str(status) if status is Status.PROVED else f"{status} as expected"


def summary(outcomes: Sequence[tuple[Status, Status]], thing: str) -> str:
    """One line for pairs of a status and the expected one."""
    statuses = [status for status, _ in outcomes]
    counts = ", ".join(f"{statuses.count(status)} {status}" for status in Status if status in statuses)
    surprises = sum(status is not expected for status, expected in outcomes)
    ending = f"{surprises} NOT as expected" if surprises else "All as expected"
    return f"{counted(len(outcomes), thing)}: {counts}. {ending}."


def table(rows: Sequence[Row]) -> Iterator[str]:
    sources = [unicodedata.normalize("NFC", printable(row.source)) for row in rows]
    source_width = min(max(map(len, sources)), _WIDEST_SOURCE)
    verdict_width = max(len(row.verdict) for row in rows)
    margin = " " * (source_width + verdict_width + 4)
    for source, row in zip(sources, rows, strict=True):
        if len(source) > source_width:
            yield source
            source = ""
        start = f"{source:{source_width}}  {row.verdict:{verdict_width}}  "
        yield from wrapped(printable(row.says), WIDTH, start, margin)
        yield from wrapped(printable(row.details), WIDTH, margin + "↳ ", margin + "  ")


def _math_text(text: str) -> str:
    """MathJax runs no commands inside \\text, so the signs that mean something to TeX stand outside it."""
    signs = {c: "\\" + c for c in "#$%&_{}"} | {"\\": r"\backslash", "^": r"\hat{}", "~": r"\sim"}
    signs |= {"<": r"\lt", ">": r"\gt"}
    inside = "".join(rf"}}{{{signs[c]}}}\text{{" if c in signs else c for c in printable(text))
    return rf"\text{{{inside}}}"
