"""A table of what is proved for each scheme, so that a reader can choose one."""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify.analysis import analyse, in_coordinates
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.registry import theorems
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, STAYS_IN_DOMAIN
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.text.reasons import is_interrupted
from rsdp_verify.exact.workers.isolation import sharing_processes
from rsdp_verify.report import wording
from rsdp_verify.report.document.blocks import Block, Code, Heading, Line, Strong, Table, said
from rsdp_verify.report.document.writer import Writer
from rsdp_verify.schemes.registry import known_schemes, scheme_of

_REMARK = (
    "Each row is a check of its own. A smaller range may only mean that less was proved. Tamed Euler is "
    r"proved one step at a time, and projected Euler stays in its ball whatever the diffusion does."
)


def scheme_comparison(found: Findings, budget: Budget) -> list[Block]:
    """For a model without free parameters. A scheme for which no time is left has no row."""
    w, rows = Writer(found), list[list[Line]]()
    for flags, other in _checks(found, budget):
        table = other.conclusions[SCHEME]
        name = next((n for n in (ERGODIC, INVARIANT_MEASURE) if table[n].verdict.is_proved), ERGODIC)
        name = STAYS_IN_DOMAIN if table[STAYS_IN_DOMAIN].verdict.is_refuted else name
        answer, steps = table[name], Line()
        if answer.verdict.is_proved:
            steps = w.prose(wording.steps_text(answer.threshold)) if answer.threshold else ["small ones"]
        status = Strong("fault of the toolkit" if other.faults else str(answer.status), answer.status)
        by: Line = [Code(answer.by)] if answer.by else ["(cut short)"] * is_interrupted(answer.reason)
        rows.append([[Code(flags)], [Code(name)], [status], steps, by])
    header: list[Line] = [["scheme"], ["conclusion"], ["status at small steps"], ["proved steps"], ["by"]]
    return [Heading(["The schemes compared"]), Table([header, *rows]), said(_REMARK)] if rows else []


def _checks(found: Findings, budget: Budget) -> Iterator[tuple[str, Findings]]:
    """Each scheme as the user would choose it, with its findings. On a domain, one steps the logarithms."""
    schemes = [found.scheme if name == found.scheme.name else scheme_of(name) for name in known_schemes()]
    cases = [(scheme, "original") for scheme in sorted(schemes, key=lambda scheme: scheme.name != "euler")]
    cases += [] if found.model.domain.is_whole_space else [(scheme_of("backward"), "log")]
    questions = {STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC}
    names = [name for name, theorem in theorems().items() if questions.intersection(theorem.concerns(SCHEME))]
    with sharing_processes():
        for done, (scheme, coordinates) in enumerate(cases):
            options = scheme.options | ({} if coordinates == "original" else {"coordinates": coordinates})
            flags = scheme.name + "".join(f" --{option} {value}" for option, value in options.items())
            seconds = budget.remaining / (len(cases) - done)
            if (scheme, coordinates, found.delta) == (found.scheme, "original", None):
                yield flags, found
            elif seconds > 0:
                try:
                    model, _ = in_coordinates(found.model, coordinates, seconds)
                except InputError:
                    continue
                yield flags, analyse(model, scheme=scheme, criteria=names, timeout=seconds)
