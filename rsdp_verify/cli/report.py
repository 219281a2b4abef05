"""`rsdp-verify report`."""

from __future__ import annotations

from typing import Annotated

import typer

from rsdp_verify.cli import options
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.model.messages import printable
from rsdp_verify.report.writing import write_report


def command(
    model: options.ModelArgument,
    out: Annotated[str, typer.Option(metavar="FILE", help="A .tex or .html file to write.")],
    p: options.ExponentOption = None,
    free: options.FreeOption = None,
    settings: options.SetOption = None,
    simulate: Annotated[bool, typer.Option(help="Run the simulations behind the HTML plots.")] = True,
    seed: Annotated[int, typer.Option(help="The seed of those simulations.")] = 0,
    timeout: options.TimeoutOption = DEFAULT_SECONDS,
) -> None:
    """Write a derivation for a paper (.tex), or a page with formulas and plots (.html)."""
    family, exponent = options.load_model_and_exponent(model, settings, free, p)
    write_report(family, out, p=exponent, simulate=simulate, seed=seed, timeout=timeout)
    print(f"Wrote {printable(out)}")
