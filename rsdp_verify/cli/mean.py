"""`rsdp-verify mean`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.cli import options
from rsdp_verify.cli.check import CertificateOption, require_own_file
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.model.io.reader import load


def command(
    model: options.ModelArgument,
    expression: Annotated[
        str,
        typer.Argument(metavar="EXPRESSION", help="A function of the state. Put -- before a leading minus."),
    ],
    delta: Annotated[
        str | None, typer.Option(metavar="D", help="Also give the scheme's mean and bias at this step.")
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="E", help="Also give the step below which the bias is at most this.")
    ] = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    settings: options.SetOption = None,
    free: options.FreeOption = None,
    certificate: CertificateOption = None,
    seed: Annotated[int, typer.Option(help="The seed, if the scheme has to be simulated.")] = 0,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Enclose the mean of a function under the invariant measure, overall and by regime."""
    from rsdp_verify.means.mean import mean

    require_own_file(certificate, model)
    loaded, chosen = (
        options.adjusted(load(model), settings, free),
        options.chosen_scheme(scheme, theta, radius),
    )
    found = mean(
        loaded, expression, delta=delta, tolerance=tolerance, scheme=chosen, seed=seed, timeout=timeout
    )
    if certificate is not None:
        found.certificate(certificate, timeout=max(timeout, 2 * DEFAULT_SECONDS))
    options.show(found, as_json)
