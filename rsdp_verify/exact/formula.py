"""Putting quantities into a formula."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from rsdp_verify.exact.balls import bits_for, hull, precision, to_ball
from rsdp_verify.exact.quantity import UNKNOWN, Quantity, joint_condition, maximum, minimum

LARGEST_EVALUATED_POWER_BITS = 4000
LARGEST_POWER_BITS = 1_000_000


def evaluate(formula: sp.Expr, values: Mapping[sp.Symbol, Quantity], digits: int) -> Quantity:
    """The formula's enclosure, and its closed form if every value that it uses has one."""
    if isinstance(formula, sp.Min | sp.Max):
        extreme = minimum if isinstance(formula, sp.Min) else maximum
        return extreme(evaluate(argument, values, digits) for argument in formula.args)
    used = {symbol: values[symbol] for symbol in formula.free_symbols}
    exact = None
    if all(value.exact is not None and not value.exact.has(sp.oo, -sp.oo) for value in used.values()):
        exact = _substitute(formula, {symbol: value.exact for symbol, value in used.items()})
    if any(value.is_formula for value in used.values()):
        if exact is None:
            return UNKNOWN
        if exact.free_symbols:
            return Quantity(exact, None, None, condition=joint_condition(used.values()))
        return Quantity.of(exact, digits)
    if not all(value.is_bounded for value in used.values()):
        return UNKNOWN
    with precision(bits_for(digits) + 32):
        ball = to_ball(formula, {symbol: hull(value.lower, value.upper) for symbol, value in used.items()})
    if exact is not None and ball.rel_accuracy_bits() < bits_for(digits) - 32:
        return Quantity.of(exact, digits)
    return Quantity.from_ball(ball, exact)


def _substitute(node: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """None if the result has a power so high that sympy would never finish multiplying it out."""
    if node.is_Atom or not node.free_symbols:
        return values.get(node, node)
    arguments: list[sp.Expr] = [_substitute(argument, values) for argument in node.args]
    if any(argument is None for argument in arguments):
        return None
    if not (node.is_Pow and arguments[1].is_Rational):
        return node.func(*arguments)
    base, exponent = arguments
    length = max((max(abs(r.p), r.q).bit_length() for r in base.atoms(sp.Rational)), default=1)
    size = 0 if exponent.is_Integer and abs(exponent) <= 2 else abs(exponent.p) * length
    if size > LARGEST_POWER_BITS:
        return None
    # For a fractional power sympy factors integers and evaluates each CRootOf numerically: both are slow.
    is_slow = not exponent.is_Integer and (base.has(sp.CRootOf) or exponent.q * length > 1000)
    return sp.Pow(base, exponent, evaluate=size <= LARGEST_EVALUATED_POWER_BITS and not is_slow)
