"""The `rsdp-verify` command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module

import typer

from rsdp_verify import __version__
from rsdp_verify.cli.code_pages import spell_out_missing_characters
from rsdp_verify.errors import Failure, InputError

COMMANDS = (
    "check",
    "region",
    "simulate",
    "couple",
    "mean",
    "moments",
    "convergence",
    "audit",
    "recheck",
    "report",
    "examples",
)
BAD_INPUT, FAILED, INTERRUPTED, READER_LEFT = 2, 3, 130, 141


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rsdp-verify {__version__}")
        raise typer.Exit


def _overview(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Print the version."),
) -> None:
    """Proved long-time behaviour and step sizes for regime-switching diffusions.

    Exit 0: answered. Exit 1: a step not proved, a claim not as expected, or a certificate rejected.
    Exit 2: bad input. Exit 3: the toolkit or the machine failed.
    """


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    """Left to itself, Python exits 1 on any error, and a script would read that as an answer."""

    @wraps(command)
    def run(**options: object) -> None:
        try:
            try:
                command(**options)
            finally:
                print(end="", flush=True)
        except (typer.Exit, typer.BadParameter):
            raise
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            _discard_output()
            sys.exit(READER_LEFT)
        except Exception as error:
            is_bad_input = isinstance(error, InputError) and not isinstance(error, Failure)
            with suppress(OSError):
                print(f"error: {error}" if is_bad_input else f"failure: {_explained(error)}", file=sys.stderr)
            if isinstance(error, OSError):
                _discard_output()
            sys.exit(BAD_INPUT if is_bad_input else FAILED)

    return run


def _explained(error: Exception) -> str:
    if isinstance(error, Failure):
        return str(error)
    if isinstance(error, MemoryError):
        return "the machine ran out of memory. Free some, or ask for less."
    if isinstance(error, OSError):
        return f"the system reports: {error.strerror or error}. The output may be incomplete."
    blame = f"this is a fault in rsdp_verify {__version__}, not in your model. Please report it, with this:\n"
    return blame + "".join(traceback.format_exception(error))


def _discard_output() -> None:
    """Otherwise Python tries the same write again as it exits."""
    with suppress(OSError, AttributeError):
        output = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), output)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        # The libraries make many objects and little garbage, and nothing needs collecting at the exit.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        spell_out_missing_characters(stream)
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_overview)
    # Only the command in use is imported, so none pays for another's libraries.
    for name in [name for name in COMMANDS if arguments[:1] == [name]] or COMMANDS:
        app.command(name)(_with_exit_codes(import_module(f"{__name__}.{name}").command))
    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = _show_warning
        app(arguments, prog_name="rsdp-verify")
