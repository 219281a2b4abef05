"""What every plot shares: its figure, its colours, users' names as text, and saving."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any, NoReturn

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.typeset import GREEK
from rsdp_verify.files import atomic_output
from rsdp_verify.model.messages import shown

# Okabe and Ito's colours, which readers with a colour deficiency can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY = "#555b63"
_LETTERS = {name: letter for letter, name in GREEK.items()}
_UNDATED: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Plot(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=100)


def new_axes(height: float = 3.4) -> tuple[Figure, Axes]:
    figure = Plot(figsize=(7.2, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def as_text(name: str) -> dict[str, Any]:
    """The arguments of a label that shows a user's name, which neither mathtext nor TeX may read."""
    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    text = "".join(c if ord(c) in glyphs else f"[U+{ord(c):04X}]" for c in shown(_LETTERS.get(name, name)))
    return {"text": text, "parse_math": False, "usetex": False}


def cannot_draw(cause: str, remedy: str) -> NoReturn:
    raise InputError("plot", cause, remedy)


def image(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    """The same figure always gives the same bytes."""
    stream = io.BytesIO()
    with rc_context({"svg.hashsalt": "rsdp-verify"}):
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    return stream.getvalue()


def image_kind(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(shown(path), "the name does not tell the format", "End it with .png, .svg or .pdf.")
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Writes a .png, .svg or .pdf file. If that fails, an existing file stays as it was."""
    content = image(figure, image_kind(path))
    with atomic_output(path) as stream:
        stream.write(content)
