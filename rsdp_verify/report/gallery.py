"""A report's plots with their captions. One that cannot be made leaves a sentence that says why."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib import style
from matplotlib.figure import Figure

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.exact.verdict import sufficient_condition
from rsdp_verify.regions import Extent
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import (
    Block,
    Code,
    Heading,
    Line,
    Paragraph,
    Picture,
    authored,
    joined,
    said,
)
from rsdp_verify.report.document.writer import Writer
from rsdp_verify.report.experiments import Experiments
from rsdp_verify.report.figures.canvas import image
from rsdp_verify.report.figures.density import density_figure
from rsdp_verify.report.figures.distance import distance_figure
from rsdp_verify.report.figures.eta import eta_figure
from rsdp_verify.report.figures.region import region_figure
from rsdp_verify.report.figures.thresholds import thresholds_figure
from rsdp_verify.simulation.convergence.study import Convergence
from rsdp_verify.simulation.ensemble import Simulation
from rsdp_verify.simulation.separation import Separation

MOST_COORDINATES = 3


def gallery(found: Findings, done: Experiments | None) -> Iterator[Block | Picture]:
    """`done` is None if nothing was simulated."""
    w = Writer(found)
    yield Heading(["Plots"])
    if found.has_free_symbols:
        yield from _regions(w)
        yield said("Thresholds and simulations are plotted only when every parameter has a value.")
        return
    yield _thresholds(w, "the simulation was skipped" if done is None else done.separation)
    caption = (
        r"The decay rate $\eta_p$ of the paper’s Lemma 2.1. Theorem 3.1 needs it positive at some $p < 1$, "
        "and Theorem 3.3 at $p = 2$."
    )
    if not found.model.is_countable:
        yield _picture(w, "η_p against p", lambda: eta_figure(found), authored(caption))
    if done is None:
        yield said("The simulation was skipped, so there is no plot of the density or of the distance.")
        return
    yield Heading(["Simulation: evidence, not proof"])
    if isinstance(done.stationary, str):
        yield _missing(w, "the stationary density or of the distance against δ", done.stationary)
        return
    yield from _densities(w, done.stationary)
    yield _distance(w, done.convergence)


def _regions(w: Writer) -> Iterator[Block | Picture]:
    """One plot for each distinct condition on the model's free parameters."""
    model, drawn = w.model, set()
    symbols = tuple(map(model.to_user_symbols, model.free_symbols))
    for name, criterion in w.found.criteria.items() if len(symbols) <= 2 else ():
        condition = sufficient_condition(criterion.verdict)
        if condition is None or condition in drawn:
            continue
        drawn.add(condition)
        region = Extent(
            model=model,
            criterion=name,
            symbols=symbols,
            assumptions=model.assumptions,
            condition=model.to_user_symbols(condition),
            complete=criterion.verdict.condition is not None,
        )
        if not region.condition.free_symbols <= set(symbols):
            continue
        same = [
            key
            for key, c in w.found.criteria.items()
            if condition in (c.verdict.condition, c.verdict.sufficient)
        ]
        caption: Line = [
            "The values at which the hypotheses are proved, for ",
            *joined([[Code(key)] for key in same]),
            ".",
        ]
        yield _picture(w, f"the region of {name}", partial(region_figure, region), caption)


def _thresholds(w: Writer, search: Separation | str) -> Block | Picture:
    step = None if isinstance(search, str) else search.step
    if isinstance(search, str):
        seen = "No observed limit is drawn, as its simulation was skipped or gave no result."
    elif step is None:
        seen = "Simulation found no step at which nearby paths turn from contracting to separating."
    else:
        seen = (
            rf"In simulation, nearby paths under one noise begin to separate at "
            rf"$\delta \approx {_number(step)}$. That is evidence, not proof."
        )
    caption = f"Each bar covers the steps that a criterion proves. {seen}"
    block = _picture(w, "the thresholds", lambda: thresholds_figure(w.found, step), authored(caption))
    return Paragraph([*block.line, *authored(f" {seen}")]) if step and isinstance(block, Paragraph) else block


def _densities(w: Writer, run: Simulation) -> Iterator[Block | Picture]:
    state = w.model.state
    for k, symbol in enumerate(state[:MOST_COORDINATES]):

        def draw(k: int = k) -> Figure:
            return density_figure(run.samples[:, k], run.sample_regimes, state[k].name)

        caption = (
            f"The stationary density of ${tex.name(symbol.name)}$ by regime, as simulated: "
            rf"{run.paths:,} paths of the scheme with $\delta = {_number(run.delta)}$ at the time "
            f"$t = {_number(run.steps * run.delta)}$, by which their law had stopped changing. "
            f"All start at 1 in regime 1; the seed is {run.seed}."
        )
        yield _picture(
            w,
            "the stationary density" + f" of coordinate {k + 1}" * (len(state) > 1),
            draw,
            authored(caption),
        )
    if len(state) > MOST_COORDINATES:
        yield said(f"These are the first {MOST_COORDINATES} of {len(state)} coordinates.")


def _distance(w: Writer, study: Convergence | str) -> Block | Picture:
    subject = "the distance against δ"
    if isinstance(study, str):
        return _missing(w, subject, study)
    opening = f"From {study.paths:,} paths, with the seed {study.seed}. "
    notes = " ".join(study.notes).replace(", as given", "")
    return _picture(w, subject, lambda: distance_figure(study), [opening, *w.prose(notes)])


def _picture(w: Writer, subject: str, draw: Callable[[], Figure], caption: Line) -> Paragraph | Picture:
    try:
        # The user's own style, which may call for TeX or for other fonts, does not apply to a report.
        with style.context("default"):
            return Picture(image(draw(), "svg"), f"A plot of {subject}", caption)
    except InputError as error:
        return _missing(w, subject, error.cause)


def _missing(w: Writer, subject: str, reason: str) -> Paragraph:
    return Paragraph(w.sentence(f"There is no plot of {subject}, because {reason}"))


def _number(value: float) -> str:
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
