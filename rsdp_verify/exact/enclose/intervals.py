"""Quick ranges by interval arithmetic on fractions, in which ends may be infinite and zeros stay exact."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf

import sympy as sp
from flint import arb, fmpq

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.functions import FUNCTIONS, Walk, varies
from rsdp_verify.exact.signs import sign

End = Fraction | float
"""A fraction, or ±inf."""
Span = tuple[End, End]
Box = Mapping[sp.Symbol, Span]

WHOLE_LINE: Span = (-inf, inf)
BITS = 192
_ZERO, _ONE = Fraction(0), Fraction(1)
_LONGEST_BITS = 3000
_HUGE = Fraction(2) ** _LONGEST_BITS


def end_ball(end: End) -> arb:
    return arb(end) if isinstance(end, float) else arb(fmpq(end.numerator, end.denominator))


def end_number(end: End) -> sp.Expr:
    if isinstance(end, float):
        return sp.oo if end > 0 else -sp.oo
    return sp.Rational(end.numerator, end.denominator)


def upper_end(ball: arb) -> End:
    if not ball.is_finite():
        return inf
    mantissa, exponent = map(int, ball.upper().man_exp())
    size = exponent + mantissa.bit_length()
    if size > _LONGEST_BITS:
        return inf if mantissa > 0 else -_HUGE
    if size < -_LONGEST_BITS:
        return 1 / _HUGE if mantissa > 0 else _ZERO
    return Fraction(mantissa << max(exponent, 0), 1 << max(-exponent, 0))


def ball_span(ball: arb) -> Span:
    return -upper_end(-ball), upper_end(ball)


@lru_cache(maxsize=4096)
def constant_span(value: sp.Expr) -> Span:
    if value.is_Rational:
        return (Fraction(value.p, value.q),) * 2
    if value in (sp.oo, -sp.oo):
        return (float(value),) * 2
    with precision(BITS):
        return ball_span(to_ball(value))


def span(expression: sp.Expr, box: Box | None = None) -> Span:
    """Holds every value that the expression takes where it is defined. A variable not in `box` is free."""
    with precision(BITS):
        return _Spans(box)(expression)


class _Spans(Walk[Span]):
    def step(self, node: sp.Expr) -> Span:
        found = super().step(node)
        return _narrowed(node, found, self) if node.is_Mul and varies(node) else found

    def leaf(self, node: sp.Expr) -> Span:
        return (
            constant_span(node) if not node.is_Symbol else (_ZERO, inf) if node.is_nonnegative else WHOLE_LINE
        )

    def sum(self, terms: Iterable[Span]) -> Span:
        return reduce(_sum, terms)

    def product(self, factors: Iterable[Span]) -> Span:
        return reduce(_product, factors)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Span:
        return _power(self(base), exponent)

    def branch(self, switch: sp.Expr, *values: sp.Expr) -> Span:
        low, high = self(switch)
        sides = [(low, min(high, _ZERO)), (_ZERO, _ZERO), (max(low, _ZERO), high)]
        found = []
        for value, side, occurs in zip(values, sides, (low < 0, low <= 0 <= high, high > 0), strict=True):
            if occurs:
                # Abs, Min and Max have values ±switch + something simpler.
                options = [
                    _sum(self(value - k * switch), _product((Fraction(k),) * 2, side)) for k in (-1, 0, 1)
                ]
                found.append((max(option[0] for option in options), min(option[1] for option in options)))
        return min(part[0] for part in found), max(part[1] for part in found)

    def function(self, node: sp.Expr) -> Span:
        if (entry := FUNCTIONS.get(node.func)) is None:
            return WHOLE_LINE
        (low, high), at = self(node.args[0]), getattr(arb, node.func.__name__)
        if node.func is sp.exp:
            low, high = min(low, Fraction(10**4)), max(high, Fraction(-(10**4)))
        lower, upper = (
            WHOLE_LINE if isinstance(e, float) else ball_span(at(end_ball(e))) for e in (low, high)
        )
        found = (lower[0], upper[1])
        if entry.peak is not None:
            found = (
                -inf if _passes(low, high, entry.peak + 0.5) else min(lower[0], upper[0]),
                inf if _passes(low, high, entry.peak) else max(lower[1], upper[1]),
            )
        return max(found[0], constant_span(entry.low)[0]), min(found[1], constant_span(entry.high)[1])


def _passes(low: End, high: End, turns: float) -> bool:
    """Whether the interval may hold an angle of that many turns, give or take whole ones."""
    first, last = (end_ball(end) / (2 * arb.pi()) - turns for end in (low, high))
    return not first.lower().ceil() > last


def _narrowed(product: sp.Expr, plain: Span, visit: Callable[[sp.Expr], Span]) -> Span:
    """A denominator that is a sum of nonnegative terms can tame its numerator, as in xy/(1 + x² + y²)."""
    low, high = plain
    for factor in product.args:
        is_open = isinstance(low, float) or isinstance(high, float)
        is_ratio = is_open and factor.is_Pow and factor.base.is_Add and factor.exp.is_negative
        if is_ratio and all(visit(term)[0] >= 0 for term in factor.base.args):
            exponent, size = _dominated(product, factor.base, visit)
            top = _times(size, _power(visit(factor.base), exponent)[1])
            low, high = max(low, -top), min(high, top)
    return low, high


def _dominated(node: sp.Expr, total: sp.Expr, visit: Callable[[sp.Expr], Span]) -> tuple[sp.Expr, End]:
    """(e, c) with |node| ≤ c·totalᵉ."""
    base, power = node.as_base_exp()
    if base == total and not power.free_symbols:
        return power, _ONE
    for term in total.args if node.free_symbols else ():
        weight, varying = term.as_independent(*term.free_symbols, as_Add=False)
        own_base, own_power = varying.as_base_exp()
        if own_base == base and sign(weight) == sign(share := sp.factor_terms(power / own_power)) == 1:
            return share, _power(constant_span(weight), -share)[1]
    if node.is_Pow and sign(node.exp) == 1:
        exponent, size = _dominated(node.base, total, visit)
        return exponent * node.exp, _power((_ZERO, size), node.exp)[1]
    if not (node.is_Add or node.is_Mul):
        return sp.S.Zero, max(-visit(node)[0], visit(node)[1])
    parts = [_dominated(argument, total, visit) for argument in node.args]
    if node.is_Mul:
        return sp.Add(*(exponent for exponent, _ in parts)), reduce(_times, (size for _, size in parts))
    top = max((exponent for exponent, _ in parts), key=lambda exponent: constant_span(exponent)[1])
    sizes = (_product((_ZERO, size), _power(visit(total), exponent - top)) for exponent, size in parts)
    return top, reduce(_sum, sizes)[1]


def is_positive(node: sp.Expr, box: Box | None = None) -> bool:
    """Whether the form of the expression shows it to be positive, even if it comes close to zero."""
    if node.func is sp.exp or span(node, box)[0] > 0 or (node.is_Symbol and node.is_positive):
        return True
    if node.is_Add:
        return all(span(term, box)[0] >= 0 for term in node.args) and any(
            is_positive(t, box) for t in node.args
        )
    if node.is_Mul:
        return all(is_positive(factor, box) for factor in node.args)
    if node.func is sp.log:
        return is_positive(node.args[0] - 1, box)
    return bool(node.is_Pow or node.func in (sp.tanh, sp.atan)) and is_positive(node.args[0], box)


def _sum(a: Span, b: Span) -> Span:
    low = -inf if isinstance(a[0], float) or isinstance(b[0], float) else a[0] + b[0]
    return low, inf if isinstance(a[1], float) or isinstance(b[1], float) else a[1] + b[1]


def _times(a: End, b: End) -> End:
    if not (a and b):
        return _ZERO
    if isinstance(a, float) or isinstance(b, float):
        return inf if (a > 0) == (b > 0) else -inf
    return a * b


def _product(a: Span, b: Span) -> Span:
    # A constant's two ends are one object, and fractions are slow to multiply.
    products = [_times(left, right) for left in (a[:1] if a[0] is a[1] else a) for right in b]
    return min(products), max(products)


def _reciprocal(a: Span) -> Span:
    low, high = a
    if low < 0 < high or low == high == 0:
        return WHOLE_LINE
    return (
        -inf if high == 0 else _ZERO if high == inf else 1 / high,
        inf if low == 0 else _ZERO if low == -inf else 1 / low,
    )


def _power(base: Span, exponent: sp.Expr) -> Span:
    direction = sign(exponent)
    if direction == -1:
        return _reciprocal(_power(base, -exponent))
    if not direction:
        return WHOLE_LINE if direction is None else (_ONE, _ONE)
    low, high = base
    if not exponent.is_Integer:
        low, high = max(low, _ZERO), max(high, _ZERO)
    elif exponent.is_even:
        low, high = max(low, -high, _ZERO), max(-low, high)

    def at(end: End) -> Span:
        if isinstance(end, float) or end in (0, 1):
            return end, end
        if not exponent.is_Integer:
            return ball_span(end_ball(end) ** to_ball(exponent))
        if (end.numerator * end.denominator).bit_length() * int(exponent) < 1000:
            return (end ** int(exponent),) * 2
        return ball_span(end_ball(end) ** int(exponent))

    return at(low)[0], at(high)[1]
