"""The asymptotic series of an expression in r, built up by Taylor's theorem with its remainder."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf

import sympy as sp
from flint import arb

from rsdp_verify.exact.asymptotics.growth_orders import UNIT, Scale, by_growth, values_beyond
from rsdp_verify.exact.asymptotics.series import Arithmetic, Series
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import FAR, derivative, substitute
from rsdp_verify.exact.enclose.intervals import (
    BITS,
    Span,
    constant_span,
    end_number,
    span,
    upper_end,
)
from rsdp_verify.exact.enclose.taylor import Taylor
from rsdp_verify.exact.evaluation import OutOfReach, floor, known_sign
from rsdp_verify.exact.functions import FUNCTIONS, Walk
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say

DEPTHS = (4, 8)
_Z = sp.Dummy("z")
_LOGARITHM = Scale(logs=sp.S.One)
_NEGLIGIBLE = Scale(sp.Integer(-8))


@lru_cache(maxsize=1024)
def _taylor_coefficient(outer: sp.Expr, order: int) -> sp.Expr:
    return (
        outer if order == 0 else sp.expand_mul(derivative(_taylor_coefficient(outer, order - 1), _Z) / order)
    )


class Expansion(Arithmetic, Walk[Series]):
    """Use it at the precision `BITS`. Methods raise `OutOfReach` where there is no series."""

    def __init__(
        self, start: Fraction | None, depth: int = DEPTHS[0], sharpen: Callable[[sp.Expr], Span] | None = None
    ) -> None:
        super().__init__(start, depth, sharpen)
        self.known = {FAR: Series.of(sp.S.One, Scale(sp.S.One))}

    def step(self, node: sp.Expr) -> Series:
        try:
            return super().step(node)
        except OutOfReach:
            return self.leaf(node)

    def leaf(self, node: sp.Expr) -> Series:
        self.ball(node)  # what is bounded can be a coefficient
        return Series.of(node)

    def sum(self, terms: Iterable[Series]) -> Series:
        return self.add(*terms)

    def product(self, factors: Iterable[Series]) -> Series:
        return reduce(self.multiply, factors)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Series:
        return self._power(self(base), exponent)

    def function(self, node: sp.Expr) -> Series:
        if node.func not in FUNCTIONS:
            raise OutOfReach(say("{} has no series here", node))
        u = self(node.args[0])
        if node.func in (sp.exp, sp.log):
            return self._exp(u) if node.func is sp.exp else self._log(u)
        if node.func in (sp.sin, sp.cos) or u.scale.trend <= 0:
            large, small = self._split(u)
            centre = sp.Add(u.constant, *(c * scale.expression() for scale, c in large))
            return self._compose(node.func(_Z), centre, small)
        return self._saturating(node.func, u)

    def branch(self, switch: sp.Expr, *values: sp.Expr) -> Series:
        side = self.sign(self(switch))
        if side is not None:
            return self(values[1 + side])
        sizes = [self.size(self(value)) for value in values]
        top = max((scale for scale, _ in sizes), key=by_growth)
        if top.trend == 0:
            raise OutOfReach("a switch keeps changing sign")
        balls = (ball * values_beyond(scale / top, self.start) for scale, ball in sizes)
        return Series((), (top, reduce(arb.union, balls)))

    @staticmethod
    def _split(u: Series) -> tuple[list[tuple[Scale, sp.Expr]], Series]:
        """The terms that grow, and the part that tends to zero."""
        if u.rest and u.rest[0].trend >= 0:
            raise OutOfReach("an argument is not known closely enough")
        large = [term for term in u.terms if term[0].trend > 0]
        return large, u.without([UNIT, *dict(large)])

    def _compose(self, outer: sp.Expr, centre: sp.Expr, small: Series) -> Series:
        """outer(centre + small), for a small part that tends to zero."""
        total, power = Series.of(substitute(outer, {_Z: centre})), small
        if small.is_zero:
            return total
        scale, ball = self.size(small)
        if outer.func in (sp.sin, sp.cos):
            last = arb(0, 1) / arb.fac_ui(self.depth)
        else:
            between = self.ball(centre) + ball * values_beyond(scale, self.start)
            coefficients = Taylor(outer)(between, self.depth + 1)
            if coefficients is None:
                raise OutOfReach("the leading term does not yet dominate")
            last = coefficients[-1]
        for order in range(1, self.depth):
            coefficient = substitute(_taylor_coefficient(outer, order), {_Z: centre})
            total = self.add(total, self.times(coefficient, power))
            power = self.multiply(power, small) if order + 1 < self.depth else power
        return self.add(
            total, Series((), (scale**self.depth, last * reduce(arb.__mul__, [ball] * self.depth)))
        )

    def _leading(self, u: Series, positive: bool) -> tuple[Scale, sp.Expr, Series]:
        """u as scale·coefficient·(1 + small)."""
        if not u.terms or self.sign(u) not in ((1,) if positive else (1, -1)):
            raise OutOfReach("the sign of a leading term is not known")
        scale, coefficient = u.terms[0]
        return scale, coefficient, self.times(1 / coefficient, u.without([scale]), scale**-1)

    def _power(self, u: Series, exponent: sp.Expr) -> Series:
        if exponent.is_Integer and exponent > 0:
            half = u if exponent == 1 else self._power(self.multiply(u, u), exponent // 2)
            return self.multiply(half, u) if exponent.is_odd and exponent > 1 else half
        if known_sign(exponent) > 0 and self.sign(u) in (None, 0):
            scale, ball = self.size(u)
            highest = ball.abs_upper() ** to_ball(exponent)
            return u if u.is_zero else Series((), (scale**exponent, arb(0).union(highest)))
        scale, coefficient, small = self._leading(u, positive=not exponent.is_Integer)
        factor = substitute(_Z**exponent, {_Z: coefficient})
        return self.times(factor, self._compose(_Z**exponent, sp.S.One, small), scale**exponent)

    def _log(self, u: Series) -> Series:
        scale, coefficient, small = self._leading(u, positive=True)
        if scale.logs:
            raise OutOfReach("a logarithm of a logarithm has no series here")
        return self.add(
            *(Series.of(c, Scale(k)) for k, c in scale.growth),
            Series.of(scale.power, _LOGARITHM),
            Series.of(sp.log(coefficient)),
            self._compose(sp.log(_Z), sp.S.One, small),
        )

    def _exp(self, u: Series) -> Series:
        growth, power = [], sp.S.Zero
        if u.rest and u.rest[0].trend >= 0:
            return self._fast_decay(u)
        large, small = self._split(u)
        for scale, c in large:
            if scale == _LOGARITHM and not c.free_symbols:
                power = c
            elif scale == Scale(scale.power) and scale.power.is_Rational and not c.free_symbols:
                growth.append((scale.power, c))
            else:
                return self._fast_decay(u)
        factor = substitute(sp.exp(_Z), {_Z: u.constant})
        scale = UNIT * Scale(power, growth=tuple(growth))
        return self.times(factor, self._compose(sp.exp(_Z), sp.S.Zero, small), scale)

    def _fast_decay(self, u: Series) -> Series:
        """0 < eᵘ ≤ exp(−c·rᵏ) if u falls at least like a power, and else eᵘ ≤ r⁻⁸ if u + 8 log r < 0."""
        scale, ball = self.size(u)
        is_plain = scale.power.is_Rational and known_sign(scale.logs) >= 0
        k = sp.Integer(2) if scale.growth else scale.power if is_plain else floor(64 * scale.power) / 128
        if scale.trend <= 0 or k <= 0 or not ball < 0:
            if self.sign(self.add(u, Series.of(-_NEGLIGIBLE.power, _LOGARITHM))) != -1:
                raise OutOfReach("an exponential grows faster than any series here")
            return Series((), (_NEGLIGIBLE, arb(0).union(arb(1))))
        rate = -upper_end(ball / values_beyond(Scale(k) / scale, self.start).upper())
        return Series((), (Scale(growth=((k, -end_number(rate)),)), arb(0).union(arb(1))))

    def _saturating(self, head: type, u: Series) -> Series:
        side = self.sign(u)
        if not side:
            raise OutOfReach("an argument keeps changing sign")
        if head is sp.atan:
            inverse = self._compose(sp.atan(_Z), sp.S.Zero, self._power(u, sp.S.NegativeOne))
            return self.add(Series.of(side * sp.pi / 2), self.times(sp.S.NegativeOne, inverse))
        small = self._exp(self.times(sp.Integer(-2 * side), u))
        return self._compose(side * (2 / (1 + _Z) - 1), sp.S.Zero, small)

    def excess(self, u: Series) -> sp.Expr:
        """An upper bound on the series less its constant term."""
        u = u.without([UNIT])
        while not u.is_zero:
            falls = bool(u.terms) and self.leading_span(u.terms[0][1])[1] <= 0
            scale, ball = self.size(u)
            if scale.trend > 0 and ball < 0:
                return end_number(upper_end(ball.upper() / values_beyond(scale**-1, self.start).upper()))
            if scale.trend < 0 and ball <= 0:
                break
            if not falls or (scale.trend < 0 and not u.terms[0][1].free_symbols):
                return (
                    sp.oo
                    if scale.trend > 0
                    else end_number(upper_end(ball.upper() * values_beyond(scale, self.start)))
                )
            u = u.without([scale])
        return sp.S.Zero


def expansions(expression: sp.Expr, start: Fraction | None = None) -> Iterator[tuple[Expansion, Series]]:
    """Ever longer series, as far as they exist. Use them at the precision `BITS`."""
    for depth in DEPTHS:
        expansion = Expansion(start, depth)
        with suppress(OutOfReach):
            yield expansion, expansion(expression)


def eventual_sign(expression: sp.Expr, start: Fraction | None = None) -> int | None:
    """The sign for all r ≥ start, or else for all large r, if it settles."""
    with precision(BITS):
        for expansion, series in expansions(expression, start):
            with suppress(OutOfReach):
                # More terms help only where all of these have cancelled.
                if (found := expansion.sign(series)) is not None or series.terms:
                    return found
    return None


@lru_cache(maxsize=1024)
def leading_term(expression: sp.Expr) -> tuple[int, sp.Expr] | None:
    """(1, c) if it is (c + o(1)) times a growing scale, and (0, c) if it is c + o(1). c is bounded."""
    with precision(BITS):
        for _, series in expansions(expression):
            if series.is_zero or series.scale.trend < 0:
                return 0, sp.S.Zero
            if series.terms:
                return series.scale.trend, series.terms[0][1]
    return None


def span_beyond(expression: sp.Expr, start: Fraction | None) -> Span:
    """The range where r ≥ start ≥ 2; for None, over all large enough r."""
    low, high = span(expression, {FAR: (start or Fraction(2**64), inf)})
    with precision(BITS), suppress(OutOfReach):
        expansion = Expansion(start)
        series = expansion(expression)
        below, above = (
            constant_span(expansion.excess(expansion.times(sp.Integer(k), series)))[1] for k in (-1, 1)
        )
        centre = expansion.span(series.constant)
        low = max(low, -inf if below == inf else centre[0] - below)
        high = min(high, inf if above == inf else centre[1] + above)
    return low, high


def limit(expression: sp.Expr) -> sp.Expr | None:
    """The limit as r → ∞, which may be infinite; None if none is found."""
    found = leading_term(expression)
    if found is None:
        return _divergence(expression)
    grows, coefficient = found
    if not grows:
        return None if coefficient.free_symbols else coefficient
    low, high = span(coefficient)
    side = 1 if low > 0 else -1 if high < 0 else sign(coefficient)
    return side * sp.oo if side else None


def _divergence(expression: sp.Expr) -> sp.Expr | None:
    """±∞, if the limits of the parts show it. This serves what has no series, such as log log r."""
    if expression.func is sp.log:
        return sp.oo if limit(expression.args[0]) is sp.oo else None
    if not (expression.is_Add or expression.is_Mul):
        return None
    parts = [found for part in expression.args if (found := limit(part)) is not None]
    if len(parts) < len(expression.args):
        return None
    # Only the signs of the finite limits matter, and ∞ − ∞ and 0·∞ give nan.
    value = expression.func(*(part if part.is_infinite else sign(part) or 0 for part in parts))
    return value if value in (sp.oo, -sp.oo) else None
