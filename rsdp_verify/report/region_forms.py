"""A region as text, JSON and LaTeX."""

from __future__ import annotations

from typing import Any

import sympy as sp

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.printing import condition_text, exact_text
from rsdp_verify.exact.text.typeset import latex_math
from rsdp_verify.exact.verdict import Status
from rsdp_verify.model.messages import printable
from rsdp_verify.regions import Extent
from rsdp_verify.report.json_form import FORMAT

MOST_BOXES_SHOWN = 12


def region_json(region: Extent) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "criterion": region.criterion,
        "free": [symbol.name for symbol in region.symbols],
        "assumptions": exact_text(region.assumptions),
        "condition": exact_text(region.condition),
        "complete": region.complete,
        "reason": region.reason,
        "boxes": [
            {
                "status": box.status.value,
                "ranges": {x.name: [exact_text(end) for end in ends] for x, ends in box.ranges.items()},
            }
            for box in region.boxes
        ],
    }


def region_text(region: Extent) -> str:
    name, where = region.criterion, condition_text(region.condition)
    if region.condition is sp.false:
        lines = [
            f"{name} applies nowhere: {region.reason}." if region.complete else f"{name} is proved nowhere."
        ]
    elif region.condition is sp.true:
        lines = [f"{name} applies at every value."]
    else:
        lines = [f"{name} applies {'exactly when' if region.complete else 'if'} {where}"]
    for end in sorted(_irrational_ends(region.condition), key=exact_text):
        lines.append(f"  {exact_text(end)} ∈ {Quantity.of(end).interval_text(9)}")
    if not region.complete:
        lines += [f"The answer is not complete: {region.reason}.", *_box_lines(region)]
    return "\n".join(map(printable, lines))


def _irrational_ends(condition: sp.Basic) -> set[sp.Expr]:
    sides = (side for relation in condition.atoms(sp.Rel) for side in relation.args)
    return {side for side in sides if not side.free_symbols and not side.is_Rational}


def _box_lines(region: Extent) -> list[str]:
    if len(region.boxes) > MOST_BOXES_SHOWN:
        counts = (f"{sum(box.status is status for box in region.boxes)} {status}" for status in Status)
        return [f"Boxes: {', '.join(counts)}. --json lists them, and --plot draws them."]
    lines = []
    for box in region.boxes:
        # A decided box is shown no larger than it is, and an undecided one no smaller.
        start, end = (round_down, round_up) if box.status is Status.UNDECIDED else (round_up, round_down)
        sides = (f"{x} ∈ [{start(low, 9)}, {end(high, 9)}]" for x, (low, high) in box.ranges.items())
        lines.append(f"  {box.status:<10} {', '.join(sides)}")
    return lines


def region_latex(region: Extent) -> str:
    name = rf"\text{{{region.criterion.replace('_', ' ')}}}"
    if region.condition is sp.false:
        return rf"{name} \text{{ {'applies' if region.complete else 'is proved'} nowhere}}"
    if region.condition is sp.true:
        return rf"{name} \text{{ applies at every value}}"
    arrow = r"\iff" if region.complete else r"\Longleftarrow"
    return rf"{name} {arrow} {latex_math(region.condition)}"
