"""η_p against p."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp
from flint import arb
from matplotlib.figure import Figure

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.perron.pairs import PerronSolver
from rsdp_verify.model.generator import Rates
from rsdp_verify.report.figures.canvas import BLUE, GREY, RED, cannot_draw, new_axes
from rsdp_verify.simulation.floats import to_float

_BITS = 160
_FURTHEST = 1e150


def eta_figure(found: Findings) -> Figure:
    """For the upper ends of the β_i, as in the criteria."""
    if (rates := found.model.chain.matrix(math.inf)) is None:
        cannot_draw("η_p is defined for finitely many regimes only", "Plot the thresholds instead.")
    if found.has_free_symbols:
        cannot_draw("a parameter is free", "Give each one a value.")
    if any(regime.beta.upper is sp.oo for regime in found.regimes):
        cannot_draw("η_p needs a finite β_i in every regime", "See what the check says of each regime.")
    p0 = None if found.p0 is None or found.p0.lower is sp.oo else to_float(found.p0.lower)
    if p0 is not None and not 1 / _FURTHEST < p0 < _FURTHEST:
        cannot_draw("p₀ is beyond the range of floating point", "Read it from the check instead.")
    exponents = np.linspace(0, 4 if p0 is None else 1.25 * p0, 81 if len(rates) <= 40 else 21)
    values = [0.0, *_etas(found, rates, exponents[1:].tolist())]

    figure, axes = new_axes()
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(exponents, values, color=BLUE, linewidth=2)
    axes.fill_between(exponents, np.maximum(values, 0), color=BLUE, alpha=0.1, linewidth=0)
    if p0 is not None:
        axes.plot([p0], [0], "o", color=RED, label=f"$p_0$ ≈ {p0:.4g}")
    marks = ((found.p, found.eta_p, "s", "the $p$ in use"), (2, found.eta_2, "D", r"$\eta_2$"))
    for p, eta, marker, label in marks:
        if p is not None and eta is not None and eta.is_bounded and float(p) <= exponents[-1]:
            axes.plot(
                [float(p)], [to_float(eta.lower)], marker, color=BLUE, markerfacecolor="white", label=label
            )
    title = None if p0 is not None else r"$p_0 = \infty$" if found.p0 is not None else "no $p_0$ is proved"
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, title=title)
    axes.set(xlabel="$p$", ylabel=r"$\eta_p$", xlim=(0, exponents[-1]))
    return figure


def _etas(found: Findings, rates: Rates, exponents: list[float]) -> list[float]:
    """In balls, because a float eigenvalue of a stiff generator can have the wrong sign."""
    solver = PerronSolver(rates, Budget.of(DEFAULT_SECONDS))
    with precision(_BITS):
        betas = [to_ball(regime.beta.upper) for regime in found.regimes]
        roots = [solver.approximate([arb(p) / 2 * beta for beta in betas]).root for p in exponents]
    values = [-float(root.mid()) for root in roots]
    size = max(map(abs, values))
    if not (math.isfinite(size) and all(float(root.rad()) <= size / 1000 + 1e-30 for root in roots)):
        cannot_draw("η_p could not be enclosed tightly at every p", "Check single values with --p.")
    return values
