"""Plain numbers in text, read exactly and fast: a generator may hold a million of them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.sizes import too_many_digits
from rsdp_verify.model.limits import MAX_NUMBER_DIGITS
from rsdp_verify.model.messages import shown

_PLAIN_NUMBER = re.compile(
    r"([-+]?)(?=\.?[0-9])([0-9]*)(?:/(0*[1-9][0-9]*)|\.?([0-9]*)(?:[eE]([-+]?[0-9]+))?)"
)
_DECIMAL = re.compile(r"[-+]?[0-9]{0,40}\.[0-9]{1,60}([eE][-+]?[0-9]{1,3})?")
_FLOAT_DIGITS = 17


def plain_number(text: str, place: str) -> sp.Rational | None:
    """The value of an integer, a decimal or a fraction such as -3/2; None for any other text."""
    match = _PLAIN_NUMBER.fullmatch(text[: 2 * MAX_NUMBER_DIGITS + 4])
    if match is None or (len(text) > match.end() and "/" in text):
        return None
    sign, whole, divisor, decimals, exponent = match.groups("")
    if max(len(whole) + len(decimals), len(divisor), len(exponent)) > MAX_NUMBER_DIGITS:
        raise too_many_digits(place)
    numerator, shift = int(sign + whole + decimals), int(exponent or 0) - len(decimals)
    if max(len(whole) + len(decimals) + shift, -shift) > MAX_NUMBER_DIGITS:
        raise too_many_digits(place)
    if shift > 0:
        return ratio(numerator * 10**shift, 1)
    return ratio(numerator, int(divisor) if divisor else 10**-shift)


def ratio(numerator: int, denominator: int) -> sp.Rational:
    """Several times faster than `Rational`; the denominator must be positive."""
    common = math.gcd(numerator, denominator)
    if common == denominator:
        return sp.Integer(numerator // common)
    return sp.Rational.from_coprime_ints(numerator // common, denominator // common)


def decimal_number(value: object, place: str) -> sp.Rational:
    """A float or a Decimal, as the decimal that it prints as."""
    number = plain_number(str(value), place)
    if number is None:
        raise InputError(place, f"{shown(value)} is not a finite number", "Use finite real numbers only.")
    return number


def shortest_decimals(texts: Iterable[str]) -> dict[str, str]:
    """The shortest decimal of each float saved in full, such as 0.1 for 1.000000000000000056e-01.

    If one long number is not a float's digits, then the user means every digit, and nothing is shortened.
    """
    shorter = {}
    for text in texts:
        if len(text) > _FLOAT_DIGITS and _DECIMAL.fullmatch(text):
            written = Decimal(text)
            digits = len(written.as_tuple().digits)
            if digits >= _FLOAT_DIGITS and Decimal(repr(float(text))) != written:
                if Decimal(f"{float(text):.{digits - 1}e}") != written:
                    return {}
                shorter[text] = repr(float(text))
    return shorter
