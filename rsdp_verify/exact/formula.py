"""Putting quantities into a formula."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import fmpq

from rsdp_verify.exact.algebraic import simplest_form
from rsdp_verify.exact.balls import bits_for, from_fmpq, hull, precision, to_ball, to_fmpq
from rsdp_verify.exact.quantity import UNKNOWN, Quantity, joint_mark, maximum, minimum

LARGEST_EVALUATED_POWER_BITS = 4000
LARGEST_POWER_BITS = 1_000_000
LARGEST_SIMPLIFIED_SIZE = 40
MOST_IRRATIONAL_TERMS = 40
_PLAIN_POWERS = {sp.Integer(2), sp.S.NegativeOne, sp.S.Half}


def evaluate(formula: sp.Expr, values: Mapping[sp.Symbol, Quantity], digits: int) -> Quantity:
    """The formula's enclosure, and its closed form if every value has one. Other symbols stay free."""
    if isinstance(formula, sp.Min | sp.Max):
        extreme = minimum if isinstance(formula, sp.Min) else maximum
        return extreme(evaluate(argument, values, digits) for argument in formula.args)
    used = {symbol: values.get(symbol) or Quantity.of(symbol) for symbol in formula.free_symbols}
    found = _value(formula, used, digits).following(*used.values())
    return found.marked(abs(found.mark))


def _value(formula: sp.Expr, used: Mapping[sp.Symbol, Quantity], digits: int) -> Quantity:
    if (fraction := _fraction(formula, used)) is not None:
        return Quantity.of(from_fmpq(fraction))
    exact = None
    if all(value.exact is not None and not value.exact.has(sp.oo, -sp.oo) for value in used.values()):
        exact = _substitute(formula, {symbol: value.exact for symbol, value in used.items()})
    if any(value.is_formula for value in used.values()):
        return UNKNOWN if exact is None else Quantity.of(exact, digits)
    if not all(value.is_bounded for value in used.values()):
        return UNKNOWN
    with precision(bits_for(digits) + 32):
        ball = to_ball(formula, {symbol: hull(value.lower, value.upper) for symbol, value in used.items()})
    if exact is not None and ball.rel_accuracy_bits() < bits_for(digits) - 32:
        return Quantity.of(exact, digits)
    return Quantity.from_ball(ball, exact)


def _fraction(node: sp.Expr, values: Mapping[sp.Symbol, Quantity]) -> fmpq | None:
    """The value, if plain arithmetic on fractions gives it. That is many times faster than sympy."""
    if node.is_Atom:
        value = values[node].exact if node.is_Symbol and node in values else node
        return to_fmpq(value) if value is not None and value.is_Rational else None
    if node.is_Pow and node.exp in _PLAIN_POWERS and (base := _fraction(node.base, values)) is not None:
        if node.exp.is_Integer:
            return base**node.exp.p if base else None
        root = fmpq(abs(base.p).isqrt(), base.q.isqrt())
        return root if root * root == base else None
    if node.is_Add or node.is_Mul:
        parts = [_fraction(argument, values) for argument in node.args]
        return None if any(part is None for part in parts) else reduce(add if node.is_Add else mul, parts)
    return None


def evaluate_monotone(
    formula: sp.Expr,
    values: Mapping[sp.Symbol, Quantity],
    digits: int,
    decreasing: Collection[sp.Symbol] = (),
    fixed: Collection[sp.Symbol] = (),
) -> Quantity:
    """`evaluate` for a nonnegative formula of nonnegative values, tight however wide the enclosures are.

    The formula must rise with each value, except that it falls with those in `decreasing`, and may depend
    in any way on those that are `fixed`.
    """
    if isinstance(formula, sp.Min):
        return minimum(
            evaluate_monotone(argument, values, digits, decreasing, fixed) for argument in formula.args
        )
    used = {symbol: values[symbol] for symbol in formula.free_symbols}
    mark = joint_mark(
        abs(q.mark) if s in fixed else -q.mark if s in decreasing else q.mark for s, q in used.items()
    )
    if all(q.exact is not None for q in used.values()) or any(q.is_formula for q in used.values()):
        return evaluate(formula, used, digits).marked(mark)

    def corner(highest: bool) -> Quantity:
        chosen = {
            s: q.upper if highest != (s in decreasing) else max(q.lower, sp.S.Zero) for s, q in used.items()
        }
        points = {s: used[s] if s in fixed else Quantity(None, end, end) for s, end in chosen.items()}
        return evaluate(formula, points, digits)

    lower, upper = max(corner(False).lower, sp.S.Zero), corner(True).upper
    return Quantity(None, lower, upper).following(*used.values()).marked(mark)


def weighted_sum(weights: Sequence[sp.Expr], values: Sequence[Quantity], digits: int) -> Quantity:
    """Σ weight · value, for exact positive weights."""
    return _weighted_sum(weights, values, digits).following(*values)


def _weighted_sum(weights: Sequence[sp.Expr], values: Sequence[Quantity], digits: int) -> Quantity:
    def total(terms: list[sp.Expr]) -> sp.Expr:
        if all(number.is_Rational for number in (*weights, *terms)):
            return from_fmpq(_sum([to_fmpq(w) * to_fmpq(t) for w, t in zip(weights, terms, strict=True)]))
        infinite = [term for term in terms if term in (sp.oo, -sp.oo)]
        return max(infinite) if infinite else sp.Add(*(w * t for w, t in zip(weights, terms, strict=True)))

    def enclosure() -> Quantity:
        lowers = [value.lower for value in values]
        lower, upper = -sp.oo if -sp.oo in lowers else total(lowers), total([v.upper for v in values])
        return Quantity.between(lower, upper, digits)

    is_numeric = not any(v.is_formula for v in values) and not any(w.free_symbols for w in weights)
    if all(value.exact is not None for value in values):
        # A closed form this long is worth its cost only where the terms cancel.
        terms = {value.exact for value in values if value.lower != value.upper}
        is_long = is_numeric and len(terms) > MOST_IRRATIONAL_TERMS
        if is_long and (found := enclosure()).is_within(sp.Rational(1, 10 ** (digits + 3))):
            return found
        exact = total([value.exact for value in values])
        if exact.free_symbols:
            return Quantity(exact, None, None)
        short = sp.count_ops(exact) < LARGEST_SIMPLIFIED_SIZE if not exact.is_Rational else False
        return Quantity.of(simplest_form(exact) if short else exact, digits)
    return enclosure() if is_numeric else UNKNOWN


def _sum(terms: list[fmpq]) -> fmpq:
    """By halves, so that the denominators stay short for as long as they can."""
    half = len(terms) // 2
    return _sum(terms[:half]) + _sum(terms[half:]) if half else sum(terms, fmpq(0))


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
