"""Sentences that know which of their parts are mathematics, so that a report can typeset those."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Self

import sympy as sp

from rsdp_verify.exact.text.printing import condition_text, exact_text


@dataclass(frozen=True)
class Notation:
    """The toolkit's own symbols, such as Σμβ < 0, in Unicode."""

    text: str


@dataclass(frozen=True)
class Formula:
    """A value, and how it reads in plain text. A report typesets the value."""

    text: str
    value: object


@dataclass(frozen=True)
class Name:
    """Something that the user types, such as a criterion or a flag."""

    text: str


Part = str | Notation | Formula | Name


class Reason(str):
    """Equal to its plain text. Any string operation gives a plain `str`, so combine reasons with `say`."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        flat = tuple(
            piece for part in parts for piece in (part.parts if isinstance(part, Reason) else (part,))
        )
        reason = super().__new__(cls, "".join(p if isinstance(p, str) else p.text for p in flat))
        reason.parts = flat
        return reason

    def __getnewargs__(self) -> tuple[Part, ...]:  # type: ignore[override]
        return self.parts


def say(template: str, *values: object) -> Reason:
    """In the template, `$…$` marks notation, backticks a name, and each `{}` takes the next value.

    Sympy objects and quantities become formulas, reasons keep their parts, and any other value stays text.
    """
    remaining, parts = iter(values), list[Part]()
    for piece in filter(None, re.split(r"(\{\}|\$[^$]*\$|`[^`]*`)", template)):
        if piece == "{}":
            parts.append(_part(next(remaining)))
        elif piece[0] in "$`":
            parts.append((Notation if piece[0] == "$" else Name)(piece[1:-1]))
        else:
            parts.append(piece)
    return Reason(*parts)


def _part(value: object) -> Part:
    if isinstance(value, str | Notation | Formula | Name):
        return value
    if isinstance(value, sp.Basic):
        return Formula(exact_text(value) if isinstance(value, sp.Expr) else condition_text(value), value)
    text = getattr(value, "text", None)
    return Formula(text(), value) if callable(text) else str(value)
