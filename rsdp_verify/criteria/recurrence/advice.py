"""The `domain` line that a model seems to lack. This is advice, and proves nothing."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.domain import Box
from rsdp_verify.model.model import Model


def domain_advice(model: Model) -> tuple[str, ...]:
    """Where a variable's noise vanishes in every regime, and its drift does not carry it across."""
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

    zeros = {k: _zeros(model, k) for k in range(model.dimension)}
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


def _zeros(model: Model, k: int) -> list[sp.Expr]:
    """Of the linear factors of the variable's noise, and 0 if it vanishes there."""
    x, found = model.state[k], set()
    for entry in (entry for regime in model.regimes for entry in regime.diffusion[k] if entry != 0):
        parts = sp.preorder_traversal(sp.factor_terms(entry))
        lines = (part for part in parts if part.free_symbols == {x} and (part == x or part.is_Add))
        for line in lines:
            if line.is_polynomial(x) and sp.degree(line, x) <= 2:
                found |= {
                    root for root in sp.roots(line, x) if root.is_Rational and entry.xreplace({x: root}) == 0
                }
    return sorted(found)
