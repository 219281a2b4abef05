"""Options that the simulating commands share."""

from __future__ import annotations

import re
from typing import Annotated, Any

import typer

# Counts arrive as text, so that 1e6 and 10^6 work; the function that takes one checks it and names it.
StepsOption = Annotated[Any, typer.Option(metavar="K", parser=str, help="Steps in a path.")]
PathsOption = Annotated[Any, typer.Option(metavar="M", parser=str, help="Number of paths.")]
StartOption = Annotated[
    str | None, typer.Option("--x0", metavar="X,Y,…", help="The starting point. All ones by default.")
]
CoordinatesOption = Annotated[
    str,
    typer.Option(
        metavar="auto|log|original", help="With a domain: keep paths inside it, step logarithms, or neither."
    ),
]
SeedOption = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same result.")]
ThreadsOption = Annotated[
    int | None, typer.Option(metavar="T", help="One for each core by default. It does not change the result.")
]


def numbers(text: str | None) -> list[str] | None:
    """The entries of 1,2 or [1, 2] or (1; 2)."""
    if text is None:
        return None
    inner = re.fullmatch(r"\s*(?:\[(.*)\]|\(([^()]*)\))\s*", text)
    text = (inner[1] or inner[2] or "") if inner else text
    return text.split(";" if ";" in text else ",")
