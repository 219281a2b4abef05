"""The one list of theorems.

A theorem is a module with a `THEOREM` and a function `decide(constants) -> Criterion`. It may also have
`decide_step(constants, delta) -> Verdict`, which proves its conclusions at that one step. If it has another
method for countable chains, `COUNTABLE` names the module with that `decide`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from rsdp_verify.criteria.theorem import Theorem


@cache
def _modules() -> dict[str, ModuleType]:
    """Only the files that declare a theorem are imported: their helpers may be slow to load."""
    declares = re.compile(rb"^THEOREM\b", re.MULTILINE)
    paths = sorted(
        path for path in Path(__file__).parent.glob("*/*.py") if declares.search(path.read_bytes())
    )
    found: dict[str, ModuleType] = {}
    for path in paths:
        _add(found, import_module(f"{__package__}.{path.parent.name}.{path.stem}"))
    return found


def _add(modules: dict[str, ModuleType], module: ModuleType) -> None:
    if modules.setdefault(module.THEOREM.name, module) is not module:
        raise ValueError(f"Two theorems are named {module.THEOREM.name}.")


def place(theorem: Theorem) -> tuple[bool, int, str]:
    """The order in which theorems are shown: the paper's come first."""
    return not theorem.from_paper, theorem.order, theorem.name


def theorems() -> dict[str, Theorem]:
    declared = (module.THEOREM for module in _modules().values())
    return {t.name: t for t in sorted(declared, key=place)}


def module_of(name: str) -> ModuleType:
    return _modules()[name]


@contextmanager
def registered(module: ModuleType) -> Iterator[None]:
    """Adds a theorem from outside the package. Worker processes import it by its name."""
    _add(_modules(), module)
    try:
        yield
    finally:
        del _modules()[module.THEOREM.name]
