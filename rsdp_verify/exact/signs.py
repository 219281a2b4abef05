"""The sign of a real constant, decided exactly or not at all."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from rsdp_verify.exact.algebraic import minimal_polynomial
from rsdp_verify.exact.balls import precision, rising_precisions, to_ball

LARGEST_EXPANDED_SIZE = 200
LARGEST_PRIME = 2**15


def sign(value: sp.Expr) -> int | None:
    """-1, 0 or 1; None if neither balls nor algebra settle it, or `value` has a free symbol."""
    if value.is_Rational:
        return (value.p > 0) - (value.p < 0)  # type: ignore[no-any-return]
    return _irrational_sign(value)


@lru_cache(maxsize=4096)
def _irrational_sign(value: sp.Expr) -> int | None:
    if value in (sp.oo, -sp.oo):
        return 1 if value is sp.oo else -1
    if value.free_symbols:
        return None
    for attempt, bits in enumerate(rising_precisions(128)):
        with precision(bits):
            ball = to_ball(value)
        if ball > 0:
            return 1
        if ball < 0:
            return -1
        if ball.is_zero() or (attempt == 1 and _is_zero(value)):
            return 0
    return None


def _is_zero(value: sp.Expr) -> bool:
    polynomial = minimal_polynomial(value)
    if polynomial is not None:
        return bool(polynomial.degree() == 1 and polynomial[0] == 0)
    if sp.count_ops(value) > LARGEST_EXPANDED_SIZE:
        return False
    numerator, denominator = split_logarithms(value).as_numer_denom()
    with precision(256):
        if to_ball(denominator).contains(0):
            return False
    numerator = sp.expand(numerator)
    if numerator.has(sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.tan):
        numerator = sp.expand(numerator.rewrite(sp.exp).as_numer_denom()[0])
    return bool(numerator == 0)


def split_logarithms(value: sp.Expr) -> sp.Expr:
    """With log 12 as 2 log 2 + log 3. Only small primes are tried, since factoring can take for ever."""
    value = value.expand(mul=False, multinomial=False, power_exp=False, power_base=False, basic=False)
    parts = {
        log: sp.Add(*(k * sp.log(p) for p, k in sp.factorrat(log.args[0], limit=LARGEST_PRIME).items()))
        for log in value.atoms(sp.log)
        if log.args[0].is_Rational
    }
    return value.xreplace(parts)


def compare(left: sp.Expr, right: sp.Expr) -> int | None:
    return 0 if left == right else sign(left - right)


def extreme(values: Iterable[sp.Expr], highest: bool = True) -> sp.Expr:
    """The maximum or minimum of constants. What cannot be ordered stays under an unevaluated Max or Min."""
    beaten = (-1 if highest else 1, 0)
    leaders: list[sp.Expr] = []
    for value in values:
        orders = [compare(value, leader) for leader in leaders]
        if not any(order in beaten for order in orders):
            leaders = [leader for leader, order in zip(leaders, orders, strict=True) if order is None]
            leaders.append(value)
    return leaders[0] if len(leaders) == 1 else (sp.Max if highest else sp.Min)(*leaders, evaluate=False)


def magnitude(value: sp.Expr) -> sp.Expr:
    direction = sign(value)
    return sp.Abs(value, evaluate=not value.is_number) if direction is None else direction * value
