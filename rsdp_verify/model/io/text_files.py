"""Reading a text file in whatever encoding an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import locale
import os
import re
from pathlib import Path
from typing import NamedTuple

from rsdp_verify.errors import InputError
from rsdp_verify.model.limits import MAX_FILE_BYTES
from rsdp_verify.model.messages import quoted

# UTF-32's marks come first, since one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    b"PK\3\4": "an Excel or OpenDocument workbook, or another zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook or another Office file",
    (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"): "a MATLAB .mat file",
    b"\x93NUMPY": "a NumPy .npy file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle",
    (b"\x1f\x8b", b"\xfd7zXZ"): "a compressed file, such as R's .rds or .RData",
    b"%PDF-": "a PDF",
    b"{\\rtf": "a Rich Text document",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_GREEK_NAME = re.compile(rb'(?m)^[ \t]*"?[\xc1-\xf9][\d_]*"?[ \t]*=|"[\xc1-\xf9]"')  # one letter, declared
_DECLARATION = re.compile(
    rb"(?:[^\r\n]*(?:\r\n?|\n))??[ \t]*#[^\r\n]{0,80}?coding[ \t]*[:=][ \t]*([-\w]{1,30})"
)
_ASCII_SAMPLE = b'\\u0041 09az+-*/=["]\n'
WESTERN = ("cp1252", "cp1250", "latin-1")
SAY_THE_ENCODING = "Save it as UTF-8, or name its code page on the first line, as in '# coding: cp1251'."


class TextFile(NamedTuple):
    text: str  # with plain line ends and no byte-order mark
    guess: str = ""  # the code page it was read in, if nothing in the file says which


def read_text(path: Path, place: str) -> str:
    return read_text_file(path, place).text


def read_text_file(path: Path, place: str) -> TextFile:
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
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            remedy = "A model is a TOML file, and a table of rates is plain text: export it as CSV."
            raise InputError(place, f"this is {kind}, not a text file, and that format is not read", remedy)
    text, guess = _decoded(data, place)
    if text is None or "\0" in text:
        raise InputError(
            place, "this is not a text file, or it is damaged", "Save it as plain text in UTF-8."
        )
    return TextFile(text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), guess)


def _decoded(data: bytes, place: str) -> tuple[str | None, str]:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if wide is None and 4 * max(even, odd) > len(data):
        wide = "utf-16-be" if even > odd else "utf-16-le"
    if wide is not None:
        return _decoded_as(data, wide), ""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if not strays:  # before any declaration, which stays behind when a file is saved again as UTF-8
        return text, ""
    if declaration := _DECLARATION.match(data):
        return _declared(data, declaration[1].decode(), place), ""
    if 2 * strays <= len(text) - len(text.encode("ascii", "ignore")):  # UTF-8 with a few pasted bytes
        return _STRAY_BYTE.sub(_western_character, text), WESTERN[0]
    # Code pages agree on ASCII, so a wrong guess can misspell a name but cannot change a number.
    greek = ["cp1253"] if _GREEK_NAME.search(data) else []
    readings = ((_decoded_as(data, guess), guess) for guess in (*greek, locale.getencoding(), *WESTERN))
    return next(reading for reading in readings if reading[0] is not None)


def _declared(data: bytes, encoding: str, place: str) -> str:
    if _decoded_as(_ASCII_SAMPLE, encoding) != _ASCII_SAMPLE.decode():
        raise InputError(place, f"{quoted(encoding)} is not a known code page", SAY_THE_ENCODING)
    text = _decoded_as(data, encoding)
    if text is None:
        raise InputError(place, f"the file is not in {encoding}, as its comment says", SAY_THE_ENCODING)
    return text


def _western_character(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) & 0xFF]).decode(WESTERN[0], "replace")


def _decoded_as(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return None
