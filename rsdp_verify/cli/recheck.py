"""`rsdp-verify recheck`. It avoids the shared options, whose imports would bring in sympy and the provers."""

from __future__ import annotations

import json
from typing import Annotated

import typer

from rsdp_verify.certificate.checker.verify import recheck


def command(
    certificate: Annotated[
        str, typer.Argument(metavar="CERTIFICATE", help="A file written by check --certificate.")
    ],
    strict: Annotated[
        bool, typer.Option("--strict", help="Also exit 1 unless it is fully verified.")
    ] = False,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop after this time, in place of the work limit."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON alone to stdout.")] = False,
) -> None:
    """Check a certificate without the provers; exit 1 if it is rejected or time runs out."""
    result = recheck(certificate, timeout=timeout)
    print(json.dumps(result.to_json(), indent=2) if as_json else result)
    if not (result.fully_verified if strict else result.valid):
        raise typer.Exit(1)
