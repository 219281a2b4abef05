"""TOML as people type and paste it, and its syntax errors in plain words."""

from __future__ import annotations

import json
import re
import tomllib
from random import random

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.sizes import too_deep, too_many_digits
from rsdp_verify.model.language.tokens import UNSIGNED_NUMBER, plain_signs
from rsdp_verify.model.messages import printable, shown

_PIECES = re.compile(
    r"""
      (?P<verbatim> \"{3}(?:\\.|[^\\])*?\"{3,5} | '{3}.*?'{3,5}
                  | "(?:\\.|[^"\\\n])*+" | '[^'\n]*+' | \#[^\n]*+ )
    | [“„”«"] (?P<double> [^“”«»"\n]{0,2000}+ ) [“”»"]
    | [‘‚’] (?P<single> [^‘’'\n]{0,2000}+ ) [‘’']
    | (?P<word> (?:[^\s"'“„”«»‘‚’\#=,.\[\]{}])++ ) (?P<is_key> (?=[^\S\n]*+[=.]) )?
    | (?P<space> [^\S\n]++ )
    """,
    re.VERBOSE | re.DOTALL,
)
_GENERATOR = re.compile(
    r"""^[ \t]*generator[ \t]*=[ \t]*(?P<rows>\[(?:[ \t\n]*+\[[-+*/^()., \t\n\w"]{60,}+\][ \t\n,]*+)++\])""",
    re.MULTILINE | re.ASCII,
)
_LAST_COMMA = re.compile(r",[ \t\n]*+\]")
_LONGEST_LINE = 500  # of which a remedy is sought
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_STRING = re.compile(r""""[^"]*"|'[^']*'""")
_DECIMAL_COMMA = re.compile(r"=\s*([^\w\s\[]?\d+,\d+)\s*(?:$|[,}])")
_BARE_POINT = re.compile(r"[=\[,]\s*[-+]?(?:\.\d+|\d+\.)\s*(?:$|[,\]}])")
_OTHER_MATRIX = re.compile(r"\[[^\[\]]*;|=\s*\(\s*\([^()]*,")  # as in MATLAB, or Python's tuples
_COLON = re.compile(r"(?:^|[{,])\s*(?:\w+|\"\")\s*:")
_ENTRY = re.compile(r"[=\[,]([^=\[\]{},]+)(?=[,\]}])")


def parse_toml(text: str, place: str) -> dict[str, object]:
    """The document. A float stays the text it was written as, so that it can be read exactly."""
    try:
        try:
            return _parse(text)
        except tomllib.TOMLDecodeError:
            return _parse(_PIECES.sub(_tidied, _CODE_FENCE.sub("", text)))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, place) from None
    except RecursionError:
        raise too_deep(place) from None
    except ValueError:  # Python will not read an integer of thousands of digits
        raise too_many_digits(place) from None


def _parse(text: str) -> dict[str, object]:
    def loads(text: str) -> dict[str, object]:
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))

    if (found := _GENERATOR.search(text)) is not None and (matrix := _as_json(found["rows"])) is not None:
        # The lines keep their numbers. The mark shows that the match was not inside a string or a table.
        mark = f"matrix {random()}"
        (start, end), breaks = found.span("rows"), "\n" * found["rows"].count("\n")
        document = loads(f'{text[:start]}["{mark}"{breaks}]{text[end:]}')
        if document.get("generator") == [mark]:
            return document | {"generator": matrix}
    return loads(text)


def _as_json(rows: str) -> object:
    """A plain matrix means the same in JSON, which reads a million entries fifty times as fast."""
    try:
        return (
            None
            if re.search("null|NaN|Infinity", rows)
            else json.loads(_LAST_COMMA.sub("]", rows), parse_float=str)
        )
    except ValueError:
        return None


def _tidied(piece: re.Match[str]) -> str:
    """Straightens quotes, spaces and minus signs, and quotes a key such as γ. Lines keep their numbers."""
    if piece["verbatim"]:
        return piece[0]
    if piece["space"]:
        return " "
    if piece["word"] is None:
        return f'"{piece["single"] if piece["double"] is None else piece["double"]}"'
    word = plain_signs(piece["word"])
    return f'"{word}"' if piece["is_key"] is not None and not word.isascii() else word


def _syntax_error(message: str, text: str, place: str) -> InputError:
    position, lines = _POSITION.search(message), text.rstrip().split("\n")
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    line, reason = lines[number - 1].strip(), _POSITION.sub("", message)
    cause = f"this is not valid TOML ({shown(reason[0].lower() + reason[1:], 100)}): {shown(line, 80)}"
    return InputError(f"{place}, line {number}", cause, printable(_remedy(reason, line[:_LONGEST_LINE])))


def _remedy(reason: str, line: str) -> str:
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if "overwrite" in reason or "twice" in reason:
        return "Give each key once, and begin each regime with its own line [[regime]], in double brackets."
    if "\\" in value:
        return "Write a path with '/', and an expression without LaTeX."
    bare = _STRING.sub('""', line).partition("#")[0]
    if comma := _DECIMAL_COMMA.search(bare):
        return f"This looks like a decimal comma: write {shown(comma[1].replace(',', '.'))}."
    if _BARE_POINT.search(bare):
        return "Put a digit on each side of a decimal point, as in 0.5 and 1.0."
    if _OTHER_MATRIX.search(bare):
        return "Write a list in square brackets with commas, and a matrix row by row: [[-1, 1], [2, -2]]."
    if _COLON.search(bare):
        return "Write '=' after a key, not ':'."
    if equals and value and not re.search(r"""["'\[{]""", value):
        return f'Put anything but a plain number in quotes: {shown(key)} = "{shown(value)}".'
    if entry := _unquoted_entry(bare):
        return f'Put anything but a plain number in quotes: "{shown(entry)}".'
    if not equals and line.startswith(("%", "//", ";")):
        return "Begin a comment with '#'."
    return (
        'Look for a missing comma, quote or bracket here or above. Expressions go in quotes: ["-x", "1/2"].'
    )


def _unquoted_entry(bare_line: str) -> str:
    """The first entry of a list or an inline table that needs quotes."""
    if "=" not in bare_line and not bare_line.endswith(","):  # perhaps a table's header
        return ""
    entries = (entry.strip() for entry in _ENTRY.findall(bare_line))
    return next(
        (e for e in entries if e and '"' not in e and not re.fullmatch(rf"([-+]?{UNSIGNED_NUMBER}\s*)++", e)),
        "",
    )
