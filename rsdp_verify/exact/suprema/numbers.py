"""Short forms of exact constants."""

from __future__ import annotations

from functools import lru_cache
from math import isinf

import sympy as sp
from flint import fmpq_poly

from rsdp_verify.exact.algebraic import Enclose, name_root, simplest_form
from rsdp_verify.exact.enclose.intervals import constant_span, end_number
from rsdp_verify.exact.signs import compare, sign
from rsdp_verify.exact.text.decimals import round_up

# A root of a polynomial with more bits than this says less than its enclosure, and slows all that follows.
LONGEST_POLYNOMIAL_BITS = 700


def float_number(value: float) -> sp.Expr:
    """A float's exact value, which may be infinite."""
    return sp.S(float(value)) if isinf(value) else sp.Rational(float(value))


def rounded_up(value: sp.Expr, digits: int) -> sp.Expr:
    """A decimal with so many digits that is at least the constant, which may be infinite."""
    top = end_number(constant_span(value)[1])
    return top if top.is_infinite else sp.Rational(round_up(top, digits))


def short_above(value: sp.Expr, digits: int = 7) -> sp.Expr:
    """A constant as it is if that is short to write, and otherwise rounded up."""
    is_short = value.q <= 10 ** (digits - 1) if value.is_Rational else len(str(value)) <= 4 * digits
    return value if is_short else rounded_up(value, digits)


@lru_cache(maxsize=4096)
def tidy(value: sp.Expr) -> sp.Expr:
    if value.is_Rational:
        return value
    if roots := value.atoms(sp.CRootOf):
        value = value.xreplace({root: _in_radicals(root) for root in roots})
    if value.is_infinite or sp.count_ops(value) > 60:
        return value
    value = simplest_form(value)
    return value if value.has(sp.CRootOf) else min(sp.expand(value), value, key=sp.count_ops)


def _in_radicals(root: sp.CRootOf) -> sp.Expr:
    """If its polynomial is linear or quadratic in a power of the variable, with short coefficients."""
    (step,), inner = root.poly.deflate()
    if inner.degree() > 2 or inner.max_norm() > 10**18:
        return root
    for power in sp.roots(inner, multiple=True):
        if power.is_real and (step % 2 or sign(power) == 1):
            value = sign(root) * (sign(power) * sp.expand(power)) ** sp.Rational(1, step)
            if compare(value, root) == 0:
                return value
    return root


def named_root(polynomial: fmpq_poly, enclose: Enclose) -> sp.Expr | None:
    """A number known to be a root of the polynomial, if it has a name of reasonable length."""
    value = name_root(polynomial, enclose)
    if (
        isinstance(value, sp.CRootOf)
        and sum(int(c).bit_length() for c in value.poly.coeffs()) > LONGEST_POLYNOMIAL_BITS
    ):
        return None
    return None if value is None else tidy(value)
