"""Between the provers' numbers, the checker's, and a certificate's text."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import sympy as sp
from flint import arb, arb_mat, fmpq

from rsdp_verify.certificate.checker.document import number, threshold
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.matrices import Matrix
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.exact.balls import exact_value
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.printing import exact_text

THRESHOLD_DIGITS = 20
LARGEST_CLAIMED_STEP = sp.Integer(10) ** 100


def as_fmpq(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def centre(value: Real) -> arb:
    """Near enough for a search."""
    return arb(as_fmpq(value.lower)).mid()


def centres(matrix: Matrix) -> arb_mat:
    return arb_mat([[centre(entry) for entry in row] for row in matrix])


def end_of(value: Real, upper: bool) -> sp.Number:
    if value.exact is not None:
        return sp.Rational(value.exact.numerator, value.exact.denominator)
    negative, mantissa, exponent, _ = value.box[upper]
    return exact_value(arb((-int(mantissa) if negative else int(mantissa), int(exponent))))


def upper_end(quantity: Quantity, digits: int) -> sp.Number:
    """With all the digits that a closed form can give, however few `check` was asked for."""
    upper = (quantity if quantity.exact is None else Quantity.of(quantity.exact, digits + 10)).upper
    if not upper.is_finite:
        raise Rejected("no finite bound is known")
    return upper


def numeral(value: sp.Number | arb, digits: int, upwards: bool = True) -> str:
    """A short fraction as it is, and any other number as a decimal, rounded in the direction given."""
    value = exact_value(value.mid()) if isinstance(value, arb) else value
    is_decimal = value.is_Rational and value.q > 1000 and 10**digits % value.q == 0
    if value.is_Rational and not is_decimal and (abs(value.p) * value.q).bit_length() <= 2 * digits:
        return exact_text(value)
    return (round_up if upwards else round_down)(value, digits)


def accepted_bound(value: sp.Number, digits: int, accepts: Callable[[Real], bool | None]) -> str:
    """`value`, or a little more where the checker's intervals cannot confirm an equality."""
    # A supremum that is exactly 0 arrives as rounding noise, and no share of that is margin enough.
    scales = {abs(value), max(abs(value), sp.S.One)}
    margins = {scale / 10**places for scale in scales for places in (digits - 1, digits // 2, 9)}
    for margin in sorted({sp.S.Zero, *margins}):
        text = numeral(value + margin, digits)
        if accepts(number(text)) is not False:
            return text
    raise Rejected(f"the checker does not confirm the bound {text}")


def goal_of(stated: Quantity) -> str:
    """The lower end that `check` found, rounded down. The format has no infinite threshold."""
    return round_down(min(stated.lower, LARGEST_CLAIMED_STEP), THRESHOLD_DIGITS)


def claimed_threshold(stated: Quantity, limit: Real) -> str:
    """The goal, or what the evidence reaches if that is less."""
    text = goal_of(stated)
    return text if threshold(text) <= limit else round_down(end_of(limit, upper=False), THRESHOLD_DIGITS)
