"""A proved inequality for the generator, and how it is shown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from rsdp_verify.criteria.criterion import Detail
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.model.domain import Box

_V = sp.Symbol("V")


def readable(f: sp.Expr) -> sp.Expr:
    """An expression in the searches' form, as a user would write it."""

    def cases(switch: sp.Expr, below: sp.Expr, at: sp.Expr, above: sp.Expr) -> sp.Expr:
        if (below, at, above) == (-switch, 0, switch):
            return sp.Abs(switch, evaluate=False)
        return sp.Piecewise((below, switch < 0), (above, switch > 0), (at, True))

    return f.replace(Branch, cases)


def point_text(point: Point) -> str:
    return joined(say("${} = {}$", x, value) for x, value in point.items())


def named(letter: str, functions: Sequence[sp.Expr]) -> dict[str, sp.Expr]:
    """One name for each regime's function, or one for all if they agree."""
    if len(set(functions)) == 1:
        return {letter: readable(functions[0])}
    return {f"{letter}_{i}": readable(f) for i, f in enumerate(functions, start=1)}


def function_details(letter: str, functions: Sequence[sp.Expr]) -> tuple[Detail, ...]:
    return tuple(Detail(name, say("${}$", name), f) for name, f in named(letter, functions).items())


@dataclass(frozen=True)
class Inequality:
    """𝒜V ≤ d − cV on each of the open `boxes`, where V has one formula for each regime.

    If the chain is `resting` in a regime, counted from 0, it is that regime's generator without the jumps.
    """

    domain: Box
    V: tuple[sp.Expr, ...]
    c: sp.Expr
    d: sp.Expr
    boxes: tuple[Box, ...]
    resting: int | None = None

    def statement(self) -> str:
        def sides(box: Box) -> str:
            pairs = zip(box.items(), self.domain, strict=True)
            new = [(x, k, own[k]) for (x, own), old in pairs for k in (0, 1) if own[k] != old[k]]
            return joined((say("${} {} {}$", x, "><"[k], end) for x, k, end in new), " and ")

        operator = "𝒜" if self.resting is None else f"L_{self.resting + 1} "
        place = (
            "everywhere"
            if self.boxes == (self.domain,)
            else say("where {}", joined(map(sides, self.boxes), " or "))
        )
        return say("${}V ≤ {}$ {}", operator, self.d - self.c * _V, place)

    def text(self) -> str:
        return say(
            "{}, for {}",
            self.statement(),
            joined(say("${} = {}$", *pair) for pair in named("V", self.V).items()),
        )

    def evidence(self) -> dict[str, Any]:
        boxes = tuple(box.ends for box in self.boxes)
        return {
            "V": tuple(map(readable, self.V)),
            "c": self.c,
            "d": self.d,
            "boxes": boxes,
            "resting": self.resting,
        }


Proof = tuple[Inequality, ...]
"""One inequality, or in one dimension one for each end."""


def proof_details(proof: Sequence[Inequality]) -> tuple[Detail, ...]:
    if len(proof) != 1:
        return tuple(
            Detail(f"inequality_{k}", "near an end", part.text()) for k, part in enumerate(proof, start=1)
        )
    return (*function_details("V", proof[0].V), Detail("inequality", "the inequality", proof[0].statement()))
