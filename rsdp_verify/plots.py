"""Plots as matplotlib figures. They use neither pyplot nor a backend, and a notebook shows them as they are.

A plot that cannot be made raises `InputError`, which says why.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from matplotlib.figure import Figure

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.means.density import stationary_density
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
    """Draws the decay rate η_p against p, with its zero p₀ marked.

    Args:
        source: A model with a finite chain, or the result of `check`.

    Returns:
        The figure.

    Examples:
        >>> figure = rv.plots.eta(rv.load("ou"))
    """
    return eta_figure(findings_of(source))


def thresholds(
    source: Model | Findings, *, observed: Separation | float | bool = True, seed: int = 0
) -> Figure:
    """Draws the proved steps on a logarithmic axis, beside the step at which simulated paths separate.

    Args:
        source: A model, or the result of `check`.
        observed: That step, or the result of `separation_step`. True simulates it, and False leaves it out.
        seed: The seed of the simulation.

    Returns:
        The figure.

    Examples:
        >>> figure = rv.plots.thresholds(rv.load("ou"), observed=3.65)
    """
    found = findings_of(source)
    if observed is True and found.best() is not None and not found.has_free_symbols:
        observed = separation_step(found.model, seed=seed, scheme=found.scheme)
    if isinstance(observed, Separation):
        return thresholds_figure(found, observed.step)
    return thresholds_figure(
        found, None if isinstance(observed, bool) else arguments.step_size(observed, "observed")
    )


def density(source: Simulation | Model | Findings, *, coordinate: int = 1, seed: int = 0) -> Figure:
    """Draws one coordinate's histogram, by regime.

    Args:
        source: A simulation that kept its samples. A model, or the result of `check`, is simulated until
            its law stops changing. In one dimension the numerical solution of its forward equation is added.
        coordinate: Its number, from 1.
        seed: The seed of that simulation.

    Returns:
        The figure.

    Examples:
        >>> figure = rv.plots.density(rv.simulate(rv.load("ou"), 0.1, 100, 1000, keep=True))
    """
    forward = None
    if not isinstance(source, Simulation):
        found = findings_of(source)
        arguments.whole_number(coordinate, "coordinate", most=found.model.dimension)
        with suppress(InputError):
            forward = stationary_density(found)
        try:
            source = stationary_sample(found, seed)
        except InputError:
            if forward is None:
                raise
            return density_figure(None, found.model.state[0].name, forward)
    k = arguments.whole_number(coordinate, "coordinate", most=len(source.x0)) - 1
    return density_figure((source.samples[:, k], source.sample_regimes), source._names[k], forward)


def distance(source: Convergence | Model | Findings, *, seed: int = 0) -> Figure:
    """Draws the estimated distance W_p between the invariant measures of scheme and diffusion, against δ.

    Args:
        source: The result of `convergence`. For a model, or the result of `check`, a new study is run.
        seed: The seed of that study.

    Returns:
        The figure.

    Examples:
        >>> figure = rv.plots.distance(rv.convergence(rv.load("ou"), levels=3, paths=100, refinement=2))
    """
    if not isinstance(source, Convergence):
        found = findings_of(source)
        source = study_convergence(found, seed=seed, scheme=found.scheme)
    return distance_figure(source)


def region(source: Extent, *, ranges: Mapping[str, object] | None = None) -> Figure:
    """Draws a region in one or two parameters.

    Args:
        source: The result of `rv.region`.
        ranges: The window, by parameter. By default it is chosen to show the boundary.

    Returns:
        The figure.

    Examples:
        >>> where = rv.region(rv.load("ou").free("gamma"), "averaging")
        >>> figure = rv.plots.region(where, ranges={"gamma": (0, 5)})
    """
    if not isinstance(source, Extent):
        raise InputError("plot", f"{quoted(source)} is not a region", "Give rv.region(model, criterion).")
    return region_figure(source, ranges)
