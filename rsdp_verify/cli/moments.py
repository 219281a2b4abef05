"""`rsdp-verify moments`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.cli import options


def command(
    model: options.ModelArgument,
    delta: Annotated[
        str | None, typer.Option(metavar="D", help="Also give the scheme's moments and bias at this step.")
    ] = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Give the stationary mean and covariance of an affine model, without sampling."""
    from rsdp_verify.simulation.moments import stationary_moments

    chosen = options.chosen_scheme(scheme, theta, radius)
    options.show(stationary_moments(options.load_model(model, settings), delta, scheme=chosen), as_json)
