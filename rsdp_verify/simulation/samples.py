"""Writing kept samples as .npz or CSV."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rsdp_verify.errors import InputError
from rsdp_verify.files import atomic_output
from rsdp_verify.model.messages import quoted
from rsdp_verify.simulation.floats import Integers
from rsdp_verify.simulation.job import Records

_OWN_COLUMNS = ("path", "step", "time", "regime")


def require_destination(path: str | os.PathLike[str]) -> None:
    """What can be checked before a long run."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("save", f"{quoted(path)} is not a file name", "Give one that ends in .npz or .csv.")
    target = Path(path)
    if target.suffix.lower() not in (".npz", ".csv"):
        raise InputError(str(path), "the ending does not name a format", "End the name in .npz or .csv.")
    if os.path.isdir(target) or not os.path.isdir(target.parent) or not os.access(target.parent, os.W_OK):
        raise InputError(
            str(path), "cannot be written", "Name a file in a folder that exists and is writable."
        )


def save_samples(
    path: str | os.PathLike[str], records: Records, steps: Integers, delta: float, names: Sequence[str]
) -> None:
    require_destination(path)
    with atomic_output(path) as stream:
        if Path(path).suffix.lower() == ".npz":
            np.savez(
                stream,
                format=1,
                state=np.array(names),
                steps=steps,
                times=steps * delta,
                samples=records.states,
                regimes=records.regimes,
            )
            return
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow([*_OWN_COLUMNS, *(_heading(name, names) for name in names)])
        for number, (states, regimes) in enumerate(zip(*records, strict=True), 1):
            rows = zip(steps.tolist(), regimes.tolist(), states.tolist(), strict=True)
            writer.writerows([number, step, f"{step * delta:.15g}", regime, *x] for step, regime, x in rows)
        text.detach()


def _heading(name: str, names: Sequence[str]) -> str:
    """A name that a spreadsheet will not take for a formula, nor a reader for another column."""
    heading = name if name[:1].isalpha() or name[:1] == "_" else f"'{name}"
    while heading in _OWN_COLUMNS or (heading != name and heading in names):
        heading += "_"
    return heading
