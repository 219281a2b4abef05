"""`rsdp-verify check`."""

from __future__ import annotations

import os
from typing import Annotated

import typer

from rsdp_verify.api import CERTIFICATE_SECONDS, CheckResult, check
from rsdp_verify.cli import FAILED, options
from rsdp_verify.errors import InputError
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.model.io.catalogue import example_names
from rsdp_verify.model.messages import quoted

DeltaOption = Annotated[
    str | None, typer.Option(metavar="D", help="A step size to test; exit 1 if unproved.")
]
CertificateOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="Write the proofs' evidence, for `recheck`.")
]
CoordinatesOption = Annotated[
    str, typer.Option(metavar="original|log", help="With a domain: ask about the scheme for the logarithms.")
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
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    coordinates: CoordinatesOption = "original",
    timeout: options.WholeTimeoutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Decide how a model and its scheme behave in the long run, and below which step size."""
    require_own_file(certificate, model)
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    clock = options.Clock(timeout)
    result = check(
        family,
        p=exponent,
        digits=digits,
        delta=delta,
        timeout=clock.analysis_seconds,
        cuts=cuts,
        test_function=test_function,
        scheme=options.chosen_scheme(scheme, theta, radius),
        coordinates=coordinates,
    )
    write_certificate(result, certificate, clock)
    options.show(result, as_json)
    exit_unless_answered(result)


def exit_unless_answered(result: CheckResult) -> None:
    if result.faults:
        raise typer.Exit(FAILED)
    if result.delta is not None and not result.delta.covered:
        raise typer.Exit(1)


def write_certificate(result: CheckResult, path: str | None, clock: options.Clock) -> None:
    if path is not None:
        result.certificate(path, timeout=clock.seconds(CERTIFICATE_SECONDS))


def require_own_file(certificate: str | None, *others: str) -> None:
    """A slip in the order of the arguments must not replace a model with a certificate."""
    if certificate is None:
        return
    paths = {os.path.realpath(os.path.expanduser(other)) for other in others if other not in example_names()}
    if certificate.lower().endswith(".toml") or os.path.realpath(os.path.expanduser(certificate)) in paths:
        cause = f"{quoted(certificate)} is the name of a model file or of the report"
        raise InputError("--certificate", cause, "Give it a file of its own, such as proof.json.")
