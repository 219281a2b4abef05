"""Points as they appear in reasons."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from rsdp_verify.bounds.nonlinear.field import State
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.text.printing import short_text
from rsdp_verify.exact.text.reasons import say


def coordinates(point: Point, state: State) -> sp.Expr | tuple[sp.Expr, ...]:
    """As a witness holds it: a number on the line, and a tuple otherwise."""
    values = tuple(point.get(x, sp.S.Zero) for x in state)
    return values[0] if len(values) == 1 else values


def listed(values: Iterable[object]) -> str:
    texts = list(map(str, values))
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def point_text(point: Point, state: State) -> str:
    return listed(short_text(value) or value.evalf(30) for value in (point.get(x, sp.S.Zero) for x in state))


def located(point: Point, state: State, is_approximate: bool = False) -> str:
    if is_approximate:
        return say("${} ≈ {}$", listed(state), listed(f"{float(point[x]):.9g}" for x in state))
    return say("${} = {}$", listed(state), point_text(point, state))
