"""Where a criterion applies, in one or two parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy as sp
from flint import arb
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from rsdp_verify.errors import InputError
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.evaluation import holds_at
from rsdp_verify.exact.logic.points import holds_over
from rsdp_verify.model.language.names import require_parameter
from rsdp_verify.model.language.values import as_list, exact_number
from rsdp_verify.model.parameters import parameter_symbol
from rsdp_verify.regions import Extent
from rsdp_verify.report.figures.canvas import BLUE, as_text, cannot_draw, new_axes
from rsdp_verify.report.figures.region_grid import BITS, Shade, Window, best_window, landmarks, pixels
from rsdp_verify.report.region_forms import statement
from rsdp_verify.simulation.floats import to_float

_LOOKS = {
    Shade.PROVED: ("#6db3dd", "proved"),
    Shade.REFUTED: ("#f6dcc0", "a hypothesis fails"),
    Shade.UNDECIDED: ("#b9bdc3", "undecided"),
    Shade.EXCLUDED: ("#ffffff", "outside the assumptions"),
}
_CURVE_POINTS = 80


def region_figure(region: Extent, ranges: Mapping[str, object] | None = None) -> Figure:
    if len(region.symbols) > 2:
        cannot_draw(f"{len(region.symbols)} parameters are free", "Give values to all but one or two.")
    region = _with_stated_assumptions(region)
    symbols = region.symbols
    given = _given_ranges([x.name for x in symbols], ranges or {})
    window = best_window(region, [given.get(x.name) for x in symbols])
    grid = pixels(region, window)

    figure, axes = new_axes(1.9 if len(symbols) == 1 else 5)
    colours = ListedColormap([colour for colour, _ in _LOOKS.values()])
    (left, right), (bottom, top) = window[0], window[1] if len(symbols) == 2 else (0, 1)
    axes.imshow(
        np.atleast_2d(grid.T),
        colours,
        vmin=0,
        vmax=3,
        extent=(left, right, bottom, top),
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    axes.xaxis.label.set(**as_text(symbols[0].name))
    if len(symbols) == 1:
        _mark_ends(axes, region, window[0])
    else:
        axes.yaxis.label.set(**as_text(symbols[1].name))
        _draw_curves(axes, region, window)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_title(f"Where {statement(region)}", loc="left", usetex=False, parse_math=False)
    known = _LOOKS | (
        {Shade.REFUTED: (_LOOKS[Shade.REFUTED][0], "proved false")} if region.is_conclusion else {}
    )
    looks = (look for shade, look in known.items() if shade is Shade.PROVED or shade in grid)
    patches = [Patch(facecolor=colour, edgecolor="#8a9098", label=label) for colour, label in looks]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _with_stated_assumptions(region: Extent) -> Extent:
    """With a user's positive symbol, sympy has dropped `gamma > 0` from the conditions as always true."""
    plain = {symbol: parameter_symbol(symbol.name) for symbol in region.symbols}
    exponents = set(plain.values()) - set(region.model.free_symbols)
    assumptions = sp.And(region.model.assumptions, *(p > 0 for p in exponents))
    return replace(
        region,
        symbols=tuple(plain.values()),
        assumptions=assumptions,
        condition=assumptions & region.condition.xreplace(plain),
        refuted=region.refuted.xreplace(plain),
        boxes=tuple(
            replace(box, ranges={plain[x]: ends for x, ends in box.ranges.items()}) for box in region.boxes
        ),
    )


def _given_ranges(names: list[str], ranges: Mapping[str, object]) -> dict[str, tuple[float, float]]:
    given = {}
    for key, pair in ranges.items():
        name = require_parameter(str(key), names, "range")
        ends = [to_float(exact_number(end, "range")) for end in as_list(pair) or ()]
        if len(ends) != 2 or not (-1e150 < ends[0] < ends[1] < 1e150) or math.isclose(*ends, rel_tol=1e-12):
            raise InputError(
                "range",
                "it needs a lower end and a clearly larger upper end",
                "Write it as in --range gamma=0:5, or ranges={'gamma': (0, 5)}.",
            )
        given[name] = (ends[0], ends[1])
    return given


def _mark_ends(axes: Axes, region: Extent, ends: tuple[float, float]) -> None:
    """A full dot belongs to the region and an open one does not. An isolated value shows only as its dot."""
    (x,) = region.symbols
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    for k, mark in enumerate(m for m in landmarks(region.condition, x) if ends[0] <= to_float(m) <= ends[1]):
        at, inside = to_float(mark), holds_at(region.condition, {x: mark})
        axes.plot(
            [at], [0.5], "o", color=BLUE, markerfacecolor=BLUE if inside else "white", clip_on=False, zorder=3
        )
        if ends[0] < at < ends[1]:
            label = f"{at:g}" if mark == sp.Rational(f"{at:g}") else f"≈ {at:.5g}"
            axes.text(at, 0.22 if k % 2 == 0 else 0.76, label, ha="center", va="center", fontsize=9)


def _draw_curves(axes: Axes, region: Extent, window: Window) -> None:
    """Where the condition is an equation, the region has no area."""
    xs, ys = (np.linspace(*ends, _CURVE_POINTS).tolist() for ends in window)
    points = [[dict(zip(region.symbols, (arb(x), arb(y)), strict=True)) for x in xs] for y in ys]
    for equation in region.condition.atoms(sp.Eq):
        gap, rest = equation.lhs - equation.rhs, region.condition.xreplace({equation: sp.true})
        with precision(BITS):
            gaps = [
                [float(to_ball(gap, at).mid()) if holds_over(rest, at) else math.nan for at in row]
                for row in points
            ]
        heights = np.ma.masked_invalid(gaps)
        if heights.count() and heights.min() < 0 < heights.max():
            axes.contour(xs, ys, heights, [0], colors=BLUE, linewidths=2.5)
