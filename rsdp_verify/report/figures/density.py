"""A histogram of simulated states, by regime."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from rsdp_verify.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    as_text,
    cannot_draw,
    new_axes,
)
from rsdp_verify.simulation.floats import Floats, Integers

_COLOURS = (RED, BLUE, GREEN, ORANGE, PINK, SKY)
_TAIL = 0.002
_FURTHEST_QUARTILE_RANGES = 4


def density_figure(values: Floats, regimes: Integers, name: str) -> Figure:
    """The area under a regime's curve is its share of all paths, so the curves add up to the total."""
    edges = _edges(values[np.isfinite(values)])
    figure, axes = new_axes()

    def heights(chosen: Floats) -> Floats:
        result: Floats = np.histogram(chosen[np.isfinite(chosen)], edges)[0] / np.diff(edges) / len(values)
        return result

    axes.stairs(heights(values), edges, fill=True, color="#e1e4e8", label="all regimes")
    groups = _groups(regimes)
    for colour, (first, last) in zip(_COLOURS, groups if len(groups) > 1 else [], strict=False):
        chosen = values[(first <= regimes) & (regimes <= last)]
        label = f"regime {first}" if first == last else f"regimes {first}–{last}"
        share = len(chosen) / len(values)
        axes.stairs(heights(chosen), edges, color=colour, linewidth=1.5, label=f"{label} ({share:.1%})")
    outside = 1 - np.mean((edges[0] <= values) & (values <= edges[-1]))
    if outside > 0:
        axes.set_title(
            f"{max(outside, 0.001):.1%} of the paths lie outside", loc="right", fontsize=8, color=GREY
        )
    axes.legend(frameon=False, fontsize=9)
    axes.set(ylabel="density", xlim=(edges[0], edges[-1]))
    axes.xaxis.label.set(**as_text(name))
    return figure


def _edges(values: Floats) -> Floats:
    """Heavy tails are cut, so that the bulk stays visible."""
    if not len(values):
        cannot_draw("every path diverged", "Simulate with a smaller step.")
    low, first, third, high = np.quantile(values, [_TAIL, 0.25, 0.75, 1 - _TAIL])
    reach = _FURTHEST_QUARTILE_RANGES * (third - first)
    if reach > 0:
        low, high = max(low, first - reach), min(high, third + reach)
    if not max(abs(low), abs(high)) < 1e150:
        cannot_draw("the paths have grown beyond any scale", "Simulate with a smaller step.")
    if not high - low > max(1e-11 * abs(high), 1e-280):
        cannot_draw("the paths all lie at one point, so there is no density", "Plot another coordinate.")
    return np.linspace(low, high, int(np.clip(np.sqrt(len(values)) / 3, 10, 90)) + 1)


def _groups(regimes: Integers) -> list[tuple[int, int]]:
    """Each regime by itself, or if there are many, runs of them that hold about equally many paths."""
    lasts = visited = np.unique(regimes)
    if len(visited) > len(_COLOURS):
        lasts = np.unique(np.quantile(regimes, np.linspace(0, 1, len(_COLOURS))[1:], method="lower"))
    firsts = [visited[0], *(visited[visited > last][0] for last in lasts[:-1])]
    return [(int(first), int(last)) for first, last in zip(firsts, lasts, strict=True)]
