"""Findings for the terminal: the conclusion, then the constants, then each criterion."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Theorem
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.printing import condition_text, short_text
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.messages import counted, printable, shown
from rsdp_verify.report.conclusion import CAVEAT, conclusion, steps_text

WIDTH = 110
MOST_ROWS = 12
LONGEST_FORMULA = 300
SCALARS = {
    "mean_beta": "Σμβ",
    "L": "L",
    "p0": "p₀",
    "p": "p",
    "eta_p": "η_p",
    "eta_2": "η₂",
    "lambda_0": "λ₀",
}


def findings_text(found: Findings) -> str:
    paper = [c for c in found.criteria.values() if c.theorem.from_paper and not is_beside_the_point(c, found)]
    sharp = [c for c in found.criteria.values() if not c.theorem.from_paper]
    sections = [
        [_title(found)],
        _wrapped(conclusion(found)),
        _section("Constants", [*_regime_table(found), *_constants(found)]),
        _section("The paper's criteria", [line for c in paper for line in criterion_lines(c, found)]),
        _section(
            "Sharper criteria, not in the paper", [line for c in sharp for line in criterion_lines(c, found)]
        ),
        _wrapped([*found.notes, *([CAVEAT] if any(c.verdict.is_refuted for c in paper + sharp) else [])]),
    ]
    return "\n\n".join("\n".join(printable(line).rstrip() for line in lines) for lines in sections if lines)


def is_beside_the_point(criterion: Criterion, found: Findings) -> bool:
    """Theorem 5.1 for a finite model, unless nothing else was asked for."""
    return criterion.theorem.name == "partition" and not found.model.is_countable and len(found.criteria) > 1


def _wrapped(sentences: Iterable[str]) -> list[str]:
    return [
        line
        for s in sentences
        for line in textwrap.wrap(
            s, WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    ]


def _section(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f"  {line}" for line in lines)] if lines else []


def _title(found: Findings) -> str:
    model = found.model
    size = "countably many regimes" if model.is_countable else counted(len(model.regimes), "regime")
    settings = [f"{name} = {shown(value)}" for name, value in list(model.parameters.items())[:MOST_ROWS]]
    settings += [f"{symbol} free" for symbol in model.free_symbols]
    facts = ", ".join([size, f"dimension {model.dimension}", *settings])
    return f"{model.name}: {facts}" if model.name else facts


def _cell(value: Quantity | None, longest: int = 24) -> str:
    if value is None:
        return "none"
    if value.is_formula:
        return short_text(value.exact, 60) or "(see --json)"
    return short_text(value.exact, longest) or value.interval_text()


def _beta_cell(regime: RegimeFindings) -> str:
    if regime.beta is not regime.bounds.beta and regime.beta != regime.bounds.beta:
        return f"{_cell(regime.beta)} (stated; sharp: {_cell(regime.bounds.beta)})"
    unattained = regime.beta_attained is False and (regime.beta.is_formula or regime.beta.is_bounded)
    return _cell(regime.beta) + (" (not attained)" if unattained else "")


def _c0_cell(regime: RegimeFindings) -> str:
    at = regime.bounds.c0_beta
    return _cell(regime.bounds.c0) + ("" if at is None else f" at β = {_cell(at)}")


def _regime_table(found: Findings) -> list[str]:
    regimes = found.regimes[:MOST_ROWS]
    columns = {
        "regime": [
            ("otherwise" if i > 1 else "all") if rule.when is sp.true else condition_text(rule.when)
            for i, rule in enumerate(found.model.regimes, start=1)
        ]
        if found.model.is_countable
        else [str(i) for i in range(1, len(regimes) + 1)],
        "β": [_beta_cell(regime) for regime in regimes],
        "c₀": [_c0_cell(regime) for regime in regimes],
        "ℓ": [_cell(regime.bounds.drift_lipschitz) for regime in regimes],
    }
    for heading, vector in (("μ", found.stationary), ("ξ at p", found.xi_p), ("ξ at 2", found.xi_2)):
        cells = [_cell(entry) for entry in (vector or ())[:MOST_ROWS]]
        if cells and not found.model.is_countable and "(see --json)" not in cells:
            columns[heading] = cells
    lines = table([list(columns), *zip(*columns.values(), strict=False)]) if regimes else []
    if len(found.regimes) > MOST_ROWS:
        lines.append(f"… and {len(found.regimes) - MOST_ROWS} more regimes; --json has them all")
    methods: dict[str, list[str]] = {}
    for label, regime in zip(columns["regime"], regimes, strict=False):
        methods.setdefault(regime.bounds.method, []).append(label)
    for method, labels in methods.items():
        lines += _wrapped([f"method{'' if len(methods) == 1 else ' in ' + ', '.join(labels)}: {method}"])
    return lines


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


def _stated(label: str, value: Quantity, digits: int = 6) -> str:
    condition = "" if value.condition is None else f"   if {condition_text(value.condition)}"
    if value.is_formula and short_text(value.exact) == label:
        return f"{label} is free{condition.replace('   if', ', with', 1)}"
    if value.is_formula and short_text(value.exact, LONGEST_FORMULA) is None:
        return f"{label}: a long formula; see --json{condition}"
    return value.stated(label, digits) + condition


def _detail(detail: Detail) -> str:
    if isinstance(detail.value, Quantity):
        if detail.value.is_formula or short_text(detail.value.exact, 24):
            return _stated(detail.label, detail.value)
        return f"{detail.label} ∈ {detail.value.interval_text()}"
    entries = [_cell(entry) for entry in detail.value[:MOST_ROWS]]
    return f"{detail.label} = ({', '.join(entries)}{', …' if len(detail.value) > MOST_ROWS else ''})"


def _constants(found: Findings) -> list[str]:
    values = {label: getattr(found, key) for key, label in SCALARS.items()}
    lines = [_stated(label, value) for label, value in values.items() if value is not None]
    if found.has_free_symbols and found.beta_max and found.q0:
        lines += [_stated("beta_0", found.beta_max), _stated("q_0", found.q0), "spread = max ξ / min ξ"]
        roots = (v.exact.atoms(largest_root) for v in values.values() if v and v.exact is not None)
        if any(roots):
            lines.append("largest_root(1, a, b, …) is the largest real root of tᴺ + a·tᴺ⁻¹ + b·tᴺ⁻² + …")
    return [*lines, *map(_detail, found.details), *(_hypothesis(fact) for fact in found.facts)]


def _outcome(verdict: Verdict) -> str:
    if verdict.condition is not None:
        return f"holds iff {condition_text(verdict.condition)}"
    if verdict.sufficient is not None:
        return f"holds if {condition_text(verdict.sufficient)}"
    word = "holds" if verdict.is_proved else "fails" if verdict.is_refuted else "is undecided"
    return f"{word}: {verdict.reason}" if verdict.reason else word


def _hypothesis(hypothesis: Hypothesis) -> str:
    return f"“{hypothesis.statement}” {_outcome(hypothesis.verdict)}"


def criterion_lines(criterion: Criterion, found: Findings) -> list[str]:
    theorem, verdict = criterion.theorem, criterion.verdict
    lines = []
    threshold = criterion.threshold or criterion.conditional_threshold
    if verdict.condition is not None or verdict.sufficient is not None:
        lines.append(_outcome(verdict))
    elif not verdict.is_proved:
        failing = [h for h in criterion.hypotheses if h.status == verdict.status]
        # A hypothesis with an exact condition is not what leaves the criterion undecided.
        failing.sort(key=lambda h: h.verdict.condition is not None)
        lines.append(_hypothesis(failing[0]) if failing else verdict.reason)
    if threshold is not None:
        lines += _threshold(criterion, threshold)
    elif verdict.is_proved:
        subject = "for small steps the scheme" if theorem.about_scheme else "the diffusion"
        lines.append(f"{subject} has {theorem.guarantee}")
    if threshold is not None and criterion.constant is not None:
        lines.append(_constant(theorem, criterion.constant))
    if not verdict.is_refuted or theorem.name == "partition":
        lines += [_detail(detail) for detail in criterion.details if detail.value is not found.p]
    lines += criterion.notes
    status = "depends" if verdict.condition is not None else str(verdict.status)
    head = f"{theorem.name:<17}{status:<10}"
    if theorem.from_paper:
        lines = [f"{theorem.source}: {lines[0]}", *lines[1:]] if lines else [theorem.source]
    return [(head if k == 0 else " " * len(head)) + line for k, line in enumerate(lines)]


def _constant(theorem: Theorem, constant: Quantity) -> str:
    name = theorem.constant_name or "constant"
    if constant.is_formula and theorem.constant_formula is not None and not short_text(constant.exact, 90):
        return f"{name} = {theorem.constant_formula}"
    return _stated(name, constant)


def _threshold(criterion: Criterion, threshold: Quantity) -> list[str]:
    if not threshold.is_formula:
        form = short_text(threshold.exact, 24)
        steps = steps_text(threshold)
        exactly = f" (exactly {form})" if form and form != "∞" and not steps.endswith(f" {form}") else ""
        return [f"{steps}{exactly}: {criterion.theorem.guarantee}"]
    general = criterion.theorem.threshold_formula
    form = (short_text(threshold.exact, 90 if general is not None else LONGEST_FORMULA)) or (
        "" if general is None else str(general)
    )
    return [f"δ < {form or 'a long formula; see --json'}"]
