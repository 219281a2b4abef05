"""The example models that ship with the package."""

from __future__ import annotations

from pathlib import Path

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.names import hint
from rsdp_verify.model.messages import quoted

_FOLDER = Path(__file__).parents[2] / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    names = example_names()
    if name not in names:
        remedy = f"{hint(name.removesuffix('.toml'), names)}The examples are {', '.join(names)}."
        raise InputError("examples", f"there is no example {quoted(name)}", remedy)
    return _FOLDER / f"{name}.toml"


def example_text(name: str) -> str:
    return example_path(name).read_text(encoding="utf-8")
