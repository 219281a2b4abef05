"""Users' values inside messages: short, and without characters that a terminal would act on."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(value: object, width: int = 60) -> str:
    try:
        text = str(value)
    except (ValueError, RecursionError):  # Python will not print an integer of thousands of digits
        return "(too long to print)"
    return printable(text if len(text) <= width else text[: width - 3] + "...")


def quoted(value: object) -> str:
    return f"'{shown(value)}'"


def listed(values: Iterable[object], most: int = 12) -> str:
    items = list(values)
    return ", ".join(shown(item) for item in items[:most]) + (", ..." if len(items) > most else "")


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def wrapped(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    """Lines that break at spaces only, with these indents."""
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
