"""Model files."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.countable import CountableChain, Jump
from rsdp_verify.model.family import StatedRegime, parameter_values, read_family, state_symbols
from rsdp_verify.model.io.catalogue import example_names, example_path
from rsdp_verify.model.io.rates_csv import read_rates
from rsdp_verify.model.io.text_files import SAY_THE_ENCODING, WESTERN, read_text, read_text_file
from rsdp_verify.model.io.toml_text import parse_toml
from rsdp_verify.model.language.advice import NO_JUMPS
from rsdp_verify.model.language.names import hint
from rsdp_verify.model.limits import MAX_REGIMES, require_at_most
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.model import Model, model_of
from rsdp_verify.model.parameters import parameter_symbol

Table = Mapping[str, object]
_TOP_KEYS = (
    "format", "name", "description", "state", "generator", "countable", "parameters", "assume", "calculus",
    "L", "domain", "lyapunov", "regime", "claim",
)  # fmt: skip
_OTHER_WORDS = {
    "name": ("title",),
    "source": ("name", "title", "label"),
    "says": ("statement", "claim", "text"),
    "for": ("when", "if", "range"),
    "state": ("variable", "variables", "vars"),
    "generator": ("q", "rate", "rates", "matrix", "transition_matrix", "transitions", "chain"),
    "domain": ("state_space", "support", "bounds", "region"),
    "lyapunov": ("v", "lyapunov_function"),
    "parameters": ("constants",),
    "assume": ("assumption", "assumptions", "constraints"),
    "drift": ("b", "f", "mu"),
    "diffusion": ("sigma", "σ", "g", "noise", "volatility"),
}
_OTHER_FILES = {
    ".csv": 'A table of rates is named in a model file, as generator = "rates.csv".',
    ".json": "Model files are TOML; a certificate is for `rsdp-verify recheck`.",
    ".py": "Model files are TOML; in Python, pass a model to rv.check.",
    **dict.fromkeys((".yaml", ".yml"), "Model files are TOML, and YAML is not read. Write key = value."),
    **dict.fromkeys((".xml", ".sbml"), "Model files are TOML, and XML and SBML are not read."),
    **dict.fromkeys((".m", ".r", ".jl", ".nb", ".ipynb", ".tex"), "Model files are TOML; code is not read."),
}
_NOT_SUPPORTED = {
    r"delays?|lags?|history|memory": "Delays are not supported: coefficients use the present state only. ",
    r"jumps?(_\w+)?|poisson|l[eé]vy(_\w+)?|intensity": NO_JUMPS
    + "The jumps of a chain go under [countable]. ",
    r"hurst": "Fractional noise is not supported: the noise is Brownian. ",
}
_GARBLED = re.compile(r"[^\0-\x7f]{3}")  # rare in a Western language, the rule in any other script
_MOVE_UP = "Move '{}' to the top of the file, above the first [table]."


@dataclass(frozen=True)
class ModelFile:
    model: Model
    claims: tuple[Table, ...]  # as written; a TOML float is its text
    display_name: str
    description: str
    rates_file: Path | None


def load(path: str | os.PathLike[str]) -> Model:
    """Reads a model file.

    Args:
        path: The path of a TOML file, or the name of a shipped example.

    Returns:
        The model. Its `notes` say where the file was not taken to the letter.

    Raises:
        InputError: If the file is not a model. It says where, why, and what to do.

    Examples:
        >>> rv.load("logistic").domain.texts()
        ['x > 0']
    """
    return read_model_file(path).model


def read_model_file(path_or_name: str | os.PathLike[str]) -> ModelFile:
    if not isinstance(path_or_name, str | os.PathLike):
        raise InputError("load", f"{quoted(path_or_name)} is not a path", "Give a path or an example's name.")
    given = os.fsdecode(path_or_name)
    display_name = shown(given, 300)
    path = _locate(given, display_name)
    text, guess = read_text_file(path, display_name)
    guessed = f"The file is not UTF-8, and was read as {guess}. {SAY_THE_ENCODING}"
    try:
        found = _model_file(text, path, display_name)
    except InputError as error:
        if guess and re.search(r"[^\0-\x7f]|\\x[89a-f]", error.cause):
            remedy = f"{guessed} If the text reads as you typed it: {error.remedy}"
            raise InputError(error.place, error.cause, remedy) from None
        raise
    if guess in WESTERN and _GARBLED.search(found.model.name):
        warnings.warn(
            f"{display_name}: the name {quoted(found.model.name)} looks garbled. {guessed}", stacklevel=3
        )
    return found


def _model_file(text: str, path: Path, display_name: str) -> ModelFile:
    try:
        document = parse_toml(text, display_name)
    except InputError as error:
        raise InputError(
            error.place, error.cause, _OTHER_FILES.get(path.suffix.lower(), error.remedy)
        ) from None
    try:
        model = _model(document, path.parent)
        claims = tuple(_tables(document.get("claim", []), "claim"))
        description = document.get("description", "")
        if not isinstance(description, str):
            raise InputError("description", f"{quoted(description)} is not text", "Put it in quotes.")
    except InputError as error:
        raise error.within(display_name) from None
    generator = document.get("generator")
    rates_file = _beside(path.parent, generator) if isinstance(generator, str) else None
    return ModelFile(model, claims, display_name, description.strip(), rates_file)


def _beside(folder: Path, name: str) -> Path:
    return folder / name.strip().replace("\\", "/")


def check_keys(table: Table, allowed: Sequence[str], required: Sequence[str], place: str) -> None:
    for key in table:
        if key not in allowed:
            raise InputError(place, f"the key {quoted(key)} is not known", _key_remedy(key, allowed))
    for key in required:
        if key not in table:
            raise InputError(place, f"the key '{key}' is missing", "Add it.")


def _key_remedy(key: str, allowed: Sequence[str]) -> str:
    for pattern, sentence in _NOT_SUPPORTED.items():
        if re.fullmatch(pattern, key.lower()) and not {"drift", "state"}.isdisjoint(allowed):
            return sentence.strip()
    meant = next((known for known in allowed if key.lower() in _OTHER_WORDS.get(known, ())), None)
    if meant is None and key in _TOP_KEYS:
        label = " That names the model; to label this table, use a comment that begins with '#'."
        return _MOVE_UP.format(key) + label * (key == "name")
    return f"{hint(meant or key, allowed)}The keys here are {', '.join(allowed)}."


def _locate(given: str, place: str) -> Path:
    path = Path(os.path.expanduser(given))
    if given in example_names() and not os.path.isfile(path):
        return example_path(given)
    if not given or not os.path.exists(path):
        remedy = _nearby(path, ".toml") or hint(path.stem, example_names())
        cause = "there is no such file, and no example of this name"
        raise InputError(place or "''", cause, remedy + "`rsdp-verify examples` lists the examples.")
    return path


def _nearby(missing: Path, suffix: str) -> str:
    """A suggestion among the files beside a missing one."""
    try:
        names = [name for name in os.listdir(missing.parent) if suffix in name.lower()]
    except (OSError, ValueError):
        return ""
    return hint(missing.name, names) or hint(
        missing.name + suffix, [n for n in names if Path(n).stem == missing.name]
    )


def _model(document: Table, folder: Path) -> Model:
    if (version := document.get("format", 1)) != 1 or version is True:
        cause = f"this version reads format 1, not {quoted(version)}"
        raise InputError("format", cause, "Write format = 1, or upgrade rsdp-verify.")
    if misplaced := [key for key in StatedRegime._fields if key in document and key not in _TOP_KEYS]:
        raise InputError(
            "top level", f"'{misplaced[0]}' belongs to a regime", "Put a line [[regime]] above it."
        )
    check_keys(document, _TOP_KEYS, (), "top level")
    parameters = document.get("parameters")
    regimes = _regimes(document)
    _require_settings_on_top(parameters)
    check_keys(document, _TOP_KEYS, ("state",), "top level")
    names = {name: parameter_symbol(name) for name in parameter_values(parameters)}
    names |= {x.name: x for x in state_symbols(document["state"])}
    family = read_family(
        document["state"],
        _generator(document, len(regimes), names, folder),
        regimes,
        name=document.get("name", ""),
        parameters=parameters,
        assume=document.get("assume", ()),
        calculus=document.get("calculus", "ito"),
        L=document.get("L"),
        domain=document.get("domain"),
    )
    return model_of(family)


def _regimes(document: Table) -> list[StatedRegime]:
    tables = _tables(document.get("regime", []), "regime")
    if not tables:
        raise InputError(
            "top level", "there is no regime", "Add a [[regime]] table with drift and diffusion."
        )
    for k, table in enumerate(tables, 1):
        check_keys(table, StatedRegime._fields, ("drift", "diffusion"), f"regime {k}")
        if "when" in table and "countable" not in document:
            cause = "`when` is for countable chains only"
            raise InputError(f"regime {k}", cause, "Give one [[regime]] for each row of the generator.")
    return [StatedRegime(**{"lyapunov": document.get("lyapunov"), **table}) for table in tables]


def _require_settings_on_top(parameters: object) -> None:
    """In TOML a key below [parameters] belongs to that table, which is easy to overlook."""
    for key, value in parameters.items() if isinstance(parameters, dict) else ():
        if (
            key in ("state", "generator", "assume", "calculus")
            or (key == "name" and isinstance(value, str))
            or (key == "domain" and re.search("[<>]", str(value)))
        ):
            raise InputError("parameters", f"'{key}' is not a parameter", _MOVE_UP.format(key))


def _generator(document: Table, size: int, names: Mapping[str, sp.Expr], folder: Path) -> object:
    if ("generator" in document) == ("countable" in document):
        both = "generator" in document
        cause = (
            "there is both a generator and a [countable] table" if both else "the key 'generator' is missing"
        )
        remedy = "Give either a generator, such as [[-1, 1], [2, -2]] or [[0]], or a [countable] table."
        raise InputError("top level", cause, remedy)
    if "countable" in document:
        return _countable(document["countable"], names)
    generator = document["generator"]
    if not isinstance(generator, str):
        return generator
    path, place = _beside(folder, generator), shown(generator, 300)
    if not os.path.isfile(path):
        remedy = "Give a path relative to the model file, or the matrix itself without quotes around it."
        raise InputError("generator", f"there is no file {quoted(generator)}", _nearby(path, ".csv") + remedy)
    require_at_most(size, MAX_REGIMES, "regimes", "regimes")
    return read_rates(read_text(path, place), size, names, place)


def _countable(table: object, names: Mapping[str, sp.Expr]) -> CountableChain:
    if not isinstance(table, dict):
        raise InputError("countable", "this is not a table", "Begin it with a line [countable].")
    check_keys(table, ("index", "jumps"), ("jumps",), "countable")
    jumps = _tables(table["jumps"], "countable.jumps")
    for k, jump in enumerate(jumps, 1):
        check_keys(jump, ("to", "rate", "when"), ("to", "rate"), f"jump {k}")
    return CountableChain(table.get("index", "i"), [Jump(**jump) for jump in jumps], names=names)


def _tables(value: object, key: str) -> list[Table]:
    tables = [value] if isinstance(value, dict) else value
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(
            key, f"{quoted(value)} is not a list of tables", f"Begin each with a line [[{key}]]."
        )
    return tables
