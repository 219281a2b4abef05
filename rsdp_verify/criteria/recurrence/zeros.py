"""Where the coefficients vanish: an equilibrium, and the `domain` line that a model seems to lack."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice, product

import sympy as sp

from rsdp_verify.exact.evaluation import OutOfReach, Point, value_at
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.domain import Box
from rsdp_verify.model.model import Model

_MOST_POINTS = 64


def equilibria(model: Model) -> Iterator[Point]:
    """Points of the domain at which all coefficients vanish. They must be continuous. Some are missed."""
    entries = list(dict.fromkeys(entry for regime in model.regimes for entry in regime.coefficients))
    if any(entry.is_number and entry != 0 for entry in entries):
        return
    choices = (dict.fromkeys([sp.S.Zero, *_zeros(entries, x)]) for x in model.state)
    for values in filter(model.domain.contains, islice(product(*choices), _MOST_POINTS)):
        if vanish(entries, point := dict(zip(model.state, values, strict=True))):
            yield point


def vanish(functions: Iterable[sp.Expr], point: Point) -> bool:
    """Whether they are all shown to be 0 there."""
    try:
        return all(value_at(f, point) == 0 for f in functions)
    except OutOfReach:
        return False


def domain_advice(model: Model) -> tuple[str, ...]:
    """Where a variable's noise vanishes in every regime, and its drift does not carry it across.

    This is advice, and proves nothing.
    """
    if not model.domain.is_whole_space:
        return ()
    ends = [(-sp.oo, sp.oo)] * model.dimension
    positive = {x: sp.Dummy(positive=True) for x in (*model.state, *model.free_symbols)}

    def holds_back(k: int, point: sp.Expr, side: int) -> bool:
        there = positive | {model.state[k]: point}
        return all(
            all(entry.xreplace(there) == 0 for entry in regime.diffusion[k])
            and (side * regime.drift[k].xreplace(there)).is_nonpositive
            for regime in model.regimes
        )

    zeros = {
        k: _zeros((h for r in model.regimes for h in r.diffusion[k]), x) for k, x in enumerate(model.state)
    }
    for k, points in zeros.items() if any(zeros.values()) else ():
        points = points or [sp.S.Zero]
        lower = next((point for point in points if holds_back(k, point, -1)), -sp.oo)
        ends[k] = lower, next((point for point in points if point > lower and holds_back(k, point, 1)), sp.oo)
    texts = Box(model.state, tuple(ends)).texts()
    advice = say(
        "The noise vanishes at the sides of a box that the drift does not leave. To ask about the inside of "
        "that box, add the line `domain = [{}]`.",
        ", ".join(f'"{text}"' for text in texts),
    )
    return (advice,) if texts else ()


def _zeros(entries: Iterable[sp.Expr], x: sp.Symbol) -> list[sp.Expr]:
    """The rational values of x that make one of them vanish, among the roots of its short parts."""
    found = set()
    for entry in entries:
        parts = sp.preorder_traversal(sp.factor_terms(entry))
        lines = (part for part in parts if part.free_symbols == {x} and (part == x or part.is_Add))
        for line in lines:
            if line.is_polynomial(x) and sp.degree(line, x) <= 2:
                found |= {
                    root for root in sp.roots(line, x) if root.is_Rational and entry.xreplace({x: root}) == 0
                }
    return sorted(found)
