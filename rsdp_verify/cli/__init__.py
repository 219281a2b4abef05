"""The `rsdp-verify` command."""

from __future__ import annotations

import io
import sys
import warnings
from importlib import import_module

import typer

from rsdp_verify import __version__
from rsdp_verify.errors import InputError

COMMANDS = (
    "check",
    "region",
    "simulate",
    "couple",
    "moments",
    "convergence",
    "audit",
    "recheck",
    "report",
    "examples",
)
BAD_INPUT = 2


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rsdp-verify {__version__}")
        raise typer.Exit


def _overview(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Print the version."),
) -> None:
    """Proved constants and Euler–Maruyama step sizes for regime-switching diffusions.

    Exit 0: answered. Exit 1: a step not proved, a claim not as expected, or a certificate rejected.
    Exit 2: bad input.
    """


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_overview)
    # Only the command in use is imported, so none pays for another's libraries.
    for name in [name for name in COMMANDS if arguments[:1] == [name]] or COMMANDS:
        app.command(name)(import_module(f"{__name__}.{name}").command)
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = _show_warning
            app(arguments, prog_name="rsdp-verify")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
