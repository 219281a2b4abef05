"""Reading a text file in whatever encoding an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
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


def read_text(path: Path, place: str) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    try:
        if path.is_dir():
            raise InputError(place, "this is a folder", "Give the path of a file.")
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or "not a valid path"
        raise InputError(
            place, f"the file cannot be read ({reason})", "Check its path and permissions."
        ) from None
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
    for encoding in _likely_encodings(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if 4 * max(even, odd) > len(data):
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8"] if data.startswith(codecs.BOM_UTF8) else ["utf-8", "cp1252", "cp1250", "latin-1"]
