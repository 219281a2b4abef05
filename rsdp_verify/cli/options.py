"""Arguments and options that several commands share."""

from __future__ import annotations

import json
import math
import sys
from typing import Annotated, Any

import sympy as sp
import typer

from rsdp_verify.analysis import budget_of
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.messages import printable, quoted
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.registry import known_schemes, scheme_of
from rsdp_verify.schemes.scheme import Scheme

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or a shipped example's name.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter a value. Repeats.")
]
FreeOption = Annotated[
    list[str] | None, typer.Option("--free", metavar="NAME", help="Keep a parameter symbolic. Repeats.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Write JSON alone to stdout.")]
TimeoutOption = Annotated[float, typer.Option(metavar="SECONDS", help="The time that the analysis may take.")]
WholeTimeoutOption = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help=f"The time that the command may take. By default the analysis has {DEFAULT_SECONDS:g} seconds.",
    ),
]
DigitsOption = Annotated[int, typer.Option(help="Significant digits of each enclosure in the JSON.")]
ExponentOption = Annotated[
    str | None,
    typer.Option("--p", metavar="P", help="The exponent of the distance W_p. Chosen for you by default."),
]
SchemeOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"One of {', '.join(known_schemes())}. The first by default."),
]
ThetaOption = Annotated[str | None, typer.Option(metavar="T", help="The implicit share of `--scheme theta`.")]
RadiusOption = Annotated[str | None, typer.Option(metavar="R", help="The radius of `--scheme projected`.")]


class Clock:
    """A `--timeout` that is given bounds the whole command. Without one, each part has its usual time."""

    def __init__(self, timeout: float | None) -> None:
        self.analysis_seconds = DEFAULT_SECONDS if timeout is None else timeout
        self.budget = Budget.of(math.inf) if timeout is None else budget_of(timeout).with_grace()

    def seconds(self, usual: float) -> float:
        """For a part that follows the analysis."""
        return self.budget.timeout if math.isfinite(self.budget.deadline) else usual


def chosen_scheme(name: str | None, theta: str | None, radius: str | None) -> Scheme:
    return scheme_of(EULER if name is None else name, theta=theta, radius=radius)


def load_model(source: str, settings: list[str] | None) -> Model:
    return adjusted(load(source), settings, None)


def adjusted(
    model: Model, settings: list[str] | None, free: list[str] | None, with_notes: bool = True
) -> Model:
    values = assignments(settings, "--set", "gamma=3/2")
    for name in free or ():
        if "," in name:
            raise InputError("--free", f"{quoted(name)} is not one name", "Repeat it: --free a --free b.")
        if name in values:
            raise InputError("--free", f"{quoted(name)} also has a value from --set", "Drop one of the two.")
    model = (model.subs(values) if values else model).free(*free or ())
    # They say how the input was read, which bears on every command's answer.
    for note in model.notes if with_notes else ():
        print(f"note: {printable(note)}", file=sys.stderr)
    return model


def assignments(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(flag, f"{quoted(text)} is not NAME=VALUE", f"Write it as in {flag} {example}.")
        if "=" in value and "(" not in value:
            raise InputError(flag, f"{quoted(text)} names more than one", f"Repeat {flag} for each name.")
        if values.setdefault(name, value) != value:
            raise InputError(flag, f"{quoted(name)} is given two values", "Keep one.")
    return values


def show(result: Any, as_json: bool) -> None:
    """Prints a result, which has `to_json()` and a readable `str`."""
    print(json.dumps(result.to_json(), indent=2, allow_nan=False) if as_json else result)


def load_model_and_exponent(
    source: str, settings: list[str] | None, free: list[str] | None, p: str | None, with_notes: bool = False
) -> tuple[Model, object]:
    """`--free p` frees the exponent of W_p, unless the model has a parameter of that name."""
    model = load(source)
    names = {*model.parameters, *(symbol.name for symbol in model.free_symbols)}
    if "p" in names or "p" not in (free or ()):
        return adjusted(model, settings, free, with_notes), p
    if p is not None:
        raise InputError("--free", "'p' also has a value from --p", "Drop one of the two.")
    return adjusted(model, settings, [name for name in free or () if name != "p"], with_notes), sp.Symbol("p")
