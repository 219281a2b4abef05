"""`rsdp-verify convergence`."""

from __future__ import annotations

import math
from functools import partial
from typing import Annotated

import typer

from rsdp_verify.cli import options
from rsdp_verify.cli import simulation_options as shared
from rsdp_verify.exact.budget import OutOfTime
from rsdp_verify.exact.workers.interruption import run_interruptibly


def command(
    model: options.ModelArgument,
    p: Annotated[
        str | None,
        typer.Option("--p", metavar="P", help="The exponent of W_p, at most 1. Chosen by default."),
    ] = None,
    deltas: Annotated[
        str | None, typer.Option(metavar="D,D,…", help="The ladder of steps. Chosen by default.")
    ] = None,
    levels: Annotated[int, typer.Option(metavar="N", help="Steps in the chosen ladder.")] = 5,
    refinement: Annotated[
        int, typer.Option(metavar="R", help="The reference step is at least R times below the smallest.")
    ] = 16,
    paths: shared.PathsOption = 2000,
    burn_in: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time to run for. From the proved rate by default.")
    ] = None,
    x0: shared.StartOption = None,
    seed: shared.SeedOption = 0,
    threads: shared.ThreadsOption = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    coordinates: shared.CoordinatesOption = "auto",
    settings: options.SetOption = None,
    timeout: options.WholeTimeoutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Estimate the distance of the scheme's invariant measure from the diffusion's, and its order in δ."""
    from rsdp_verify.studies import convergence

    loaded = options.load_model(model, settings)
    clock = options.Clock(timeout)
    study = partial(
        convergence,
        loaded,
        p=p,
        deltas=shared.numbers(deltas),
        levels=levels,
        refinement=refinement,
        paths=paths,
        burn_in=burn_in,
        x0=shared.numbers(x0),
        seed=seed,
        threads=threads,
        timeout=min(clock.analysis_seconds, clock.seconds(math.inf) / 2),
        scheme=options.chosen_scheme(scheme, theta, radius),
        coordinates=coordinates,
        progress=True,
    )
    try:
        result = run_interruptibly(study, budget=clock.budget)
    except OutOfTime as late:
        raise late.as_error("the paths were simulated") from None
    options.show(result, as_json)
