"""A generator from a table, as spreadsheets, R, pandas and MATLAB write it.

The model says how many regimes there are. Whatever stands above or left of that square must look like a
title or like labels, so that a table of the wrong size is never cut to fit.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.chain import is_auto
from rsdp_verify.model.language.numerals import plain_number
from rsdp_verify.model.language.tokens import GROUPED_NUMBER, plain_signs
from rsdp_verify.model.language.values import exact_expression
from rsdp_verify.model.messages import counted, quoted, shown

_DELIMITERS = (";", "\t", ",", "|", " ")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}|\d{4}([-/.])\d{1,2}\2\d")
_MISSING = re.compile(r"-+|n/?a|null|#.*", re.IGNORECASE)  # and a spreadsheet's errors, such as #DIV/0!
_ACCOUNTING = re.compile(r"\([\d.,]+\)|[\d.,]+-")
_SCALE_FACTOR = re.compile(
    r"""
      [\d)] \s* [*x] [\s\[(]* $               # 1.0e+03 *
    | (?<![\w*]) [*/x] \s* \(? \.? \d          # x 1000
    | \b 1/10+ \b | \b 10 \s* (\^|\*\*|[⁰¹²³⁴-⁹⁻⁺]) | \b \d [\d.,]* e [-+]? \d
    | [%‰] | percent | \b (thousand|million|tenth|hundredth) | \b per \s+ (\d|cent|mil|hundred)
    | \b (times|multipl|divided|scal(e|ing)|factor|units?\ of) \D{0,15} \d
    """,
    re.IGNORECASE | re.VERBOSE,
)
_JUMP_LIST = re.compile(r"\W*from\W+to\W+(rate|q|intensity)\W*", re.IGNORECASE)
_YEARS = range(1900, 2100)
_FILL_IN = 'Write 0 for no jump, or "auto" on the diagonal.'
_PLAIN_NUMBERS = "Save the numbers with one decimal mark and no thousands separator."


class _Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def read_rates(text: str, size: int, names: Mapping[str, sp.Expr], place: str) -> list[list[object]]:
    """The entries of a `size` × `size` generator, as text in the grammar."""
    lines = [
        (number, line)
        for number, line in enumerate(plain_signs(text).split("\n"), 1)
        if line.strip() and not re.match(r'\s*(%|#\s|#$|"?sep=)', line)
    ]
    _require_plain_matrix(lines, place)
    errors = []
    for delimiter in _DELIMITERS:
        if delimiter in text or delimiter == " ":
            rows = [row for number, line in lines if (row := _split(number, line, delimiter)).cells]
            try:
                return _Table(rows, delimiter, names, place).square(size)
            except InputError as error:
                errors.append((min(size, sum(len(row.cells) > 1 for row in rows)), error))
    raise max(errors, key=lambda attempt: attempt[0])[1]  # of the first delimiter that splits the rows


def _require_plain_matrix(lines: list[tuple[int, str]], place: str) -> None:
    """Refuses a line that would pass for a title, but says that the numbers below it are no matrix."""
    for number, line in lines:
        if _JUMP_LIST.fullmatch(line[:100]):
            remedy = "Give a square table, whose row i holds the rates out of regime i."
            raise InputError(f"{place}, line {number}", "this is a list of jumps, not a matrix", remedy)


def _split(number: int, line: str, delimiter: str) -> _Row:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        cells = [line]
    while cells and not cells[-1]:
        cells.pop()
    return _Row(number, cells, line)


def _in_order_of(labels: list[str], columns: list[int], heading: list[str]) -> list[int]:
    """The columns in the order of the rows, if the heading names them by the rows' labels."""
    titles = [title for title in heading if title in labels]
    if len(set(labels)) != len(columns) or sorted(titles) != sorted(labels):
        return columns
    return [columns[titles.index(label)] for label in labels]


class _Table:
    def __init__(self, rows: list[_Row], delimiter: str, names: Mapping[str, sp.Expr], place: str) -> None:
        self.rows, self.delimiter, self.names, self.place = rows, delimiter, names, place
        self.values: dict[str, object] = {}

    def square(self, size: int) -> list[list[object]]:
        rows = list(self.rows)
        while len(rows) > size and self.is_note(rows[-1], size):
            rows.pop()
        width = max((len(row.cells) for row in rows[-size:]), default=0)
        above = rows[:-size]
        for row in (*above, *self.rows[len(rows) :]):
            if len(row.cells) < max(size, 2) or not all(map(self.is_rate, row.cells[1:])):
                self.refuse_scale_factor(row.line, row.text, size)
        body = [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows[-size:]]
        columns = list(map(list, zip(*(row.cells for row in body), strict=True)))
        rated = [k for k, column in enumerate(columns) if any(map(self.is_rate, column))]
        if len(rated) == size + 1 and self.are_labels(columns[rated[0]]):
            del rated[0]
        unrated = sorted(set(range(width)) - set(rated))
        labels = next((columns[k] for k in unrated if all(columns[k])), [])
        if (
            len(body) != size
            or len(rated) != size
            or not all(self.is_heading(r, size, labels) for r in above)
        ):
            raise self.wrong_shape(size)
        for row in body:
            beside = " ".join(row.cells[k] for k in unrated)
            if re.search(r"^[*/]|\*[\s\[(]*$", beside.strip()):
                self.refuse_scale_factor(row.line, beside, size)
        self.require_one_decimal_mark(list(dict.fromkeys(chain.from_iterable(columns[k] for k in rated))))
        if above:
            rated = _in_order_of(labels, rated, above[-1].cells)
        known: dict[str, object] = {}  # a large table has few distinct cells
        return [
            [known.get(row.cells[k]) or known.setdefault(row.cells[k], self.entry(row, k)) for k in rated]
            for row in body
        ]

    def refuse_scale_factor(self, line: int, text: str, size: int) -> None:
        """Text that is passed over must not change what the numbers mean."""
        bare = re.sub(rf"\b{size}( rows)? ?[*x] ?{size}\b", "", text[:500]).strip('",;|\t ')
        constant = re.sub(r"^\w+ *=", "", bare).strip().replace(",", ".")
        is_number = plain_number(constant, self.place) not in (None, size, *_YEARS)
        if _SCALE_FACTOR.search(bare) or is_number:
            raise InputError(
                f"{self.place}, line {line}",
                f"{quoted(text.strip())} looks like a factor that scales the table",
                "Multiply it into the rates; in MATLAB, save with writematrix. "
                "If it is only a title, begin the line with '# '.",
            )

    def entry(self, row: _Row, column: int) -> object:
        cell, place = row.cells[column], f"{self.place}, line {row.line}, column {column + 1}"
        if _ACCOUNTING.fullmatch(cell):
            raise InputError(
                place, f"{quoted(cell)} is in an accounting format", "Write a negative as in -2."
            )
        try:
            return self.value(cell)
        except InputError as error:
            if _MISSING.fullmatch(cell):
                raise InputError(place, f"{quoted(cell)} is a missing value, not a rate", _FILL_IN) from None
            if cell.endswith("%"):
                raise InputError(place, f"{quoted(cell)} is a percentage", "Write 0.05 for 5%.") from None
            if GROUPED_NUMBER.fullmatch(cell):
                raise InputError(place, f"{quoted(cell)} has a thousands separator", _PLAIN_NUMBERS) from None
            cause = f"{quoted(cell)} is not a rate: {error.cause}" if cell else error.cause
            raise InputError(place, cause, error.remedy) from None

    def value(self, cell: str) -> object:
        if cell not in self.values:
            if not cell:
                raise InputError("", "the cell is empty", _FILL_IN)
            if _DATE.fullmatch(cell):
                raise InputError("", f"{cell} looks like a date", "Format the cell as a number.")
            text = cell.replace(",", ".") if "," in cell and _DECIMAL_COMMA.fullmatch(cell) else cell
            if not is_auto(text) and plain_number(text, "") is None:
                exact_expression(text, self.names, "")
            self.values[cell] = text
        return self.values[cell]

    def is_rate(self, cell: str) -> bool:
        try:
            self.value(cell)
        except InputError:
            return GROUPED_NUMBER.fullmatch(cell) is not None  # so that `entry` names the separator
        return True

    def are_labels(self, cells: Sequence[str]) -> bool:
        """Words, or the regimes' numbers from 0 or from 1."""
        numberings = ([str(k + first) for k in range(len(cells))] for first in (0, 1))
        words = (cell.isidentifier() or not self.is_rate(cell) for cell in cells)
        return list(cells) in numberings or (all(words) and not any(map(is_auto, cells)))

    def is_note(self, row: _Row, size: int) -> bool:
        filled = [cell for cell in row.cells if cell]
        return not self.is_rate(filled[0]) and sum(map(self.is_rate, filled)) < (size + 1) // 2

    def is_heading(self, row: _Row, size: int, labels: Sequence[str]) -> bool:
        filled = [cell for cell in row.cells if cell]
        if len(filled) < size:
            return len(filled) == 1 or not all(map(self.is_rate, filled))
        if labels and sorted(labels) == sorted(c for c in filled if c in labels or self.is_rate(c)):
            return True
        corner, columns = filled[:-size], filled[-size:]
        if corner and all(map(self.is_rate, corner)):
            return False
        is_title = sum(map(self.is_rate, columns)) < size and not self.is_rate(filled[0])
        return is_title or self.are_labels(columns) or len(filled) > size + 1

    def require_one_decimal_mark(self, cells: list[str]) -> None:
        commas = [cell for cell in cells if "," in cell and _DECIMAL_COMMA.fullmatch(cell)]
        if commas and (point := next((cell for cell in cells if "." in cell), None)):
            raise InputError(
                self.place, f"{shown(commas[0])} has a comma but {quoted(point)} a point", _PLAIN_NUMBERS
            )
        if commas and self.delimiter != ";" and all(map(_MAYBE_THOUSANDS.fullmatch, commas)):
            cause = f"the comma in {commas[0]} may be a decimal comma or a thousands separator"
            raise InputError(self.place, cause, _PLAIN_NUMBERS)

    def wrong_shape(self, size: int) -> InputError:
        counts = [count for row in self.rows if (count := sum(map(self.is_rate, row.cells)))]
        widths = " to ".join(map(str, sorted({min(counts, default=0), max(counts, default=0)})))
        remedy = f"Give {size} rows of {size} rates, with or without labels, and no totals."
        if self.delimiter == "," and max(counts, default=0) > size:
            remedy += " With decimal commas, separate the cells by semicolons."
        found = f"{counted(len(counts), 'row')} with {widths} numbers each"
        return InputError(
            self.place, f"the table has {found}, but the model has {counted(size, 'regime')}", remedy
        )
