"""The parts of a document. A plain `str` is always text, which each format escapes in its own way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rsdp_verify.exact.verdict import Status


@dataclass(frozen=True)
class Math:
    """TeX that the toolkit wrote. A user's name enters it only through `tex.name`."""

    tex: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Strong:
    """Bold words. With a status they are an outcome, such as "proved" or "fails"."""

    word: str
    status: Status | None = None


Span = str | Math | Code | Strong
Line = list[Span]


@dataclass(frozen=True)
class Heading:
    line: Line
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    line: Line


@dataclass(frozen=True)
class Equations:
    """Displayed formulas, one under another."""

    texs: Sequence[str]


@dataclass(frozen=True)
class Items:
    lines: Sequence[Line]


@dataclass(frozen=True)
class Table:
    """The first row is the header."""

    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Picture:
    svg: bytes
    description: str
    caption: Line


Block = Heading | Paragraph | Equations | Items | Table


def authored(source: str) -> Line:
    """The report's own words, with TeX between dollar signs. Never for a user's text."""
    return [Math(part) if k % 2 else part for k, part in enumerate(source.split("$")) if part]


def said(source: str) -> Paragraph:
    return Paragraph(authored(source))


def joined(lines: Sequence[Line], separator: str = ", ") -> Line:
    return [span for line in lines for span in (separator, *line)][1:]
