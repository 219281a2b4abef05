"""`rsdp-verify examples`."""

from __future__ import annotations

import json
import tomllib
from typing import Annotated

import typer

from rsdp_verify.cli import options
from rsdp_verify.model.io.catalogue import example_names, example_text


def command(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """List the shipped models, or print one as a file to start from."""
    if name is not None:
        text = example_text(name)
        print(json.dumps({"format": 1, "name": name, "text": text}) if as_json else text.rstrip("\n"))
        return
    titles = {example: tomllib.loads(example_text(example))["name"] for example in example_names()}
    if as_json:
        print(json.dumps({"format": 1, "examples": [{"name": n, "title": t} for n, t in titles.items()]}))
        return
    width = max(map(len, titles))
    print("\n".join(f"{example:<{width}}  {title}" for example, title in titles.items()))
