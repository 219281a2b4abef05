"""`rsdp-verify region`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.api import region
from rsdp_verify.cli import options
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS


def command(
    model: options.ModelArgument,
    criterion: Annotated[str, typer.Argument(help="A conclusion, such as ergodic, or a criterion's name.")],
    free: options.FreeOption = None,
    p: options.ExponentOption = None,
    settings: options.SetOption = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw one or two parameters, as .png, .svg or .pdf.")
    ] = None,
    ranges: Annotated[
        list[str] | None, typer.Option("--range", metavar="NAME=LOW:HIGH", help="The plot's window. Repeats.")
    ] = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Find the parameter values at which a conclusion holds, or a criterion applies."""
    family, exponent = options.load_model_and_exponent(model, settings, free, p, with_notes=True)
    window = {
        name: ends.split(":") for name, ends in options.assignments(ranges, "--range", "gamma=0:5").items()
    }
    if plot is not None:
        from rsdp_verify import plots
        from rsdp_verify.report.figures.canvas import image_kind

        image_kind(plot)
    elif window:
        raise InputError("--range", "it sets the window of a plot", "Add --plot FILE.")
    result = region(family, criterion, p=exponent, timeout=timeout, scheme=scheme, theta=theta, radius=radius)
    # The answer comes first, so that a plot that cannot be made does not lose it.
    options.show(result, as_json)
    if plot is not None:
        plots.save_figure(plots.region(result, ranges=window), plot)
