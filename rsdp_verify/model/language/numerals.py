"""Plain numbers in text, read exactly and fast: a generator may hold a million of them."""

from __future__ import annotations

import math
import re

import sympy as sp

from rsdp_verify.model.language.sizes import too_many_digits
from rsdp_verify.model.limits import MAX_NUMBER_DIGITS

_PLAIN_NUMBER = re.compile(
    r"([-+]?)(?=\.?[0-9])([0-9]*)(?:/(0*[1-9][0-9]*)|\.?([0-9]*)(?:[eE]([-+]?[0-9]+))?)"
)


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
