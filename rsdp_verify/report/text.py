"""Findings for the terminal: the conclusion, then the constants, then each criterion."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion, Detail
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.criteria.theorem import SCHEME, Theorem
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.printing import exact_text, short_text
from rsdp_verify.model.messages import printable, shown, wrapped
from rsdp_verify.report import wording
from rsdp_verify.report.conclusion import conclusion, faults, notes

WIDTH = 110
MOST_ROWS = 12
LONGEST_FORMULA = 300
NAME_WIDTH, STATUS_WIDTH = 17, 10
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
    criteria = wording.shown_criteria(found)
    applying = [c for c in criteria if wording.applies(c)]
    contracts = found.mean_beta is None or found.mean_beta.compare(0) != 1
    # The eigenpairs serve only criteria that need Σμβ < 0.
    tidy = found if contracts else replace(found, eta_p=None, xi_p=None, eta_2=None, xi_2=None, lambda_0=None)
    sections = [
        _wrapped(faults(found)),
        [_title(found)],
        _wrapped([*conclusion(found), *notes(found)]),
        _section("Constants", [*_regime_table(tidy), *_wrapped(_constants(tidy))]),
        *(
            _section(
                heading,
                [line for c in applying if c.theorem.from_paper == key for line in criterion_lines(found, c)],
            )
            for key, heading in wording.HEADINGS.items()
        ),
        _section(
            "Criteria that are not proved",
            [line for group in wording.by_obstacle(criteria) for line in criterion_lines(found, *group)],
        ),
        _wrapped(wording.cautions(found)),
    ]
    return "\n\n".join("\n".join(printable(line).rstrip() for line in lines) for lines in sections if lines)


def _wrapped(sentences: Iterable[str], indent: int = 2) -> list[str]:
    return [line for sentence in sentences for line in wrapped(sentence, WIDTH - 2, rest=" " * indent)]


def _section(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f"  {line}" for line in lines)] if lines else []


def _title(found: Findings) -> str:
    model = found.model
    settings = [f"{name} = {shown(value)}" for name, value in list(model.parameters.items())[:MOST_ROWS]]
    settings += [f"{symbol} free" for symbol in model.free_symbols]
    facts = ", ".join([model.chain.extent, f"dimension {model.dimension}", *model.domain.texts(), *settings])
    return f"{model.name}: {facts}" if model.name else facts


def _cell(value: Quantity | None, longest: int = 24) -> str:
    if value is None:
        return "none"
    sign = wording.BOUND_SIGNS.get(value.mark, "")
    if value.is_formula:
        return sign + form if (form := short_text(value.exact, 60)) else "(see --json)"
    return sign + (short_text(value.exact, longest) or value.interval_text())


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
        "regime": [case.label for case in found.model.cases[:MOST_ROWS]],
        "β": [_beta_cell(regime) for regime in regimes],
        "c₀": [_c0_cell(regime) for regime in regimes],
        "ℓ": [_cell(regime.bounds.drift_lipschitz) for regime in regimes],
    }
    provisos = [
        f"in regime {label}, this is {name}{wording.proviso(value)}"
        for label, regime in zip(columns["regime"], regimes, strict=False)
        for name, value in (("β", regime.bounds.beta), ("ℓ", regime.bounds.drift_lipschitz))
        if value.condition is not None
    ]
    for heading, vector in (("μ", found.whole_law), ("ξ at p", found.xi_p), ("ξ at 2", found.xi_2)):
        cells = [_cell(entry) for entry in (vector or ())[:MOST_ROWS]]
        if cells and "(see --json)" not in cells:
            columns[heading] = cells
            provisos += [
                f"this is {heading}{proviso}" for proviso in [wording.proviso(*vector or ())] if proviso
            ]
    lines = table([list(columns), *zip(*columns.values(), strict=False)]) if regimes else []
    if len(found.regimes) > MOST_ROWS:
        lines.append(f"… and {len(found.regimes) - MOST_ROWS} more regimes; --json has them all")
    lines += _wrapped(provisos)
    methods: dict[str, list[str]] = {}
    for label, regime in zip(columns["regime"], regimes, strict=False):
        methods.setdefault(regime.bounds.method, []).append(label)
    for method, labels in methods.items():
        lines += _wrapped([f"method{'' if len(methods) == 1 else ' in ' + ', '.join(labels)}: {method}"])
    return lines


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


def _stated(label: str, value: Quantity) -> str:
    condition = wording.proviso(value)
    if value.is_formula and short_text(value.exact) == label:
        return f"{label} is free{condition.replace(' if', ', with', 1)}"
    if value.is_formula and short_text(value.exact, LONGEST_FORMULA) is None:
        return f"{label}: a long formula; see --json{condition}"
    return value.stated(label)


def _detail(detail: Detail) -> str:
    if isinstance(detail.value, Quantity):
        is_short = detail.value.is_formula or short_text(detail.value.exact, 24)
        return _stated(detail.label, detail.value if is_short else replace(detail.value, exact=None))
    if isinstance(detail.value, str):
        return f"{detail.label}: {detail.value}"
    if not isinstance(detail.value, tuple):
        return f"{detail.label} = {exact_text(sp.sympify(detail.value, strict=True))}"
    entries = [_cell(entry) for entry in detail.value[:MOST_ROWS]]
    entries += ["…"] * (len(detail.value) > MOST_ROWS)
    return f"{detail.label} = ({', '.join(entries)}){wording.proviso(*detail.value)}"


def _constants(found: Findings) -> list[str]:
    values = {label: getattr(found, key) for key, label in SCALARS.items()}
    lines = [_stated(label, value) for label, value in values.items() if value is not None]
    if found.has_free_symbols and found.beta_max and found.q0:
        lines += [_stated("beta_0", found.beta_max), _stated("q_0", found.q0), "spread = max ξ / min ξ"]
        roots = (v.exact.atoms(largest_root) for v in values.values() if v and v.exact is not None)
        if any(roots):
            lines.append("largest_root(1, a, b, …) is the largest real root of tᴺ + a·tᴺ⁻¹ + b·tᴺ⁻² + …")
    return [*lines, *map(_detail, found.details), *map(wording.hypothesis_text, found.facts)]


def criterion_lines(found: Findings, *group: Criterion) -> list[str]:
    """One criterion, or several that fail for the same reason."""
    first, verdict = group[0], group[0].verdict
    lines = _result(found, first) if wording.applies(first) else [wording.obstacle(first)]
    if len(group) == 1 and first.theorem.source:
        lines[0] = f"{first.theorem.source}: {lines[0]}"
    details = (d for c in group for d in c.details if not verdict.is_refuted or isinstance(d.value, tuple))
    lines += dict.fromkeys(
        [*(_detail(d) for d in details if d.value is not found.p), *(n for c in group for n in c.notes)]
    )
    names = ", ".join(criterion.theorem.name for criterion in group)
    status = "depends" if verdict.condition is not None else str(verdict.status)
    above, name = ([names], "") if len(names) >= NAME_WIDTH else ([], names)
    head = f"{name:<{NAME_WIDTH}}{status:<{STATUS_WIDTH}}"
    lines = [head + lines[0], *(" " * len(head) + line for line in lines[1:])]
    return [*_wrapped(above), *_wrapped(lines, len(head) + 2)]


def _result(found: Findings, criterion: Criterion) -> list[str]:
    theorem, threshold = criterion.theorem, criterion.threshold or criterion.conditional_threshold
    lines = [] if criterion.verdict.is_proved else [wording.outcome(criterion.verdict)]
    if threshold is None:
        steps = "for small steps " * (criterion.subject is SCHEME)
        return lines or [f"{steps}{wording.subject_of(found, criterion)} has {theorem.guarantee}"]
    lines.append(_threshold(theorem, threshold if criterion.verdict.is_proved else threshold.bare))
    return lines if criterion.constant is None else [*lines, _constant(theorem, criterion.constant)]


def _constant(theorem: Theorem, constant: Quantity) -> str:
    name = theorem.constant_name or "constant"
    if constant.is_formula and theorem.constant_formula is not None and not short_text(constant.exact, 90):
        return f"{name} = {theorem.constant_formula}"
    return _stated(name, constant)


def _threshold(theorem: Theorem, threshold: Quantity) -> str:
    if not threshold.is_formula:
        form, steps = short_text(threshold.exact, 24), wording.steps_text(threshold)
        exactly = f" (exactly {form})" if form and form != "∞" and not steps.endswith(f" {form}") else ""
        return f"{steps}{exactly}: {theorem.guarantee}"
    general = theorem.threshold_formula
    form = short_text(threshold.exact, LONGEST_FORMULA if general is None else 90)
    return f"δ < {form or ('a long formula; see --json' if general is None else general)}"
