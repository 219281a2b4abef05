"""Model files."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rsdp_verify.errors import InputError
from rsdp_verify.model.catalogue import example_names, example_path
from rsdp_verify.model.countable import CountableChain, Jump
from rsdp_verify.model.family import StatedRegime, parameter_values, read_family, state_symbols
from rsdp_verify.model.messages import printable, quoted
from rsdp_verify.model.model import Model
from rsdp_verify.model.names import hint
from rsdp_verify.model.parameters import parameter_symbol
from rsdp_verify.model.text_files import read_text

Table = Mapping[str, object]
_TOP_KEYS = (
    "format", "name", "description", "state", "generator", "countable", "parameters", "assume", "calculus",
    "L", "regime", "claim",
)  # fmt: skip


@dataclass(frozen=True)
class ModelFile:
    model: Model
    claims: tuple[Table, ...]  # as written; a TOML float is its text
    display_name: str
    description: str


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a TOML file, or the shipped example of that name."""
    return read_model_file(path).model


def read_model_file(path_or_name: str | os.PathLike[str]) -> ModelFile:
    if not isinstance(path_or_name, str | os.PathLike):
        raise InputError("load", f"{quoted(path_or_name)} is not a path", "Give a path or an example's name.")
    given = os.fspath(path_or_name)
    display_name = printable(given)
    path = _locate(given, display_name)
    document = tomllib.loads(read_text(path, display_name), parse_float=lambda t: t.replace("_", ""))
    try:
        model = _model(document, path.parent)
        claims = tuple(_tables(document.get("claim", []), "claim"))
    except InputError as error:
        raise error.within(display_name) from None
    return ModelFile(model, claims, display_name, str(document.get("description", "")))


def check_keys(table: Table, allowed: Sequence[str], required: Sequence[str], place: str) -> None:
    for key in table:
        if key not in allowed:
            remedy = f"{hint(key, allowed)}The keys here are {', '.join(allowed)}."
            if key in _TOP_KEYS:
                remedy = f"Move '{key}' to the top of the file, above the first [table]."
            raise InputError(place, f"the key {quoted(key)} is not known", remedy)
    for key in required:
        if key not in table:
            raise InputError(place, f"the key '{key}' is missing", "Add it.")


def _locate(given: str, place: str) -> Path:
    path = Path(os.path.expanduser(given))
    if given in example_names() and not os.path.isfile(path):
        return example_path(given)
    if not os.path.exists(path):
        remedy = hint(path.stem, example_names()) + "`rsdp-verify examples` lists the examples."
        raise InputError(place, "there is no such file, and no example of this name", remedy)
    return path


def _model(document: Table, folder: Path) -> Model:
    check_keys(document, _TOP_KEYS, ("state", "regime"), "top level")
    regimes = []
    for k, table in enumerate(_tables(document["regime"], "regime"), 1):
        check_keys(table, StatedRegime._fields, ("drift", "diffusion"), f"regime {k}")
        regimes.append(StatedRegime(**table))
    family = read_family(
        document["state"],
        _countable(document) if "countable" in document else document.get("generator"),
        regimes,
        name=document.get("name", ""),
        parameters=document.get("parameters"),
        assume=document.get("assume", ()),
        calculus=document.get("calculus", "ito"),
        L=document.get("L"),
    )
    return Model._of(family)


def _countable(document: Table) -> CountableChain:
    table = _tables(document["countable"], "countable")[0]
    check_keys(table, ("index", "jumps"), ("jumps",), "countable")
    jumps = _tables(table["jumps"], "jumps")
    for k, jump in enumerate(jumps, 1):
        check_keys(jump, ("to", "rate", "when"), ("to", "rate"), f"jump {k}")
    names = {name: parameter_symbol(name) for name in parameter_values(document.get("parameters"))}
    names |= {x.name: x for x in state_symbols(document["state"])}
    return CountableChain(table.get("index", "i"), [Jump(**jump) for jump in jumps], names=names)


def _tables(value: object, key: str) -> list[Table]:
    tables = [value] if isinstance(value, dict) else value
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(
            key, f"{quoted(value)} is not a list of tables", f"Begin each with a line [[{key}]]."
        )
    return tables
