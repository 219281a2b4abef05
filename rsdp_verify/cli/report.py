"""`rsdp-verify report`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.api import check
from rsdp_verify.cli import options
from rsdp_verify.cli.check import (
    CertificateOption,
    CoordinatesOption,
    CutsOption,
    DeltaOption,
    TestFunctionOption,
    exit_unless_answered,
    require_own_file,
    write_certificate,
)
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.model.messages import printable
from rsdp_verify.report.conclusion import conclusion, faults, notes
from rsdp_verify.report.wording import SHOWN_DIGITS
from rsdp_verify.report.writing import PAGE_SHARE, require_settings, write_report


def command(
    model: options.ModelArgument,
    out: Annotated[str, typer.Option(metavar="FILE", help="A .tex or .html file to write.")],
    p: options.ExponentOption = None,
    digits: Annotated[
        int, typer.Option(help="Significant digits of the derivation's enclosures.")
    ] = SHOWN_DIGITS,
    delta: DeltaOption = None,
    free: options.FreeOption = None,
    certificate: CertificateOption = None,
    cuts: CutsOption = None,
    test_function: TestFunctionOption = None,
    settings: options.SetOption = None,
    simulate: Annotated[bool, typer.Option(help="Run the simulations behind the HTML plots.")] = True,
    seed: Annotated[int, typer.Option(help="The seed of those simulations.")] = 0,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    coordinates: CoordinatesOption = "original",
    timeout: options.WholeTimeoutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Write a derivation for a paper (.tex), or a page with formulas and plots (.html)."""
    require_settings(out, digits, seed)
    require_own_file(certificate, model, out)
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    clock = options.Clock(timeout)
    result = check(
        family,
        p=exponent,
        digits=max(digits, DEFAULT_DIGITS),
        delta=delta,
        timeout=clock.analysis_seconds,
        cuts=cuts,
        test_function=test_function,
        scheme=options.chosen_scheme(scheme, theta, radius),
        coordinates=coordinates,
    )
    write_certificate(result, certificate, clock)
    seconds = clock.seconds(PAGE_SHARE * DEFAULT_SECONDS)
    write_report(result, out, digits=digits, simulate=simulate, seed=seed, timeout=seconds / PAGE_SHARE)
    if as_json:
        options.show(result, as_json)
    else:
        print(
            *map(printable, [*faults(result), *conclusion(result), *notes(result), f"Wrote {out}"]), sep="\n"
        )
    exit_unless_answered(result)
