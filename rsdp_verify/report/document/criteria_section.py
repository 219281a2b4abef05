"""The sections that hold each criterion against the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import latex_decimal, round_down
from rsdp_verify.exact.verdict import sufficient_condition
from rsdp_verify.report.document.blocks import (
    Block,
    Code,
    Heading,
    Items,
    Line,
    Math,
    Paragraph,
    Strong,
    joined,
    said,
)
from rsdp_verify.report.document.notation import step_bound
from rsdp_verify.report.document.statements import PAPER, SHARP, remark
from rsdp_verify.report.document.surds import rationalised
from rsdp_verify.report.document.writer import Writer
from rsdp_verify.report.text import is_beside_the_point

THRESHOLD = r"\delta^{*}"


def criteria_sections(w: Writer) -> Iterator[Block]:
    parts = ((True, "The paper’s criteria", PAPER), (False, "Sharper criteria, not in the paper", SHARP))
    for from_paper, heading, opening in parts:
        if criteria := [c for c in shown_criteria(w.found) if c.theorem.from_paper == from_paper]:
            yield Heading([heading])
            yield said(opening)
            finite = [c for c in criteria if [h.name for h in c.hypotheses] == ["finite"]]
            if finite:
                names = joined([[Code(c.theorem.name), f" ({c.theorem.source})"] for c in finite])
                yield Paragraph(["These need finitely many regimes, and so do not apply: ", *names, "."])
            for criterion in criteria:
                if criterion not in finite:
                    yield from criterion_section(w, criterion)


def shown_criteria(found: Findings) -> list[Criterion]:
    return [c for c in found.criteria.values() if not is_beside_the_point(c, found)]


def status_of(criterion: Criterion) -> Strong:
    verdict = criterion.verdict
    depends = verdict.condition is not None or verdict.sufficient is not None
    return Strong("conditional" if depends else str(verdict.status), verdict.status)


def criterion_section(w: Writer, criterion: Criterion) -> Iterator[Block]:
    theorem = criterion.theorem
    source = f" ({theorem.source})" if theorem.from_paper else " (not in the paper)"
    yield Heading([Code(theorem.name), f"{source}: ", status_of(criterion)], level=2)
    if criterion.hypotheses:
        yield Items([w.hypothesis(hypothesis) for hypothesis in criterion.hypotheses])
        yield from w.notation.definitions()
    if criterion.hypotheses and (words := remark(theorem.name, w.model)):
        yield said(words)
    # The vectors come first, since the threshold is made of them.
    if vectors := w.vectors([d for d in criterion.details if isinstance(d.value, tuple)]):
        yield from [said("Here"), *vectors]
    threshold = criterion.threshold or criterion.conditional_threshold
    if threshold is not None and (equations := _threshold(w, criterion, threshold)):
        yield said("For this model," if theorem.threshold_formula is None else "The threshold is")
        yield from w.equations(equations)
    yield Paragraph(_conclusion(w, criterion, threshold))
    numbers = (d for d in criterion.details if isinstance(d.value, Quantity))
    shown = [d for d in numbers if not (d.key == "p" and w.found.has_free_symbols)]
    if shown and not criterion.verdict.is_refuted:
        yield Paragraph(["Further values: ", *joined([w.detail(detail) for detail in shown], "; "), "."])
    yield from w.notation.definitions()
    yield from (Paragraph(w.sentence(note)) for note in criterion.notes)


def _threshold(w: Writer, criterion: Criterion, threshold: Quantity) -> list[str]:
    """Each general formula, and under it its value for this model."""
    theorem, constant, equations = criterion.theorem, criterion.constant, []
    if theorem.threshold_formula is not None:
        equations.append(f"{THRESHOLD} = {_general(w, theorem.threshold_formula)}")
    if constant is not None:
        name = w.label(theorem.constant_name) or r"\text{constant}"
        if theorem.constant_formula is not None:
            equations.append(f"{name} = {_general(w, theorem.constant_formula)}")
        equations += _value(w, name, constant, theorem.constant_formula)
        is_letter = len(theorem.constant_name) == 1
        if (
            is_letter
            and not threshold.is_formula
            and threshold.exact is not None
            and _is_compound(constant.exact)
        ):
            with sp.evaluate(False):
                named = threshold.exact.xreplace({constant.exact: sp.Symbol(theorem.constant_name)})
            threshold = replace(threshold, exact=named)
    return [*equations, *_value(w, THRESHOLD, threshold, theorem.threshold_formula)]


def _is_compound(number: sp.Expr | None) -> bool:
    return number is not None and sp.count_ops(number) < 200 and sp.count_ops(rationalised(number)) > 6


def _general(w: Writer, formula: sp.Expr) -> str:
    return w.notation.formula(formula, 64).replace(r"\mathit{spread}", r"\operatorname{spread}(\xi)")


def _value(w: Writer, label: str, value: Quantity, general: sp.Expr | None) -> list[str]:
    """A long formula in the free parameters says no more than the general one does."""
    if value.is_formula:
        is_clear = general is None or sp.count_ops(value.exact) <= 45
        return [f"{label} = {w.notation.formula(value.exact)}"] if is_clear else []
    if value.upper is sp.oo and value.lower.is_finite:
        return [rf"{label} \ge {latex_decimal(round_down(value.lower, w.notation.digits))}"]
    return [w.notation.stated(label, value)]


def _conclusion(w: Writer, criterion: Criterion, threshold: Quantity | None) -> Line:
    verdict = criterion.verdict
    condition = sufficient_condition(verdict)
    if threshold is not None and threshold.condition is not None:
        condition = threshold.condition
    if verdict.is_refuted or (condition is None and not verdict.is_proved):
        is_explained = any(h.status == verdict.status for h in criterion.hypotheses)
        why = Line() if is_explained or not verdict.reason else [": ", *w.prose(verdict.reason)]
        if verdict.is_refuted:
            return ["The criterion does not apply", *why, ". That does not rule out an invariant measure."]
        return ["The criterion is neither proved nor refuted", *why, "."]
    line: Line = (
        ["So "] if condition in (None, sp.true) else ["If ", Math(w.notation.formula(condition)), ", then "]
    )
    guarantee = w.prose(criterion.theorem.guarantee)
    if not criterion.theorem.about_scheme:
        return [*line, "the diffusion has ", *guarantee, "."]
    if threshold is None:
        return [*line, "for all small steps the scheme has ", *guarantee, "."]
    steps = rf"\delta < {THRESHOLD}" if threshold.is_formula else step_bound(threshold, w.notation.digits)
    return [*line, "for every step ", Math(steps), " the scheme has ", *guarantee, "."]
