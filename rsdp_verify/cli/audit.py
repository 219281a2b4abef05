"""`rsdp-verify audit`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.junit import junit_xml
from rsdp_verify.cli import options
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.files import write_text


def command(
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_FOLDER...", help="Model files with [[claim]] entries.")
    ],
    junit: Annotated[str | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")] = None,
    scheme: options.SchemeOption = None,
    theta: options.ThetaOption = None,
    radius: options.RadiusOption = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time that one claim may take.")
    ] = DEFAULT_SECONDS,
    as_json: options.JsonOption = False,
) -> None:
    """Decide the claims in model files; exit 1 if any is not as expected."""
    result = audit(*sources, timeout=timeout, scheme=options.chosen_scheme(scheme, theta, radius))
    options.show(result, as_json)
    if junit is not None:
        write_text(junit, junit_xml(result))
    if not result.as_expected:
        raise typer.Exit(1)
