"""Claims from files or from Python, checked against their models before any is decided."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.claims.claim import Claim, as_claim
from rsdp_verify.claims.language import Range, parse_range, parse_statement
from rsdp_verify.claims.statement import Statement
from rsdp_verify.errors import InputError
from rsdp_verify.model.io.reader import read_model_file
from rsdp_verify.model.io.text_files import read_text
from rsdp_verify.model.io.toml_text import parse_toml
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.model import Model
from rsdp_verify.model.parameters import parameter_symbol

_LONGEST_PATH = 300
_MODEL_KEYS = {"state", "generator", "countable", "regime", "claim", "claims"}


@dataclass(frozen=True)
class Task:
    """`model` has the claim's parameters freed or `fixed`, and `condition` is what is left of its range."""

    claim: Claim
    file: str
    place: str
    model: Model
    statement: Statement
    variables: tuple[sp.Symbol, ...]
    condition: Boolean
    fixed: dict[sp.Symbol, sp.Expr]


def read_tasks(sources: Iterable[object], claims: object = None) -> list[Task]:
    """`claims`, if given, are about each source and take the place of those in its file."""
    flat = [one for source in sources for one in (source if isinstance(source, list | tuple) else [source])]
    if isinstance(claims, str | Mapping | Claim):
        claims = [claims]
    if claims is not None and not isinstance(claims, Iterable):
        raise InputError(
            "claims", f"{quoted(claims)} is not a list of claims", "Give a list of texts or dicts."
        )
    given = None if claims is None else list(claims)
    tasks, seen = [], set()
    for item in (item for source in flat for item in _expanded(source)):
        if isinstance(item, Model):
            tasks += _tasks(item, given or (), "")
            continue
        file = read_model_file(item)
        if (path := os.path.realpath(item)) not in seen:
            tasks += _tasks(file.model, file.claims if given is None else given, file.display_name)
        seen.add(path)
    if not tasks:
        place = ", ".join(
            shown(source, _LONGEST_PATH) for source in flat[:3] if not isinstance(source, Model)
        )
        remedy = 'Add [[claim]] with says = "holds(ergodic)" to a model file, or pass claims=[...] in Python.'
        raise InputError(place or "audit", "there is no claim to decide", remedy)
    return tasks


def _expanded(source: object) -> Sequence[Model | str | os.PathLike[str]]:
    if isinstance(source, Model):
        return [source]
    if not isinstance(source, str | os.PathLike):
        cause = f"{quoted(source)} is neither a path nor a Model"
        raise InputError("audit", cause, "Give files or folders, or a Model and claims=[...].")
    folder = os.path.expanduser(source)
    if not os.path.isdir(folder):
        return [source]
    return [path for path in _toml_files(folder) if _is_about_a_model(path)]


def _toml_files(folder: str) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(
            shown(error.filename, _LONGEST_PATH),
            f"cannot be read ({error.strerror})",
            "Check its permissions.",
        )

    paths = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths += [Path(parent, n) for n in names if n.lower().endswith(".toml") and not n.startswith(".")]
    return sorted(paths)


def _is_about_a_model(path: Path) -> bool:
    """A folder may hold other TOML, such as pyproject.toml. The reader will refuse a broken file."""
    place = shown(path, _LONGEST_PATH)
    try:
        keys = parse_toml(read_text(path, place), place)
    except InputError:
        return True
    return not _MODEL_KEYS.isdisjoint(key.lower() for key in keys)


def _tasks(model: Model, claims: Iterable[object], file: str) -> list[Task]:
    tasks = []
    for number, given in enumerate(claims, 1):
        place = f"{file}, claim {number}" if file else f"claim {number}"
        claim = as_claim(given, place)
        try:
            tasks.append(_task(model, claim, file, place))
        except InputError as error:
            raise error.within(place) from None
    return tasks


def _task(model: Model, claim: Claim, file: str, place: str) -> Task:
    parameters = [*model.parameters, *(symbol.name for symbol in model.free_symbols)]
    over = Range(sp.true, ()) if claim.for_ is None else parse_range(claim.for_, parameters, "for")
    names = {name: parameter_symbol(name) for name in (*parameters, *over.names)}
    fixed = _fixed_values(over.condition)
    settings = {name: fixed.get(names[name]) for name in over.names if name in parameters}
    model = model.subs(settings) if settings else model
    statement = parse_statement(claim.says, model, names, "says")
    ranging = [names[name] for name in over.names if names[name] not in fixed]
    variables = tuple(dict.fromkeys([*model.free_symbols, *ranging]))
    condition = substitute(over.condition, fixed, "for")
    return Task(claim, file, place, model, statement, variables, condition, fixed)


def _fixed_values(condition: Boolean) -> dict[sp.Symbol, sp.Expr]:
    equations = [part.args for part in sp.And.make_args(condition) if isinstance(part, sp.Eq)]
    pairs = (pair for sides in equations for pair in (sides, sides[::-1]))
    return {symbol: value for symbol, value in pairs if symbol.is_Symbol and value.is_number}
