"""Plots as matplotlib figures. They use neither pyplot nor a backend, and a notebook shows them as they are.

A plot that cannot be made raises `InputError`, which says why.
"""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.figure import Figure

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.model.messages import quoted
from rsdp_verify.model.model import Model
from rsdp_verify.regions import Extent
from rsdp_verify.report.experiments import stationary_sample
from rsdp_verify.report.figures.canvas import save_figure
from rsdp_verify.report.figures.density import density_figure
from rsdp_verify.report.figures.distance import distance_figure
from rsdp_verify.report.figures.eta import eta_figure
from rsdp_verify.report.figures.region import region_figure
from rsdp_verify.report.figures.thresholds import thresholds_figure
from rsdp_verify.report.writing import findings_of
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.convergence.distances import study_convergence
from rsdp_verify.simulation.convergence.study import Convergence
from rsdp_verify.simulation.ensemble import Simulation
from rsdp_verify.simulation.separation import Separation, separation_step

__all__ = ["density", "distance", "eta", "region", "save_figure", "thresholds"]


def eta(source: Model | Findings) -> Figure:
    """η_p against p, with p₀ marked, for a model or the result of `check`."""
    return eta_figure(findings_of(source))


def thresholds(
    source: Model | Findings, *, observed: Separation | float | bool = True, seed: int = 0
) -> Figure:
    """The proved steps on a logarithmic axis, beside the step at which simulated paths separate.

    `observed` is that step, or the result of `separation_step`; True simulates it, and False leaves it out.
    """
    found = findings_of(source)
    if observed is True and found.best() is not None and not found.has_free_symbols:
        observed = separation_step(found.model, seed=seed)
    if isinstance(observed, Separation):
        return thresholds_figure(found, observed.step)
    return thresholds_figure(
        found, None if isinstance(observed, bool) else arguments.step_size(observed, "observed")
    )


def density(source: Simulation | Model | Findings, *, coordinate: int = 1, seed: int = 0) -> Figure:
    """One coordinate's histogram by regime, counting from 1.

    A simulation must have kept its samples. A model is simulated until its law stops changing.
    """
    if not isinstance(source, Simulation):
        source = stationary_sample(_numeric(source), seed)
    k = arguments.whole_number(coordinate, "coordinate", most=len(source.x0)) - 1
    return density_figure(source.samples[:, k], source.sample_regimes, source._names[k])


def distance(source: Convergence | Model | Findings, *, seed: int = 0) -> Figure:
    """The estimates of W_p(π, π^δ) against δ, from the result of `convergence` or from a new study."""
    return distance_figure(
        source if isinstance(source, Convergence) else study_convergence(_numeric(source), seed=seed)
    )


def region(source: Extent, *, ranges: Mapping[str, object] | None = None) -> Figure:
    """A region in one or two parameters. `ranges`, such as {"gamma": (0, 5)}, sets the window."""
    if not isinstance(source, Extent):
        raise InputError("plot", f"{quoted(source)} is not a region", "Give rv.region(model, criterion).")
    return region_figure(source, ranges)


def _numeric(source: Model | Findings) -> Findings:
    found = findings_of(source)
    arguments.numeric_model(found.model)
    return found
