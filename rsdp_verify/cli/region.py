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
    criterion: Annotated[str, typer.Argument(help="A criterion's name, such as averaging.")],
    free: options.FreeOption = None,
    p: options.ExponentOption = None,
    settings: options.SetOption = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw one or two parameters, as .png, .svg or .pdf.")
    ] = None,
    ranges: Annotated[
        list[str] | None, typer.Option("--range", metavar="NAME=LOW:HIGH", help="The plot's window. Repeats.")
    ] = None,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Find the parameter values at which a criterion applies."""
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    window = {
        name: ends.split(":") for name, ends in options.assignments(ranges, "--range", "gamma=0:5").items()
    }
    if plot is None:
        if window:
            raise InputError("--range", "it sets the window of a plot", "Add --plot FILE.")
        options.show(region(family, criterion, p=exponent, timeout=timeout), as_json)
        return
    from rsdp_verify import plots
    from rsdp_verify.report.figures.canvas import image_kind

    image_kind(plot)
    result = region(family, criterion, p=exponent, timeout=timeout)
    # The answer comes first, so that a plot that cannot be made does not lose it.
    options.show(result, as_json)
    plots.save_figure(plots.region(result, ranges=window), plot)
