"""`rsdp-verify region`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.api import region
from rsdp_verify.cli import options
from rsdp_verify.exact.budget import DEFAULT_SECONDS


def command(
    model: options.ModelArgument,
    criterion: Annotated[str, typer.Argument(help="A criterion's name, such as averaging.")],
    free: options.FreeOption = None,
    p: options.ExponentOption = None,
    settings: options.SetOption = None,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Find the parameter values at which a criterion applies."""
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    options.show(region(family, criterion, p=exponent, timeout=timeout), as_json)
