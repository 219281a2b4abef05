"""A histogram of simulated states by regime, and the solution of the forward equation."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsdp_verify.means.density import Density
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
_LEVELS = [0.002, 0.25, 0.75, 0.998]
_FURTHEST_QUARTILE_RANGES = 4


def density_figure(
    sample: tuple[Floats, Integers] | None, name: str, density: Density | None = None
) -> Figure:
    """The area under a regime's curve is its share of all paths, so the curves add up to the total."""
    figure, axes = new_axes()
    if sample is not None:
        groups, window = _groups(sample[1]), _draw_sample(axes, *sample)
    else:
        assert density is not None
        groups, window = _groups(1 + np.arange(len(density.values))), _window(density.quantiles(_LEVELS))
    if density is not None:
        shown = (window[0] <= density.x) & (density.x <= window[1])
        x, values = density.x[shown], density.values[:, shown]
        # A density may be unbounded at a point, which must not flatten the rest.
        highest = np.interp(np.linspace(*window, 99), density.x, density.values.sum(axis=0))[1:-1].max()
        top = max(1.1 * highest, axes.get_ylim()[1] if sample else 0)
        axes.plot(x, values.sum(axis=0), "--", color=GREY, label="forward equation (numerical)")
        for colour, (first, last) in zip(_COLOURS, groups if len(groups) > 1 else [], strict=False):
            label = None if sample else _label(first, last)
            axes.plot(x, values[first - 1 : last].sum(axis=0), "--", color=colour, linewidth=1, label=label)
        axes.set(ylim=(0, top))
    axes.legend(frameon=False, fontsize=9)
    axes.set(ylabel="density", xlim=window)
    axes.xaxis.label.set(**as_text(name))
    return figure


def _label(first: int, last: int) -> str:
    return f"regime {first}" if first == last else f"regimes {first}–{last}"


def _draw_sample(axes: Axes, values: Floats, regimes: Integers) -> tuple[float, float]:
    """The histogram, and its window."""
    if not len(finite := values[np.isfinite(values)]):
        cannot_draw("every path diverged", "Simulate with a smaller step.")
    bins = int(np.clip(np.sqrt(len(finite)) / 3, 10, 90))
    edges = np.linspace(*_window(np.quantile(finite, _LEVELS)), bins + 1)

    def heights(chosen: Floats) -> Floats:
        result: Floats = np.histogram(chosen[np.isfinite(chosen)], edges)[0] / np.diff(edges) / len(values)
        return result

    axes.stairs(heights(values), edges, fill=True, color="#e1e4e8", label="all regimes")
    groups = _groups(regimes)
    for colour, (first, last) in zip(_COLOURS, groups if len(groups) > 1 else [], strict=False):
        chosen = values[(first <= regimes) & (regimes <= last)]
        label, share = _label(first, last), len(chosen) / len(values)
        axes.stairs(heights(chosen), edges, color=colour, linewidth=1.5, label=f"{label} ({share:.1%})")
    outside = 1 - np.mean((edges[0] <= values) & (values <= edges[-1]))
    if outside > 0:
        axes.set_title(
            f"{max(outside, 0.001):.1%} of the paths lie outside", loc="right", fontsize=8, color=GREY
        )
    return edges[0], edges[-1]


def _window(quantiles: Floats) -> tuple[float, float]:
    """Heavy tails are cut, so that the bulk stays visible."""
    low, first, third, high = quantiles
    reach = _FURTHEST_QUARTILE_RANGES * (third - first)
    if reach > 0:
        low, high = max(low, first - reach), min(high, third + reach)
    if not max(abs(low), abs(high)) < 1e150:
        cannot_draw("the paths have grown beyond any scale", "Simulate with a smaller step.")
    if not high - low > max(1e-11 * abs(high), 1e-280):
        cannot_draw("the paths all lie at one point, so there is no density", "Plot another coordinate.")
    return low, high


def _groups(regimes: Integers) -> list[tuple[int, int]]:
    """Each regime by itself, or if there are many, runs of them that hold about equally many paths."""
    lasts = visited = np.unique(regimes)
    if len(visited) > len(_COLOURS):
        lasts = np.unique(np.quantile(regimes, np.linspace(0, 1, len(_COLOURS))[1:], method="lower"))
    firsts = [visited[0], *(visited[visited > last][0] for last in lasts[:-1])]
    return [(int(first), int(last)) for first, last in zip(firsts, lasts, strict=True)]
