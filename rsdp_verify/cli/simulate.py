"""`rsdp-verify simulate`."""

from __future__ import annotations

import os
from typing import Annotated

import typer

from rsdp_verify.cli import options
from rsdp_verify.cli import simulation_options as shared
from rsdp_verify.errors import InputError
from rsdp_verify.model.io.reader import read_model_file


def command(
    model: options.ModelArgument,
    delta: Annotated[str, typer.Option(metavar="D", help="The step size.")],
    steps: shared.StepsOption,
    paths: shared.PathsOption,
    x0: shared.StartOption = None,
    regime: Annotated[int, typer.Option(metavar="I", help="The starting regime.")] = 1,
    seed: shared.SeedOption = 0,
    threads: shared.ThreadsOption = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the last states, as .npz or .csv.")
    ] = None,
    every: Annotated[int | None, typer.Option(metavar="K", help="With --out: save every K-th step.")] = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    coordinates: shared.CoordinatesOption = "auto",
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Run a scheme, and give statistics over the paths at the last step."""
    from rsdp_verify.simulation.ensemble import simulate
    from rsdp_verify.simulation.samples import require_destination

    if out is not None:
        require_destination(out)
    elif every is not None:
        raise InputError(
            "--every", "there is no file to save the paths in", "Add --out FILE.npz or FILE.csv."
        )
    source = read_model_file(model)
    if out is not None and source.rates_file and os.path.exists(out) and source.rates_file.samefile(out):
        raise InputError("--out", "that file holds the model's rates", "Save the samples under another name.")
    result = simulate(
        options.adjusted(source.model, settings, None),
        delta,
        steps,
        paths,
        x0=shared.numbers(x0),
        regime=regime,
        seed=seed,
        threads=threads,
        keep=out is not None,
        every=every,
        scheme=options.chosen_scheme(scheme, theta, radius),
        coordinates=coordinates,
        progress=True,
    )
    if out is not None:
        result.save(out)
    options.show(result, as_json)
