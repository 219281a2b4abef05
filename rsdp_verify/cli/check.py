"""`rsdp-verify check`."""

from __future__ import annotations

import sys
import warnings
from typing import Annotated

import typer

from rsdp_verify.api import CERTIFICATE_SECONDS, CheckResult, check
from rsdp_verify.cli import options
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.quantity import DEFAULT_DIGITS

DeltaOption = Annotated[
    str | None, typer.Option(metavar="D", help="A step size to test; exit 1 if unproved.")
]
CertificateOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="Write the proofs' evidence, for `recheck`.")
]
CutsOption = Annotated[
    str | None,
    typer.Option(metavar="K1,K2,…", help="Countable chains: the values of β that separate the blocks."),
]
TestFunctionOption = Annotated[
    str | None, typer.Option(metavar="XI", help="Countable chains: a test function, such as (3/2)^i.")
]


def command(
    model: options.ModelArgument,
    p: options.ExponentOption = None,
    digits: options.DigitsOption = DEFAULT_DIGITS,
    delta: DeltaOption = None,
    free: options.FreeOption = None,
    certificate: CertificateOption = None,
    cuts: CutsOption = None,
    test_function: TestFunctionOption = None,
    settings: options.SetOption = None,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Derive a model's constants, and decide which criteria apply and below which step size."""
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    result = check(
        family,
        p=exponent,
        digits=digits,
        delta=delta,
        timeout=timeout,
        cuts=cuts,
        test_function=test_function,
    )
    write_certificate(result, certificate, timeout)
    options.show(result, as_json)
    if result.delta is not None and not result.delta.covered:
        raise typer.Exit(1)


def write_certificate(result: CheckResult, path: str | None, timeout: float) -> None:
    if path is None:
        return
    with warnings.catch_warnings(record=True, action="always") as shortfalls:
        result.certificate(path, timeout=max(timeout, CERTIFICATE_SECONDS))
    for shortfall in shortfalls or ():
        print(f"warning: {shortfall.message}", file=sys.stderr)
