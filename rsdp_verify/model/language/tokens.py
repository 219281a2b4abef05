"""Text to tokens, with the signs that come from a PDF or a word processor read as what they look like."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.names import KEYWORDS, normal_name
from rsdp_verify.model.limits import MAX_EXPRESSION_CHARACTERS, require_at_most
from rsdp_verify.model.messages import quoted, shown

UNSIGNED_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
GROUPED_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*(?:[.,]\d+)?")  # 1,234.5

_LOOKALIKES = {
    "-": "−–—‐‑‒﹣",
    "*": "·⋅∙×∗•⨯\u2062",
    "/": "÷∕⁄",
    "^": "ˆ",
    "|": "∣│",
    "~": "¬",
    "&": "∧",
    " or ": "∨",
    "oo": "∞",
    "<=": "≤⩽≦",
    ">=": "≥⩾≧",
    "!=": "≠",
    "": "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\u00ad",
}
_PLAIN = {ord(sign): plain for plain, signs in _LOOKALIKES.items() for sign in signs}
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱˣ"
_SUPERSCRIPT_RUN = re.compile(f"[{_SUPERSCRIPTS}]+(?:[ᐟ/][{_SUPERSCRIPTS}]+)?")
_FRACTION = re.compile(r"([0-9]\s*)?([¼-¾⅐-⅞])")
_NUMBER = re.compile(UNSIGNED_NUMBER)
_SIGN = re.compile(r"\*\*|<=|>=|==|!=|&&|[-+*/^%()\[\]{},<>=|&~√]")
_AT_A_TIME = re.compile(r"\b\d*([^\W\d]\w{0,40}) ?(?=[(\[{]([^()\[\]{}]{1,80}))")
_SYNONYMS = {"**": "^", "=": "==", "&": "and", "&&": "and", "~": "not"}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    start: int
    end: int


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN)


def tokenize(text: str, place: str) -> tuple[str, list[Token]]:
    """The text in plain signs, and its tokens; the last one is an end mark."""
    require_at_most(len(text), MAX_EXPRESSION_CHARACTERS, "characters in one expression", place)
    plain = _SUPERSCRIPT_RUN.sub(_power, plain_signs(text))
    plain = _FRACTION.sub(lambda match: _fraction(match, place), plain).strip()
    return plain, [*_scan(plain, place), Token("end", "", len(plain), len(plain))]


def refuse_other_times(text: str, variables: Collection[str], place: str) -> None:
    """Refuses a variable at another time than t, as in x(t - 1), x[t/2] and x_{t-τ}."""
    for found in _AT_A_TIME.finditer(text) if "t" not in variables else ():
        name, time = found[1].rstrip("_"), found[2].replace(" ", "")
        if time != "t" and re.search(r"\bt\b", time) and name.lower() in map(str.lower, variables):
            what = "jumps of the state" if time in ("t-", "t^-") else "delays"
            cause = f"{quoted(text)} uses {name} at another time, and {what} are not supported"
            raise InputError(place, cause, "The coefficients may depend on the present state only, not on t.")


def _power(superscript: re.Match[str]) -> str:
    exponent = plain_signs(unicodedata.normalize("NFKC", superscript[0])).replace("ᐟ", "/")
    return f"^({exponent})"


def _fraction(match: re.Match[str], place: str) -> str:
    if match[1]:
        raise InputError(
            place, f"{quoted(match[0])} is ambiguous: a sum or a product", "Write the '+' or the '*'."
        )
    return f"({plain_signs(unicodedata.normalize('NFKC', match[2]))})"


def _scan(text: str, place: str) -> Iterator[Token]:
    start = 0
    while start < len(text):
        end = start + 1
        if match := _NUMBER.match(text, start):
            end = match.end()
            yield Token("number", match[0], start, end)
        elif match := _SIGN.match(text, start):
            end = match.end()
            yield Token("sign", _SYNONYMS.get(match[0], match[0]), start, end)
        elif text[start].isidentifier():
            while (
                end < len(text) and ("a" + normal_name(text[end]) + "a").isidentifier() and text[end].strip()
            ):
                end += 1
            name = normal_name(text[start:end])
            yield Token("sign" if name in KEYWORDS else "name", name, start, end)
        elif not text[start].isspace():
            raise _stray_character(text, start, place)
        start = end


def _stray_character(text: str, position: int, place: str) -> InputError:
    character = text[position]
    remedies = {
        "\\": "LaTeX is not read: write gamma for \\gamma and (a)/(b) for \\frac{a}{b}.",
        ".": "Write functions without a prefix, as in exp(x), and operators without a dot.",
        ";": "Give one expression, with commas between a function's arguments.",
    }
    name = "" if character.isascii() else f" (U+{ord(character):04X})"
    return InputError(
        place,
        f"the character {quoted(character)}{name} has no meaning in '{shown(text[max(0, position - 30) :])}'",
        remedies.get(character, "Use numbers, names, + - * / ^, brackets and functions such as exp(x)."),
    )
