"""Sentences that know which of their parts are mathematics, so that a report can typeset those."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import sympy as sp

from rsdp_verify.exact.text.printing import condition_text, exact_text


@dataclass(frozen=True)
class Notation:
    """The toolkit's own symbols, such as Σμβ < 0 or W_p(π, π^δ) = O(δ^(p/2)), in Unicode."""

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


class Interruption(str):
    """Words that say why a search was cut short. They stay a part of each reason that is built from them."""


Part = str | Notation | Formula | Name
_MARKS: dict[str, type[Notation | Name]] = {"$": Notation, "`": Name}


class Reason(str):
    """Equal to its plain text. `say`, `joined` and `+` keep the parts; an f-string loses them."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        flat = tuple(piece for part in parts for piece in parts_of(part) if piece != "")
        reason = super().__new__(cls, "".join(p if isinstance(p, str) else p.text for p in flat))
        reason.parts = flat
        return reason

    def __getnewargs__(self) -> tuple[Part, ...]:  # type: ignore[override]
        return self.parts

    def __add__(self, other: str) -> Reason:
        return Reason(self, other)

    def __radd__(self, other: str) -> Reason:
        return Reason(other, self)


def parts_of(text: Part) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Reason) else (text,)


def is_interrupted(reason: str) -> bool:
    return any(isinstance(part, Interruption) for part in parts_of(reason))


def say(template: str, *values: object) -> Reason:
    """In the template, `$…$` marks notation, backticks a name, and each `{}` takes the next value.

    Sympy objects and quantities become formulas, and reasons keep their parts. Any other value takes the
    kind of its place: text, notation or a name. So `say("$β_{} = {}$", 2, value)` is one formula.
    """
    remaining, parts = iter(values), list[Part]()
    for piece in filter(None, re.split(r"(\$[^$]*\$|`[^`]*`)", template)):
        kind = _MARKS.get(piece[0])
        first, *rest = (piece[1:-1] if kind else piece).split("{}")
        inner = [first, *(part for text in rest for part in (*parts_of(_part(next(remaining))), text))]
        parts += [kind(part) if kind and part and isinstance(part, str) else part for part in inner]
    return Reason(*parts)


def joined(texts: Iterable[str], separator: str = ", ") -> Reason:
    return Reason(*[part for text in texts for part in (separator, text)][1:])


def _part(value: object) -> Part:
    if isinstance(value, str | Notation | Formula | Name):
        return value
    if isinstance(value, sp.Basic):
        return Formula(exact_text(value) if isinstance(value, sp.Expr) else condition_text(value), value)
    text = getattr(value, "text", None)
    return Formula(text(), value) if callable(text) else str(value)
