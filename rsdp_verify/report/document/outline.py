"""A report's sections in order, and the short form for a notebook."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from rsdp_verify import __version__
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.theorem import SCHEME, STAYS_IN_DOMAIN
from rsdp_verify.exact.verdict import Status
from rsdp_verify.model.messages import shown
from rsdp_verify.report import wording
from rsdp_verify.report.conclusion import conclusion, faults, notes
from rsdp_verify.report.document.blocks import (
    Block,
    Code,
    Heading,
    Items,
    Line,
    Math,
    Paragraph,
    Strong,
    Table,
    joined,
)
from rsdp_verify.report.document.chain_section import MEAN_BETA, chain_section, scalars
from rsdp_verify.report.document.criteria_section import criteria_sections, status_of
from rsdp_verify.report.document.model_section import model_section
from rsdp_verify.report.document.notation import fits_a_cell
from rsdp_verify.report.document.regime_section import regime_section, regime_table
from rsdp_verify.report.document.writer import Writer

LONGEST_TITLE = 200
_MOST_ROWS_IN_OVERVIEW = 12
MAIN_CONSTANTS = {"mean_beta": MEAN_BETA, "L": "L", "p0": "p_0", "eta_2": r"\eta_2"}
_SOURCES = (
    f"Theorems of {wording.AUTHORS} are from “Approximation of Invariant Measures for Regime-Switching "
    f"Diffusions”, with the preprint’s numbering. rsdp-verify {__version__} decided each statement in exact "
    "or interval arithmetic. Intervals are rounded outwards, and step sizes down."
)


def title(found: Findings) -> str:
    return shown(" ".join(found.model.name.split()), LONGEST_TITLE) or "A regime-switching diffusion"


def summary(found: Findings) -> list[Block]:
    w = Writer(found, for_summary=True)
    return [Heading(["Summary"]), *_conclusion(w), *_verdicts(w), Paragraph([_SOURCES])]


def derivation(found: Findings, digits: int) -> list[Block]:
    w = Writer(found, digits)
    return [*model_section(w), *regime_section(w), *chain_section(w), *criteria_sections(w)]


def overview(found: Findings) -> list[Block]:
    """The conclusion, the main constants, and a line for each criterion."""
    w = Writer(found)
    blocks = list(_conclusion(w))
    if found.regimes:
        blocks += regime_table(w, with_law=True, rows=_MOST_ROWS_IN_OVERVIEW)
    if constants := scalars(w, MAIN_CONSTANTS):
        blocks += [Paragraph(joined([[Math(constant)] for constant in constants], "; "))]
    return [*blocks, *w.notation.definitions(), *_verdicts(w)]


def _conclusion(w: Writer) -> Iterator[Block]:
    yield from (Paragraph([Strong(fault, Status.REFUTED)]) for fault in faults(w.found))
    yield from (Paragraph(w.sentence(text)) for text in (*conclusion(w.found), *notes(w.found)))
    yield from w.notation.definitions()


def _verdicts(w: Writer) -> Iterator[Block]:
    criteria = wording.shown_criteria(w.found)
    last = "where it holds" if w.found.has_free_symbols else "proved steps"
    rows: list[list[Line]] = [
        [[Code(c.theorem.name)], [c.theorem.source * c.theorem.from_paper], [status_of(c)], _reach(w, c)]
        for c in filter(wording.applies, criteria)
    ]
    if rows:
        yield Table([[["criterion"], ["source"], ["status"], [last]], *rows])
    if groups := wording.by_obstacle(criteria):
        names = (joined([[Code(c.theorem.name)] for c in group]) for group in groups)
        reasons = ([" (", status_of(c), "): ", *w.prose(wording.obstacle(c)), "."] for c, *_ in groups)
        yield Items([[*start, *end] for start, end in zip(names, reasons, strict=True)])
    yield from w.notation.definitions()
    yield from (Paragraph(w.prose(caution)) for caution in wording.cautions(w.found))


def _reach(w: Writer, criterion: Criterion) -> Line:
    condition, threshold = criterion.verdict.proved_when, criterion.threshold
    if condition is not sp.true:
        words = "at least " * (criterion.verdict.condition is None)
        return (
            [words, Math(w.notation.formula(condition))] if fits_a_cell(condition) else ["a long condition"]
        )
    if threshold is not None and not threshold.is_formula:
        proved = set(criterion.theorem.proves.get(SCHEME, ()))
        words = "fails for " if not proved else "is defined for " if proved == {STAYS_IN_DOMAIN} else ""
        return w.prose((words and "the scheme " + words) + wording.steps_text(threshold))
    if w.found.has_free_symbols:
        return ["at all admissible values"]
    return [] if criterion.subject is SCHEME else ["(about the diffusion)"]
