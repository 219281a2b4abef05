"""The proved steps on a logarithmic axis, beside the step at which simulated paths separate."""

from __future__ import annotations

import math

import sympy as sp
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.theorem import SCHEME, STAYS_IN_DOMAIN
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.report.figures.canvas import BLUE, GREY, ORANGE, RED, cannot_draw, new_axes
from rsdp_verify.report.wording import HEADINGS, steps_text

MOST_DECADES = 40
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")  # mathtext would take most of the time of a plot
_KINDS = {True: (ORANGE, HEADINGS[True]), False: (BLUE, HEADINGS[False])}


def thresholds_figure(found: Findings, observed: float | None) -> Figure:
    """The axis holds decimal logarithms, since a threshold can lie far below the least float."""
    if found.has_free_symbols:
        cannot_draw("a parameter is free", "Give each one a value.")
    proving = (c for c in found.criteria.values() if {*c.theorem.proves.get(SCHEME, ())} - {STAYS_IN_DOMAIN})
    proved = [(c, c.threshold) for c in proving if c.threshold is not None]
    if not proved:
        cannot_draw("no criterion proves a step size for this model", "See what the check says of each.")
    ends = [_logarithm(threshold.lower) for _, threshold in proved]
    seen = [] if observed is None else [math.log10(observed)]
    asked = [] if found.delta is None else [_logarithm(found.delta.value.lower)]
    finite = [end for end in ends + seen + asked if abs(end) < 1e15] or [0.0]
    left = math.floor(min(end for end in finite if end > max(finite) - MOST_DECADES)) - 1
    right = max(finite) + max(0.5, (max(finite) - left) / 15)

    figure, axes = new_axes(1.35 + 0.36 * len(proved))
    for row, ((criterion, threshold), end) in enumerate(zip(proved, ends, strict=True)):
        colour = _KINDS[criterion.theorem.from_paper][0]
        if end > left:
            axes.barh(row, min(end, right) - left, left=left, height=0.58, color=colour)
        else:
            axes.annotate(
                "◀ far off the scale",
                (left, row),
                (3, 0),
                textcoords="offset points",
                va="center",
                color=GREY,
            )
        place = axes.get_yaxis_transform()
        axes.text(1.02, row, steps_text(threshold), transform=place, va="center", usetex=False)
    kinds = dict.fromkeys(_KINDS[criterion.theorem.from_paper] for criterion, _ in proved)
    legend = [Patch(color=colour, label=label) for colour, label in kinds]
    lines = [
        axes.axvline(x, color=RED, linestyle="--", label=f"simulated paths separate: δ ≈ {observed:.3g}")
        for x in seen
    ]
    lines += [axes.axvline(x, color="black", linestyle=":", label="the step asked for") for x in asked]
    figure.legend(
        handles=[*legend, *lines],
        loc="outside upper center",
        ncols=2 if len(legend) + len(lines) > 3 else 3,
        frameon=False,
        fontsize=9,
    )
    names = [c.theorem.name + f" ({c.theorem.source})" * c.theorem.from_paper for c, _ in proved]
    axes.set_yticks(range(len(proved)), names, usetex=False)
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(left, right), ylim=(len(proved) - 0.4, -0.6), axisbelow=True)
    axes.set_xlabel(f"step size δ of {found.scheme.label}", parse_math=False, usetex=False)
    axes.xaxis.set_major_locator(MaxNLocator(6 if left > -1000 else 2, integer=True))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda power, _: "10" + str(round(power)).translate(_RAISED))
    )
    axes.grid(axis="x", color="#e3e6ea")
    return figure


def _logarithm(number: sp.Number) -> float:
    with precision(64):
        return math.inf if number is sp.oo else float(to_ball(number).log_base(10).mid())
