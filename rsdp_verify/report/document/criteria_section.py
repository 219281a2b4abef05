"""The sections that hold each criterion against the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.theorem import SCHEME
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import latex_decimal, round_down
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.report import wording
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
from rsdp_verify.report.document.notation import rationalised
from rsdp_verify.report.document.writer import Writer

THRESHOLD = r"\delta^{*}"
_PAPER_NOTATION = (
    r"In the formulas, $\operatorname{spread}(\xi) = \max_i \xi_i / \min_i \xi_i$, for the vector that the "
    r"theorem uses. The distance $W_p$ has the cost $(|x - y| + 1_{\{i \ne j\}})^p$, with no root."
)


def criteria_sections(w: Writer) -> Iterator[Block]:
    """A criterion that was not worked through has no section: the summary says why."""
    worked = [c for c in wording.shown_criteria(w.found) if wording.applies(c) or c.hypotheses[1:]]
    for from_paper, heading in wording.HEADINGS.items():
        if criteria := [c for c in worked if c.theorem.from_paper == from_paper]:
            yield Heading([heading])
            yield from [said(_PAPER_NOTATION)] * from_paper
            for criterion in criteria:
                yield from criterion_section(w, criterion)


def status_of(criterion: Criterion) -> Strong:
    depends = wording.applies(criterion) and not criterion.verdict.is_proved
    return Strong("conditional" if depends else str(criterion.status), criterion.status)


def criterion_section(w: Writer, criterion: Criterion) -> Iterator[Block]:
    theorem = criterion.theorem
    source = [" (", *w.prose(theorem.source), ")"] if theorem.source else []
    yield Heading([Code(theorem.name), *source, ": ", status_of(criterion)], level=2)
    if criterion.hypotheses:
        yield Items([w.hypothesis(hypothesis) for hypothesis in criterion.hypotheses])
    if theorem.remark and (wording.applies(criterion) or criterion.hypotheses[1:]):
        yield Paragraph(w.prose(theorem.remark))
    yield from w.notation.definitions()
    # Functions and vectors come first, since the threshold is made of them.
    functions = [d for d in criterion.details if isinstance(d.value, sp.Basic | sp.MatrixBase)]
    if given := [
        *w.functions(functions),
        *w.vectors([d for d in criterion.details if isinstance(d.value, tuple)]),
    ]:
        yield from [said("Here"), *given]
    threshold = criterion.threshold or criterion.conditional_threshold
    if threshold is not None and (equations := _threshold(w, criterion, threshold)):
        yield said("For this model," if theorem.threshold_formula is None else "The threshold is")
        yield from w.equations(equations)
    yield Paragraph(_conclusion(w, criterion, threshold))
    shown = [d for d in criterion.details if isinstance(d.value, Quantity | str)]
    shown = [d for d in shown if not (d.value is w.found.p and w.found.has_free_symbols)]
    if shown and not criterion.verdict.is_refuted:
        yield Paragraph(["Further values: ", *joined([w.detail(detail) for detail in shown], "; "), "."])
    yield from (Paragraph(w.sentence(note)) for note in criterion.notes)
    yield from w.notation.definitions()


def _threshold(w: Writer, criterion: Criterion, threshold: Quantity) -> list[str]:
    """Each general formula, and under it its value for this model."""
    theorem, constant, equations = criterion.theorem, criterion.constant, []
    if theorem.threshold_formula is not None:
        equations.append(f"{THRESHOLD} = {_general(w, theorem.threshold_formula)}")
    if constant is not None:
        name = w.label(say("${}$", theorem.constant_name)) or r"\text{constant}"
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
    theorem, verdict = criterion.theorem, criterion.verdict
    if not wording.applies(criterion):
        is_explained = any(h.status == verdict.status for h in criterion.hypotheses)
        why = Line() if is_explained or not verdict.reason else [": ", *w.prose(verdict.reason)]
        if verdict.is_refuted:
            return ["The criterion does not apply", *why, ". That does not rule out its conclusion."]
        return ["The criterion is neither proved nor refuted", *why, "."]
    condition = (
        verdict.proved_when if threshold is None or threshold.condition is None else threshold.condition
    )
    line: Line = ["So "] if condition is sp.true else ["If ", Math(w.notation.formula(condition)), ", then "]
    if threshold is not None:
        steps = (
            say("$δ < δ^*$")
            if threshold.is_formula
            else wording.steps_text(threshold.bare, w.notation.digits)
        )
        line += ["for every step ", *w.prose(steps), ", "]
    elif criterion.subject is SCHEME:
        line += ["for all small steps, "]
    return [
        *line,
        *w.prose(wording.subject_of(w.found, criterion)),
        " has ",
        *w.prose(theorem.guarantee),
        ".",
    ]
