"""The estimated distance of π^δ from π, against δ."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rsdp_verify.report.figures.canvas import BLUE, GREEN, GREY, ORANGE, cannot_draw, new_axes
from rsdp_verify.simulation.convergence.study import Convergence


def distance_figure(study: Convergence) -> Figure:
    rungs = [rung for rung in study.ladder if rung.coupling > 0]
    if len(rungs) < 2 or not math.isfinite(study.order):
        cannot_draw(
            "the paths diverged, coincided or were still drawing together, so no distance was measured",
            "See the notes of the study.",
        )
    deltas = np.array([rung.delta for rung in rungs])
    figure, axes = new_axes(3.8)
    order = f"order {study.order:.2f} ± {max(study.order_se, 0.01):.2f}"
    # The first is drawn larger, as the second often lies on it.
    estimates = (
        ("coupling", BLUE, "o-", 9, f"coupled paths: {order}"),
        ("transport", GREEN, "s:", 4, "coupled paths, matched optimally"),
    )
    for key, colour, style, size, label in estimates:
        values, errors = ([getattr(rung, name) for rung in rungs] for name in (key, f"{key}_se"))
        axes.errorbar(
            deltas, values, errors, fmt=style, color=colour, ms=size, mfc="white", capsize=2, label=label
        )
    if theorems := [theorem for theorem in study.theorems if theorem.order]:
        slope = theorems[0].order or 0
        guide = 1.4 * rungs[0].coupling * (deltas / deltas[0]) ** slope
        axes.plot(deltas, guide, "--", color=ORANGE, label=f"slope {slope:g} of {theorems[0].source}")
    if study.noise_floor > 0:
        axes.axhline(study.noise_floor, color=GREY, linestyle=":", label="noise floor of independent samples")
    axes.set(xscale="log", yscale="log", xlabel=r"step size $\delta$")
    axes.set_ylabel(rf"upper estimate of $W_{{{study.p:g}}}(\pi, \pi^\delta)$")
    axes.set_xticks(
        deltas[:: math.ceil(len(deltas) / 8)], [f"{d:.3g}" for d in deltas[:: math.ceil(len(deltas) / 8)]]
    )
    axes.xaxis.set_minor_locator(NullLocator())
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    return figure
