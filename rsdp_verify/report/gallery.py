"""A report's plots with their captions. One that cannot be made leaves a sentence that says why."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp
from matplotlib import style
from matplotlib.figure import Figure

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.theorem import SCHEME
from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.means.density import Density
from rsdp_verify.means.result import Mean
from rsdp_verify.regions import Extent
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import Block, Heading, Line, Paragraph, Picture, Table, authored, said
from rsdp_verify.report.document.writer import Writer
from rsdp_verify.report.experiments import Experiments
from rsdp_verify.report.figures.canvas import image
from rsdp_verify.report.figures.density import density_figure
from rsdp_verify.report.figures.distance import distance_figure
from rsdp_verify.report.figures.eta import eta_figure
from rsdp_verify.report.figures.region import region_figure
from rsdp_verify.report.figures.thresholds import thresholds_figure
from rsdp_verify.report.region_forms import statement
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation.convergence.study import Convergence
from rsdp_verify.simulation.display import estimate
from rsdp_verify.simulation.ensemble import Simulation
from rsdp_verify.simulation.separation import Separation

MOST_COORDINATES = 3
_FORWARD = "The dashed curves solve the diffusion's forward equation. They are numerical, and not proved."


def gallery(found: Findings, done: Experiments | None) -> Iterator[Block | Picture]:
    """`done` is None if nothing was simulated."""
    w = Writer(found)
    yield Heading(["Plots"])
    if found.has_free_symbols:
        yield from _regions(w)
        yield said("Thresholds and simulations are plotted only when every parameter has a value.")
        return
    yield _thresholds(w, "the simulation was skipped" if done is None else done.separation)
    caption = r"The decay rate $\eta_p$, which Bao, Shao and Yuan need positive at a $p < 1$ or at $p = 2$."
    if found.eta_2 is not None:
        yield _picture(w, "η_p against p", lambda: eta_figure(found), authored(caption))
    if done is None:
        yield said("The simulation was skipped, so there is no plot of the density or of the distance.")
        return
    yield Heading(["Simulation: evidence, not proof"])
    if isinstance(done.stationary, str):
        if not isinstance(density := done.density, str):
            draw = partial(density_figure, None, w.model.state[0].name, density)
            yield _picture(w, "the stationary density", draw, [_FORWARD])
        subject = "the stationary density" if isinstance(density, str) else "the scheme's histogram"
        yield _missing(w, f"{subject} or of the distance against δ", done.stationary)
    else:
        yield from _densities(w, done.stationary, None if isinstance(done.density, str) else done.density)
        yield _distance(w, done.convergence)
    yield from _biases(w, done.biases)


def _regions(w: Writer) -> Iterator[Block | Picture]:
    """One plot for each distinct condition on the model's free parameters."""
    found, model = w.found, w.model
    symbols = tuple(map(model.to_user_symbols, model.free_symbols))
    answers: list[tuple[str, Scheme | None, Verdict]] = [
        (n, None, c.verdict) for n, c in found.criteria.items()
    ]
    for subject, table in found.conclusions.items():
        answers += [
            (name, found.scheme if subject is SCHEME else None, c.verdict) for name, c in table.items()
        ]
    alike: dict[tuple[sp.Basic, sp.Basic], list[Extent]] = {}
    for name, scheme, verdict in answers if len(symbols) <= 2 else ():
        inside, outside = map(model.to_user_symbols, (verdict.proved_when, ~verdict.possible_when))
        region = Extent(
            model=model,
            criterion=name,
            scheme=scheme,
            symbols=symbols,
            assumptions=model.assumptions,
            condition=inside,
            refuted=outside,
            complete=verdict.condition is not None,
        )
        # A conclusion that is nowhere disproved only repeats its criteria.
        is_news = not region.is_conclusion or outside is not sp.false
        if is_news and inside.free_symbols and inside.free_symbols | outside.free_symbols <= set(symbols):
            alike.setdefault((inside, outside if region.is_conclusion else sp.false), []).append(region)
    for regions in alike.values():
        caption: Line = [f"The values at which it is proved that {'; '.join(map(statement, regions))}."]
        yield _picture(
            w, f"the region of {regions[0].criterion}", partial(region_figure, regions[0]), caption
        )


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


def _densities(w: Writer, run: Simulation, density: Density | None) -> Iterator[Block | Picture]:
    state = w.model.state
    for k, symbol in enumerate(state[:MOST_COORDINATES]):

        def draw(k: int = k) -> Figure:
            return density_figure((run.samples[:, k], run.sample_regimes), state[k].name, density)

        caption = (
            f"The stationary density of ${tex.name(symbol.name)}$ by regime, as simulated: "
            rf"{run.paths:,} paths of the scheme with $\delta = {_number(run.delta)}$ at the time "
            f"$t = {_number(run.steps * run.delta)}$, by which their law had stopped changing. "
            f"All start from one point; the seed is {run.seed}." + f" {_FORWARD}" * (density is not None)
        )
        yield _picture(
            w,
            "the stationary density" + f" of coordinate {k + 1}" * (len(state) > 1),
            draw,
            authored(caption),
        )
    if len(state) > MOST_COORDINATES:
        yield said(f"These are the first {MOST_COORDINATES} of {len(state)} coordinates.")


def _biases(w: Writer, means: tuple[Mean, ...] | str) -> Iterator[Block]:
    if isinstance(means, str):
        yield Paragraph(w.sentence("The schemes' biases are not compared, because " + means))
        return
    opening = "The diffusion has the second moment {}. A scheme's bias is its own, at $δ = {}$, less that."
    yield Paragraph(w.prose(say(opening, means[0].diffusion, means[0].delta)))
    yield Table([[["Scheme"], ["Bias"], ["Found by"]], *(list(map(w.prose, _bias_row(m))) for m in means)])


def _bias_row(found: Mean) -> tuple[str, str, str]:
    label = found._method.label
    if found.bias is not None:
        return label, say("{}", found.bias), "the moment equations: proved"
    if found.simulated is None or found.diffusion is None:
        return label, "none" if found.scheme is None else "infinite", found._scheme.proved.reason
    mean, error = found.simulated
    return label, estimate(mean - float(found.diffusion), error).text, "simulation, ± one standard error"


def _distance(w: Writer, study: Convergence | str) -> Block | Picture:
    subject = "the distance against δ"
    if isinstance(study, str):
        return _missing(w, subject, study)
    opening = f"From {study.paths:,} paths, with the seed {study.seed}. "
    return _picture(w, subject, lambda: distance_figure(study), [opening, *w.prose(joined(study.notes, " "))])


def _picture(w: Writer, subject: str, draw: Callable[[], Figure], caption: Line) -> Paragraph | Picture:
    try:
        # The user's own style, which may call for TeX or for other fonts, does not apply to a report.
        with style.context("default"):
            return Picture(image(draw(), "svg"), f"A plot of {subject}", caption)
    except InputError as error:
        return _missing(w, subject, error.cause)


def _missing(w: Writer, subject: str, reason: str) -> Paragraph:
    return Paragraph(w.sentence(f"There is no plot of {subject}, because " + reason))


def _number(value: float) -> str:
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
