"""One description of a result, shown as text and as LaTeX."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rsdp_verify.exact.text.typeset import markdown_text

EVIDENCE = "Simulation is evidence, not proof."
MOST_ENTRIES = 8


class Cell(NamedTuple):
    text: str
    latex: str


ELLIPSIS = Cell("…", r"\ldots")


def words(text: str) -> Cell:
    """For the toolkit's own plain words; a user's text never comes here."""
    return Cell(text, rf"\text{{{text}}}")


def number(value: float, digits: int = 6) -> Cell:
    return words("none") if math.isnan(value) else _numeral(f"{value:.{digits}g}")


def estimate(value: float, error: float) -> Cell:
    """The value to the second digit of its standard error."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return number(value)
    digits = 2 + math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error))
    parts = f"{value:#.{min(max(digits, 1), 12)}g}", f"{error:#.2g}"
    return joined([_numeral(re.sub(r"\.(?!\d)", "", part)) for part in parts], Cell(" ± ", r" \pm "))


def _numeral(text: str) -> Cell:
    latex = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    return Cell(text.replace("inf", "∞"), latex.replace("inf", r"\infty"))


def joined(cells: Sequence[Cell], separator: Cell) -> Cell:
    return Cell(separator.text.join(c.text for c in cells), separator.latex.join(c.latex for c in cells))


def listing(cells: Sequence[Cell]) -> Cell:
    if len(cells) > MOST_ENTRIES:
        cells = [*cells[:MOST_ENTRIES], ELLIPSIS]
    return joined(cells, Cell(", ", r",\; "))


def strict_json(value: Any) -> Any:
    """Plain lists and numbers, with null for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Displayed(ABC):
    """A result that shows itself as a heading, tables and notes."""

    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def _tables(self) -> Sequence[Sequence[Sequence[Cell]]]: ...

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before relying on the figures."""

    def _json(self, *names: str) -> dict[str, Any]:
        return {"format": 1, **{name: strict_json(getattr(self, name)) for name in (*names, "notes")}}

    def __str__(self) -> str:
        parts = [self._heading()]
        for table in self._tables():
            widths = [max(len(cell.text) for cell in column) for column in zip(*table, strict=True)]
            lines = ("  ".join(map(str.ljust, (cell.text for cell in row), widths)) for row in table)
            parts.append("\n".join(f"  {line}".rstrip() for line in lines))
        return "\n\n".join([*parts, "\n".join(self.notes)]).rstrip()

    def __repr__(self) -> str:
        return str(self)

    def latex(self) -> str:
        """The figures, for math mode, and the reminder that they prove nothing if they are simulated."""
        arrays = (
            rf"\begin{{array}}{{{'l' * len(table[0])}}} "
            + r" \\ ".join(" & ".join(cell.latex for cell in row) for row in table)
            + r" \end{array}"
            for table in self._tables()
        )
        rows = [*arrays, *[words(EVIDENCE).latex] * any(EVIDENCE in note for note in self.notes)]
        return r"\begin{array}{l} " + r" \\[2ex] ".join(rows) + r" \end{array}"

    def _repr_markdown_(self) -> str:
        notes = (markdown_text(note.replace(EVIDENCE, "")) for note in self.notes)
        return "\n\n".join([markdown_text(self._heading()), f"$${self.latex()}$$", *notes])

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"
