"""Reading a text file in whatever encoding an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import locale
import os
import re
from pathlib import Path

from rsdp_verify.errors import InputError
from rsdp_verify.model.limits import MAX_FILE_BYTES

# UTF-32's marks come first, since one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_GREEK_NAME = re.compile(rb'(?m)^[ \t]*"?[\xc1-\xf9][\d_]*"?[ \t]*=|"[\xc1-\xf9]"')  # one letter, declared


def read_text(path: Path, place: str) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    if os.path.isdir(path):
        raise InputError(place, "this is a folder", "Give the path of a file.")
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise InputError(place, cause, "Check its path and permissions.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            place, f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB", "Use a smaller one."
        )
    text = _decoded(data)
    if text is None or "\0" in text:
        raise InputError(
            place, "this is not a text file, or it is damaged", "Save it as plain text in UTF-8."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decoded(data: bytes) -> str | None:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if wide is None and 4 * max(even, odd) > len(data):
        wide = "utf-16-be" if even > odd else "utf-16-le"
    if wide is not None:
        return _first_that_fits(data, [wide])
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if 2 * strays <= len(text) - len(
        text.encode("ascii", "ignore")
    ):  # UTF-8, perhaps with a few pasted bytes
        return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
    # Code pages agree on ASCII, so a wrong guess can misspell a name but cannot change a number.
    greek = ["cp1253"] if _GREEK_NAME.search(data) else []
    return _first_that_fits(data, [*greek, locale.getencoding(), "cp1252", "cp1250", "latin-1"])


def _first_that_fits(data: bytes, encodings: list[str]) -> str | None:
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
    return None
