"""What the sections of one report share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.criterion import Detail, Hypothesis
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Status
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import (
    Block,
    Code,
    Equations,
    Items,
    Line,
    Math,
    Paragraph,
    Strong,
    Table,
    joined,
)
from rsdp_verify.report.document.notation import Notation
from rsdp_verify.report.document.prose import typeset
from rsdp_verify.report.wording import SHOWN_DIGITS, opening, proviso

MOST_ROWS = 60
MOST_WRITTEN_OUT = 6
LARGEST_MATRIX = 8
_OPENINGS = {Status.PROVED: "Holds:", Status.REFUTED: "Fails:", Status.UNDECIDED: "Undecided:"}
_GAP = r", \qquad "


class Writer:
    def __init__(self, found: Findings, digits: int = SHOWN_DIGITS, for_summary: bool = False) -> None:
        self.found, self.model = found, found.model
        symbols = (*self.model.state, *self.model.free_symbols, *self.model.chain.indices)
        self.notation = Notation({*self.model.parameters, *map(str, symbols)}, digits, for_summary)

    def prose(self, text: str) -> Line:
        return typeset(text, self.notation)

    def label(self, text: str) -> str | None:
        """The TeX of a label that is one formula and nothing else."""
        line = self.prose(text)
        return line[0].tex if len(line) == 1 and isinstance(line[0], Math) else None

    def sentence(self, text: str) -> Line:
        return self.prose(opening(text) + "." * (not text.endswith(".")))

    def equations(self, texs: Sequence[str]) -> list[Block]:
        """With the definitions that they need."""
        return [Equations(texs), *self.notation.definitions()] if texs else []

    def packed(self, texs: Sequence[str]) -> list[Block]:
        """The same, with as many on a line as fit."""
        lines: list[str] = []
        for formula in texs:
            if lines and tex.width(lines[-1] + _GAP + formula) <= tex.LINE_WIDTH - 4:
                lines[-1] += _GAP + formula
            else:
                lines.append(formula)
        return self.equations(lines)

    def hypothesis(self, hypothesis: Hypothesis) -> Line:
        verdict, statement = hypothesis.verdict, self.prose(hypothesis.statement)
        for words, condition in (("exactly when", verdict.condition), ("if", verdict.sufficient)):
            if condition is not None:
                where: Line = [f". This holds {words} ", Math(self.notation.formula(condition)), "."]
                return [Strong("Conditional:", verdict.status), " ", *statement, *where]
        if reason := self.prose(verdict.reason):
            statement += [" (here " if isinstance(reason[0], Math) else " (", *reason, ")"]
        return [Strong(_OPENINGS[verdict.status], verdict.status), " ", *statement, "."]

    def amount(self, value: Quantity) -> Line:
        """Within a sentence, which has no room for a long closed form."""
        if (value.lower, value.upper) == (-sp.oo, sp.oo):
            return ["is not known"]
        is_long = not value.is_formula and self.notation.cell(value).startswith("[")
        sign, rest = self.notation.related(replace(value, exact=None) if is_long else value)
        return (
            ["lies in ", Math(rest)] if sign == r"\in" else ["is ", Math(f"{sign} {rest}".removeprefix("= "))]
        )

    def detail(self, detail: Detail) -> Line:
        label, value = self.label(detail.label), detail.value
        if isinstance(value, Quantity) and label is not None:
            return [Math(self.notation.stated(label, value))]
        if isinstance(value, Quantity):
            return [*self.prose(detail.label), " ", *self.amount(value)]
        start = self.prose(detail.label)
        if isinstance(value, str):
            return [*start, ": ", *self.prose(value)]
        if not isinstance(value, tuple):
            formula = self.notation.formula(sp.sympify(value, strict=True))
            return [*start, ": ", Math(formula)] if label is None else [Math(f"{label} = {formula}")]
        rest = ", …" * (len(value) > MOST_ROWS) + proviso(*value)
        return [*start, ": ", *joined(self.column(value)), *self.prose(rest)]

    def functions(self, details: Sequence[Detail]) -> list[Block]:
        """Each expression or matrix on a line of its own, displayed if its label is a formula."""
        blocks: list[Block] = []
        for line in map(self.detail, details):
            is_formula = len(line) == 1 and isinstance(line[0], Math)
            blocks.append(
                Equations([s.tex for s in line if isinstance(s, Math)]) if is_formula else Paragraph(line)
            )
        return [*blocks, *self.notation.definitions()]

    def vectors(self, details: Sequence[Detail]) -> list[Block]:
        """The rows of one matrix are shown as that matrix, if it fits."""
        rows: dict[str, list[Detail]] = {}
        for detail in details:
            rows.setdefault(detail.row_of or detail.label, []).append(detail)
        equations, lines = [], []
        for name, group in rows.items():
            values = [detail.value for detail in group if isinstance(detail.value, tuple)]
            cells = [list(map(self.notation.cell, row)) for row in values]
            body = r" \\ ".join(map(" & ".join, cells))
            written = (
                rf"\begin{{pmatrix}} {body} \end{{pmatrix}}" if cells[1:] else f"({', '.join(cells[0])})"
            )
            fits = tex.width(written) < tex.LINE_WIDTH - 16 and max(map(len, cells)) <= LARGEST_MATRIX
            if fits and not any(proviso(*row) for row in values):
                equations.append(f"{self.label(name) or tex.literal(name)} = {written}")
            else:
                lines += [[*self.detail(detail), "."] for detail in group]
        return [*self.packed(equations), *[Items(lines)] * bool(lines), *self.notation.definitions()]

    def vector(self, letter: str, entries: Sequence[Quantity]) -> list[str]:
        """As one equation if it is short and exact, else entry by entry."""
        if all(entry.exact is not None and entry.exact.is_Rational for entry in entries) and not proviso(
            *entries
        ):
            cells = r",\ ".join(self.notation.formula(entry.exact) for entry in entries)
            if tex.width(cells) < tex.LINE_WIDTH - 10:
                return [rf"{letter} = \left({cells}\right)"]
        return [self.notation.stated(f"{letter}_{{{i}}}", q) for i, q in enumerate(entries, start=1)]

    def column(self, entries: Sequence[Quantity]) -> list[Line]:
        return [[Math(self.notation.cell(entry))] for entry in entries[:MOST_ROWS]]

    def table(self, columns: dict[str, list[Line]]) -> list[Block]:
        """A row for each regime, under headings in TeX. Columns that do not fit go into a further table."""
        labels = [self.prose(case.label) for case in self.model.cases[: len(next(iter(columns.values())))]]
        first: list[Line] = [["regime"], *labels]
        groups, room = [[first]], tex.LINE_WIDTH - _column_width(first)
        for heading, cells in columns.items():
            column: list[Line] = [[Math(heading)], *cells]
            if len(groups[-1]) > 1 and sum(map(_column_width, [*groups[-1][1:], column])) > room:
                groups.append([first])
            groups[-1].append(column)
        tables = [Table(list(zip(*group, strict=True))) for group in groups]
        return [*tables, *self.notation.definitions(), *self.left_out(len(labels))]

    def index(self, k: int) -> str:
        """The subscript for `model.regimes[k]`."""
        return self.notation.formula(self.model.cases[k].subscript)

    def left_out(self, shown: int) -> Iterator[Block]:
        if (rest := len(self.model.regimes) - shown) > 0:
            words = f"The other {rest} regimes are" if rest > 1 else "The last regime is"
            yield Paragraph([f"{words} left out here; ", Code("rsdp-verify check --json"), " has them all."])


def _column_width(column: Sequence[Line]) -> float:
    return 2.5 + max(
        sum(tex.width(s.tex) if isinstance(s, Math) else len(str(s)) for s in cell) for cell in column
    )
