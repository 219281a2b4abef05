"""`rsdp-verify moments`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from rsdp_verify.cli import options
from rsdp_verify.cli import simulation_options as shared


def command(
    model: options.ModelArgument,
    delta: Annotated[
        str | None, typer.Option(metavar="D", help="Also give the scheme's moments and bias at this step.")
    ] = None,
    order: Annotated[int, typer.Option(metavar="K", help="Give the moments up to this order.")] = 2,
    time: Annotated[str | None, typer.Option(metavar="T", help="Give them at this time instead.")] = None,
    x0: shared.StartOption = None,
    regime: Annotated[int, typer.Option(help="With --time: the starting regime.")] = 1,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    settings: options.SetOption = None,
    timeout: options.TimeoutOption = 600.0,
    as_json: options.JsonOption = False,
) -> None:
    """Give the moments of a model whose moment equations close, without sampling."""
    from rsdp_verify.means.moments import stationary_moments

    chosen = options.chosen_scheme(scheme, theta, radius)
    asked: dict[str, Any] = {
        "order": order,
        "time": time,
        "x0": shared.numbers(x0),
        "regime": regime,
        "timeout": timeout,
    }
    options.show(
        stationary_moments(options.load_model(model, settings), delta, scheme=chosen, **asked), as_json
    )
