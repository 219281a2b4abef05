"""`rsdp-verify couple`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from rsdp_verify.cli import options
from rsdp_verify.cli import simulation_options as shared
from rsdp_verify.errors import InputError


def command(
    model: options.ModelArgument,
    delta: Annotated[
        str | None, typer.Option(metavar="D", help="The step size. Without it, search where paths separate.")
    ] = None,
    steps: shared.StepsOption = 2000,
    paths: shared.PathsOption = 500,
    x0: shared.StartOption = None,
    y0: Annotated[
        str | None, typer.Option("--y0", metavar="X,Y,…", help="The second starting point.")
    ] = None,
    regime: Annotated[
        int | None, typer.Option(metavar="I", help="The starting regime. Stationary by default.")
    ] = None,
    seed: shared.SeedOption = 0,
    threads: shared.ThreadsOption = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    coordinates: shared.CoordinatesOption = "auto",
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Run pairs of paths under one noise: their contraction rate, or the step at which they separate."""
    from rsdp_verify.simulation.coupling import couple
    from rsdp_verify.simulation.separation import separation_step

    if delta is None and y0 is not None:
        raise InputError("--y0", "the search chooses its own second point", "Add --delta D, or drop --y0.")
    loaded = options.load_model(model, settings)
    common: dict[str, Any] = {
        "steps": steps,
        "paths": paths,
        "seed": seed,
        "threads": threads,
        "scheme": options.chosen_scheme(scheme, theta, radius),
        "coordinates": coordinates,
        "progress": True,
    }
    start: dict[str, Any] = {"x0": shared.numbers(x0), "regime": regime}
    if delta is None:
        options.show(separation_step(loaded, **start, **common), as_json)
    else:
        options.show(couple(loaded, delta, y0=shared.numbers(y0), **start, **common), as_json)
