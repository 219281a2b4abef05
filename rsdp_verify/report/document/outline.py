"""A report's sections in order, and the short form for a notebook."""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify import __version__
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.model.messages import shown
from rsdp_verify.report.conclusion import CAVEAT, conclusion
from rsdp_verify.report.document.blocks import Block, Code, Heading, Line, Math, Paragraph, Table, joined
from rsdp_verify.report.document.chain_section import MEAN_BETA, chain_section, scalars
from rsdp_verify.report.document.criteria_section import criteria_sections, shown_criteria, status_of
from rsdp_verify.report.document.model_section import model_section
from rsdp_verify.report.document.notation import fits_a_cell, step_bound
from rsdp_verify.report.document.regime_section import regime_section, regime_table
from rsdp_verify.report.document.writer import Writer

LONGEST_TITLE = 200
_MOST_ROWS_IN_OVERVIEW = 12
MAIN_CONSTANTS = {"mean_beta": MEAN_BETA, "L": "L", "p0": "p_0", "eta_2": r"\eta_2"}
_SOURCES = (
    "“The paper” is Bao, Shao and Yuan, “Approximation of Invariant Measures for Regime-Switching "
    f"Diffusions”, with the preprint’s numbering. rsdp-verify {__version__} decided each statement in exact "
    "or interval arithmetic. Intervals are rounded outwards, and step sizes down."
)


def title(found: Findings) -> str:
    return shown(" ".join(found.model.name.split()), LONGEST_TITLE) or "A regime-switching diffusion"


def summary(found: Findings) -> list[Block]:
    w = Writer(found)
    return [Heading(["Summary"]), *_conclusion(w), *_verdicts(w), *_cautions(w), Paragraph([_SOURCES])]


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
    return [*blocks, *w.notation.definitions(), *_verdicts(w, with_obstacles=True), *_cautions(w)]


def _verdicts(w: Writer, with_obstacles: bool = False) -> list[Block]:
    last = "where it holds" if w.found.has_free_symbols else "proved steps"
    header: list[Line] = [
        ["criterion"],
        ["source"],
        ["status"],
        [last + ", or the obstacle" * with_obstacles],
    ]
    rows: list[list[Line]] = [
        [
            [Code(c.theorem.name)],
            _source(c),
            [status_of(c)],
            _reach(w, c) or (_obstacle(w, c) if with_obstacles else []),
        ]
        for c in shown_criteria(w.found)
    ]
    return [Table([header, *rows]), *w.notation.definitions()] if rows else []


def _conclusion(w: Writer) -> Iterator[Block]:
    yield Paragraph(joined([w.prose(sentence) for sentence in conclusion(w.found)], " "))


def _cautions(w: Writer) -> Iterator[Block]:
    is_any_refuted = any(criterion.verdict.is_refuted for criterion in shown_criteria(w.found))
    yield from (Paragraph(w.sentence(note)) for note in (*w.found.notes, *[CAVEAT] * is_any_refuted))


def _source(criterion: Criterion) -> Line:
    return [criterion.theorem.source if criterion.theorem.from_paper else "not in the paper"]


def _reach(w: Writer, criterion: Criterion) -> Line:
    verdict, threshold = criterion.verdict, criterion.threshold
    for words, condition in (("", verdict.condition), ("at least ", verdict.sufficient)):
        if condition is not None:
            return (
                [words, Math(w.notation.formula(condition))]
                if fits_a_cell(condition)
                else ["a long condition"]
            )
    if not verdict.is_proved:
        return []
    if threshold is not None and not threshold.is_formula:
        return [Math(step_bound(threshold))]
    if w.found.has_free_symbols:
        return ["at all admissible values"]
    return [] if criterion.theorem.about_scheme else ["(about the diffusion)"]


def _obstacle(w: Writer, criterion: Criterion) -> Line:
    failing = [h for h in criterion.hypotheses if h.status == criterion.status]
    return w.hypothesis(failing[0])[:-1] if failing else w.prose(criterion.verdict.reason)
