"""A region as text, JSON and LaTeX."""

from __future__ import annotations

from typing import Any

import sympy as sp

from rsdp_verify.exact.logic.line import is_algebraic
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.printing import condition_text, exact_text
from rsdp_verify.exact.text.typeset import latex_math, latex_text
from rsdp_verify.exact.verdict import Status
from rsdp_verify.model.messages import printable
from rsdp_verify.regions import Extent
from rsdp_verify.report.json_form import FORMAT
from rsdp_verify.report.wording import opening, predicate

MOST_BOXES_SHOWN = 12


def region_json(region: Extent) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "criterion": region.criterion,
        "scheme": region.scheme and region.scheme.name,
        "free": [symbol.name for symbol in region.symbols],
        "assumptions": exact_text(region.assumptions),
        "condition": exact_text(region.condition),
        "refuted": exact_text(region.refuted),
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


def statement(region: Extent) -> str:
    """What is true inside the region."""
    if not region.is_conclusion:
        return f"{region.criterion} applies" + (f" to {region.scheme.label}" if region.scheme else "")
    words = predicate(region.model, region.criterion, holds=True)
    return f"{region.scheme.label} {words} for small steps" if region.scheme else f"the diffusion {words}"


def region_text(region: Extent) -> str:
    claim = opening(statement(region)) if region.is_conclusion else statement(region)
    is_open = all(box.status is Status.UNDECIDED for box in region.boxes) and not region.complete
    if is_open and region.condition is region.refuted is sp.false:
        return printable(f"At every value it is undecided whether {statement(region)}: {region.reason}.")
    if region.condition is sp.false and region.complete:
        lines = [f"{claim} at no value: {region.reason}."]
    elif region.condition is sp.false:
        lines = [f"At no value is it proved that {statement(region)}."]
    elif region.condition is sp.true:
        lines = [f"{claim} at every value."]
    else:
        lines = [f"{claim} {'exactly when' if region.complete else 'if'} {condition_text(region.condition)}"]
    refuted = sp.false if region.complete or not region.is_conclusion else region.refuted
    if refuted is not sp.false:
        lines.append(f"That is false if {condition_text(refuted)}")
    if _leaves_out_values(region):
        lines.append(f"Nothing is claimed unless {condition_text(region.assumptions)}")
    for end in sorted(_irrational_ends(region.condition) | _irrational_ends(refuted), key=exact_text):
        lines.append(f"  {exact_text(end)} ∈ {Quantity.of(end).interval_text(9)}")
    known = region.condition | refuted
    if region.is_conclusion and not region.complete and known is not sp.false and is_algebraic(known):
        lines.append("At any other value it is undecided.")
    elif not region.complete:
        lines += [f"The answer is not complete: {region.reason}.", *_box_lines(region)]
    return "\n".join(map(printable, lines))


def _leaves_out_values(region: Extent) -> bool:
    """Whether some values that the model's assumptions admit give no model."""
    own = region.model.to_user_symbols(region.model.assumptions)
    return region.is_conclusion and region.assumptions != own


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
    words = region.criterion.replace("_", " ") + (f", {region.scheme.label}" if region.scheme else "")
    name, verb = rf"\text{{{latex_text(words)}}}", "holds" if region.is_conclusion else "applies"
    if region.condition is sp.false:
        return rf"{name} \text{{ {verb if region.complete else 'is proved'} nowhere}}"
    if region.condition is sp.true:
        return rf"{name} \text{{ {verb} at every value}}"
    arrow = r"\iff" if region.complete else r"\Longleftarrow"
    scope = rf" \quad\text{{given }} {latex_math(region.assumptions)}" * _leaves_out_values(region)
    return rf"{name} {arrow} {latex_math(region.condition)}{scope}"
