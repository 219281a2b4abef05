"""Reading JSON against a shape. Whatever does not fit is an `InputError`, before any mathematics is done."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rsdp_verify.certificate.checker import syntax
from rsdp_verify.certificate.checker.calculus.translation import evaluated
from rsdp_verify.certificate.checker.ledger import Absurd, Beyond
from rsdp_verify.certificate.checker.reals import Real, power
from rsdp_verify.certificate.checker.syntax import Names, parse
from rsdp_verify.errors import InputError

FORMATS = (1, 2)
MAX_BYTES = 128 * 2**20
MAX_DECIMAL_EXPONENT = 5000
REMEDY = "Write the certificate again with `rsdp-verify check MODEL --certificate FILE`."
_FRACTION = re.compile(r"-?[0-9]{1,2000}(/[1-9][0-9]{0,1999})?")
_DECIMAL = re.compile(r"(-?[0-9]{1,2000}(?:\.[0-9]{1,2000})?)(?:e(-?[0-9]{1,100}))?")

Fields = dict[str, Any]
Reader = Callable[[Any, str], Any]


@dataclass(frozen=True)
class Many:
    """A list of `least` items, or of `least` to `most`."""

    item: Shape
    least: int
    most: int | None = None


Shape = Reader | Many | Fields
"""A dict is an object with just those keys; one that ends in "?" may be left out."""


def read(value: Any, shape: Shape, place: str) -> Any:
    if isinstance(shape, Many):
        most = shape.least if shape.most is None else shape.most
        if not isinstance(value, list) or not shape.least <= len(value) <= most:
            count = shape.least if most == shape.least else f"{shape.least} to {most}"
            raise InputError(place, f"this must be a list of length {count}", REMEDY)
        return [read(item, shape.item, f"{place}[{k}]") for k, item in enumerate(value)]
    if not isinstance(shape, dict):
        return shape(value, place)
    if not isinstance(value, dict):
        raise InputError(place, "this must be an object", REMEDY)
    parts = {key.removesuffix("?"): part for key, part in shape.items()}
    for key in value:
        if key not in parts:
            raise InputError(place, f"the key {_quoted(key)} is unknown", REMEDY)
    for key in shape:
        if not key.endswith("?") and key not in value:
            raise InputError(place, f"the key '{key}' is missing", REMEDY)
    return {key: read(value[key], part, f"{place}.{key}") for key, part in parts.items() if key in value}


def as_it_is(value: Any, place: str) -> Any:
    """For a part whose shape depends on another, and which is read later."""
    return value


def named(item: Shape, most: int, is_name: Callable[[str], object]) -> Reader:
    """An object whose keys the certificate chooses."""

    def items(value: Any, place: str) -> Fields:
        if not isinstance(value, dict) or len(value) > most:
            raise InputError(place, f"this must be an object with at most {most} keys", REMEDY)
        for key in value:
            if not (isinstance(key, str) and is_name(key)):
                raise InputError(place, f"the key {_quoted(key)} is unknown", REMEDY)
        return {key: read(part, item, f"{place}.{key}") for key, part in value.items()}

    return items


def whole(least: int, most: int) -> Reader:
    def count(value: Any, place: str) -> int:
        if type(value) is not int or not least <= value <= most:
            raise InputError(place, f"this must be a whole number from {least} to {most}", REMEDY)
        return value

    return count


def flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(place, "this must be true or false", REMEDY)
    return value


def one_of(*words: str) -> Reader:
    def word(value: Any, place: str) -> str:
        if not isinstance(value, str) or value not in words:
            choices = " or ".join(map(_quoted, words))
            raise InputError(place, f"the value {_quoted(value)} is not {choices}", REMEDY)
        return value

    return word


def number(text: Any, place: str = "number", largest_exponent: float = MAX_DECIMAL_EXPONENT) -> Real:
    """A fraction or a decimal, in quotes. A JSON number is refused, because readers round those."""
    if isinstance(text, str) and _FRACTION.fullmatch(text):
        value = Real(Fraction(text))
    elif isinstance(text, str) and (decimal := _DECIMAL.fullmatch(text)):
        digits, exponent = Fraction(decimal[1]), int(decimal[2] or 0)
        if abs(exponent) > largest_exponent:
            raise InputError(place, f"the exponent is beyond ±{largest_exponent}", REMEDY)
        if abs(exponent) <= MAX_DECIMAL_EXPONENT:
            value = Real(digits * Fraction(10) ** exponent)
        else:
            value = Real(digits) * power(Real(10), Real(exponent))
    else:
        raise InputError(place, 'this must be a number in quotes, such as "3/2" or "1.5e-7"', REMEDY)
    return _labelled(value, text)


def fraction(text: Any, place: str) -> Fraction:
    return number(text, place).lower


def threshold(text: Any, place: str = "threshold") -> Real:
    """Theorem 3.1's can be as small as 1e-2000000000."""
    return number(text, place, largest_exponent=10**100)


def constant(text: Any, place: str = "constant", names: Names | None = None, version: int = 1) -> Real:
    """An expression without variables."""
    if isinstance(text, str) and _FRACTION.fullmatch(text):
        return number(text, place)
    expression = parse(text, place, names or {}, version)
    try:
        return _labelled(evaluated(expression.tree), expression.text)
    except Absurd as error:
        raise InputError(place, str(error), "Rescale the model.") from None
    except Beyond:
        raise InputError(place, "this is not a number that the checker can evaluate", syntax.REMEDY) from None


def _labelled(value: Real, text: str) -> Real:
    copy = Real(value.ends if value.exact is None else value.exact, value.signed_square)
    copy.text = text
    return copy


def load(source: str | os.PathLike[str] | Fields) -> tuple[Fields, str]:
    """The JSON object, and a name for it in messages."""
    if isinstance(source, str | os.PathLike):
        place = ascii(os.fspath(source))[1:-1][:200] if not str(source).isprintable() else str(source)[:200]
        content = _parsed(source, place)
    else:
        place, content = "certificate", source
    if not isinstance(content, dict) or type(content.get("format")) is not int:
        cause = 'this is not a certificate, which is a JSON object with a whole number as its "format"'
        raise InputError(place, cause, REMEDY)
    if content["format"] not in FORMATS:
        remedy = "Upgrade rsdp-verify." if content["format"] > FORMATS[-1] else REMEDY
        raise InputError(place, "its format is not 1 or 2, the ones that this version reads", remedy)
    return content, place


def _parsed(path: str | os.PathLike[str], place: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
        fields: Fields = {}
        for key, value in pairs:
            if key in fields:
                raise InputError(place, f"the key {_quoted(key)} occurs twice in one object", REMEDY)
            fields[key] = value
        return fields

    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = f"cannot be read ({getattr(error, 'strerror', 'not a valid path')})"
        raise InputError(place, cause, "Give the path of a certificate.") from None
    if len(data) > MAX_BYTES:
        raise InputError(place, f"the file is larger than {MAX_BYTES // 2**20} MiB", REMEDY)
    try:
        return json.loads(data, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = f"this is not JSON ({error.msg}, line {error.lineno}, column {error.colno})"
    except (ValueError, RecursionError):
        cause = "this is not JSON text, or it is nested too deeply, or a number in it is too long"
    raise InputError(place, cause, REMEDY)


def _quoted(key: object) -> str:
    return ascii(key[:40]) if isinstance(key, str) else f"of type {type(key).__name__}"
