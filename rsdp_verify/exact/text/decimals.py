"""Decimal text for the end of an enclosure, rounded in a stated direction."""

from __future__ import annotations

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import bits_for, ends, precision, to_ball


def round_down(number: sp.Number, digits: int) -> str:
    return _rounded(number, digits, upwards=False)


def round_up(number: sp.Number, digits: int) -> str:
    return _rounded(number, digits, upwards=True)


def _rounded(number: sp.Number, digits: int, upwards: bool) -> str:
    if number.is_infinite:
        return "inf" if number is sp.oo else "-inf"
    shift = 0
    if number.is_Float and not number.is_zero:
        with precision(bits_for(digits) + number._prec + int(number._mpf_[2]).bit_length()):
            ball = to_ball(number)
            shift = int(abs(ball).log_base(10).mid().floor().unique_fmpz())
            number = ends(ball / arb(10) ** shift)[upwards]
    number = sp.Rational(number)
    context = Context(digits, ROUND_CEILING if upwards else ROUND_FLOOR, Emin=MIN_EMIN, Emax=MAX_EMAX)
    rounded = context.divide(Decimal(int(number.p)), Decimal(int(number.q))).normalize(context)
    exponent = rounded.adjusted() + shift
    if -5 < exponent < max(digits, 7):
        return format(rounded.scaleb(shift, context), "f")
    return f"{rounded.scaleb(-rounded.adjusted(), context):f}e{exponent}"


def latex_decimal(text: str) -> str:
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa
