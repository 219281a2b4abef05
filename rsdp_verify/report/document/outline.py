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
from rsdp_verify.report.document.criteria_section import criteria_sections, status_of
from rsdp_verify.report.document.model_section import model_section
from rsdp_verify.report.document.notation import step_bound
from rsdp_verify.report.document.regime_section import regime_section, regime_table
from rsdp_verify.report.document.writer import Writer

LONGEST_TITLE = 200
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
    rows: list[list[Line]] = [
        [[Code(c.theorem.name)], _source(c), [status_of(c)], _steps(c)] for c in found.criteria.values()
    ]
    blocks: list[Block] = [Heading(["Summary"]), *_conclusion(w)]
    if rows:
        blocks.append(Table([[["criterion"], ["source"], ["status"], ["proved steps"]], *rows]))
    return [*blocks, *_cautions(w), Paragraph([_SOURCES])]


def derivation(found: Findings) -> list[Block]:
    w = Writer(found)
    return [*model_section(w), *regime_section(w), *chain_section(w), *criteria_sections(w)]


def overview(found: Findings) -> list[Block]:
    """The conclusion, the main constants, and a line for each criterion."""
    w = Writer(found)
    blocks = list(_conclusion(w))
    if found.regimes:
        blocks += regime_table(w, mu=None if found.model.is_countable else found.stationary)
    if constants := scalars(w, MAIN_CONSTANTS):
        blocks += [Paragraph(joined([[Math(constant)] for constant in constants], "; "))]
    rows: list[list[Line]] = [
        [[Code(c.theorem.name)], _source(c), [status_of(c)], _steps(c) or _obstacle(w, c)]
        for c in found.criteria.values()
    ]
    blocks.append(Table([[["criterion"], ["source"], ["status"], ["proved steps, or the obstacle"]], *rows]))
    return [*blocks, *w.notation.definitions(), *_cautions(w)]


def _conclusion(w: Writer) -> Iterator[Block]:
    yield Paragraph(joined([w.prose(sentence) for sentence in conclusion(w.found)], " "))


def _cautions(w: Writer) -> Iterator[Block]:
    is_any_refuted = any(criterion.verdict.is_refuted for criterion in w.found.criteria.values())
    yield from (Paragraph(w.sentence(note)) for note in (*w.found.notes, *[CAVEAT] * is_any_refuted))


def _source(criterion: Criterion) -> Line:
    return [criterion.theorem.source if criterion.theorem.from_paper else "not in the paper"]


def _steps(criterion: Criterion) -> Line:
    threshold = criterion.threshold
    if threshold is not None:
        return ["below a formula"] if threshold.is_formula else [Math(step_bound(threshold))]
    return ["(about the diffusion)"] if criterion.verdict.is_proved else []


def _obstacle(w: Writer, criterion: Criterion) -> Line:
    verdict = criterion.verdict
    failing = [h for h in criterion.hypotheses if h.status == verdict.status]
    if failing and verdict.condition is None and verdict.sufficient is None:
        return w.hypothesis(failing[0])[:-1]
    return w.outcome(verdict)
