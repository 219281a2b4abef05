"""`rsdp-verify check`."""

from __future__ import annotations

import sys
import warnings
from typing import Annotated

import typer

from rsdp_verify.api import CERTIFICATE_SECONDS, check
from rsdp_verify.cli import options
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.quantity import DEFAULT_DIGITS


def command(
    model: options.ModelArgument,
    p: options.ExponentOption = None,
    digits: options.DigitsOption = DEFAULT_DIGITS,
    delta: Annotated[
        str | None, typer.Option(metavar="D", help="A step size to test; exit 1 if unproved.")
    ] = None,
    free: options.FreeOption = None,
    certificate: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the proofs' evidence, for `recheck`.")
    ] = None,
    settings: options.SetOption = None,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Derive a model's constants, and decide which criteria apply and below which step size."""
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    result = check(family, p=exponent, digits=digits, delta=delta, timeout=timeout)
    if certificate is not None:
        with warnings.catch_warnings(record=True, action="always") as shortfalls:
            result.certificate(certificate, timeout=max(timeout, CERTIFICATE_SECONDS))
        for shortfall in shortfalls or ():
            print(f"warning: {shortfall.message}", file=sys.stderr)
    options.show(result, as_json)
    if result.delta is not None and not result.delta.covered:
        raise typer.Exit(1)
