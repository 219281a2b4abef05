"""Asymptotic series with an enclosed remainder, valid on a whole half-line r ≥ start."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import inf, prod

import sympy as sp
from flint import arb

from rsdp_verify.exact.asymptotics.growth_orders import UNIT, Scale, by_growth, values_beyond
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.enclose.expressions import FAR, multiplied_out
from rsdp_verify.exact.enclose.intervals import Span, end_ball, span
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.functions import varies
from rsdp_verify.exact.signs import sign

Term = tuple[Scale, sp.Expr]
Rest = tuple[Scale, arb]

LONGEST_COEFFICIENT = 150


def _length(node: sp.Expr) -> int:
    """How many terms it has when multiplied out, at most."""
    if node.is_Pow and node.exp.is_Integer and 1 < node.exp <= 8:
        return int(_length(node.base) ** node.exp)
    return (
        sum(map(_length, node.args)) if node.is_Add else prod(map(_length, node.args)) if node.is_Mul else 1
    )


@dataclass(frozen=True)
class Series:
    """Σ coefficient·scale, largest first, plus something in ball·scale that is smaller than all of them.

    A coefficient is exact: a constant, or a bounded function of r such as 2 + sin r.
    """

    terms: tuple[Term, ...] = ()
    rest: Rest | None = None

    @classmethod
    def of(cls, coefficient: sp.Expr, scale: Scale = UNIT) -> Series:
        return cls(() if coefficient == 0 else ((scale, coefficient),))

    @property
    def is_zero(self) -> bool:
        return not self.terms and self.rest is None

    @property
    def scale(self) -> Scale:
        return self.terms[0][0] if self.terms else self.rest[0] if self.rest else UNIT

    @property
    def constant(self) -> sp.Expr:
        return dict(self.terms).get(UNIT, sp.S.Zero)

    def without(self, scales: Iterable[Scale]) -> Series:
        dropped = set(scales)
        return Series(tuple(term for term in self.terms if term[0] not in dropped), self.rest)


class Arithmetic:
    """Keeps `depth` terms. With `start` None, each statement is about all large enough r."""

    def __init__(self, start: Fraction | None, depth: int, sharpen: Callable[[sp.Expr], Span] | None) -> None:
        self.start, self.depth = start, depth
        self._sharpen = sharpen
        self._balls: dict[sp.Expr, arb] = {}

    def span(self, coefficient: sp.Expr) -> Span:
        return span(coefficient, {FAR: (self.start or Fraction(2**64), inf)})

    def ball(self, coefficient: sp.Expr) -> arb:
        if coefficient not in self._balls:
            if varies(coefficient):
                low, high = self.span(coefficient)
                found = end_ball(low).union(end_ball(high))
            else:
                found = to_ball(coefficient)
            if not found.is_finite():
                raise OutOfReach("a coefficient is not known to be bounded")
            self._balls[coefficient] = found
        return self._balls[coefficient]

    def leading_span(self, coefficient: sp.Expr) -> Span:
        """As `span`, but worth a search when the sign is open."""
        low, high = self.span(coefficient)
        if low < 0 < high and self._sharpen and varies(coefficient):
            sharp = self._sharpen(coefficient)
            low, high = max(low, sharp[0]), min(high, sharp[1])
            self._balls[coefficient] = end_ball(low).union(end_ball(high))
        return low, high

    def _collapse(self, rests: list[Rest]) -> Rest:
        top = max((scale for scale, _ in rests), key=by_growth)
        return top, sum((ball * values_beyond(scale / top, self.start) for scale, ball in rests), arb(0))

    def size(self, a: Series) -> Rest:
        """The whole series as ball·scale."""
        rests = [(scale, self.ball(c)) for scale, c in a.terms] + ([a.rest] if a.rest else [])
        return self._collapse(rests) if rests else (UNIT, arb(0))

    def sign(self, a: Series) -> int | None:
        """The sign, if it is the same throughout."""
        if a.is_zero:
            return 0
        if a.terms:
            self.leading_span(a.terms[0][1])
        ball = self.size(a)[1]
        return 1 if ball > 0 else -1 if ball < 0 else None

    def _gather(self, terms: Iterable[Term], rests: list[Rest]) -> Series:
        sums: dict[Scale, list[sp.Expr]] = {}
        for scale, coefficient in terms:
            # Equal scales may be spelt differently, as 6ʳ and 2ʳ3ʳ are.
            if scale.growth or not (scale.power.is_Rational and scale.logs.is_Rational):
                scale = next((known for known in sums if (known / scale).trend == 0), scale)
            sums.setdefault(scale, []).append(coefficient)
        noise = max((by_growth(scale) for scale, _ in rests), default=None)
        kept: list[Term] = []
        for scale in sorted(sums, key=by_growth, reverse=True):
            total = sp.Add(*sums[scale])
            if len(kept) < self.depth and (noise is None or by_growth(scale) > noise):
                if sum(map(_length, sums[scale])) > LONGEST_COEFFICIENT:
                    raise OutOfReach("a coefficient is too long")
                total = multiplied_out(total) if len(sums[scale]) > 1 else total
                if varies(total) or not self.ball(total).contains(0) or sign(total) != 0:
                    kept.append((scale, total))
            elif total != 0:
                rests = [*rests, (scale, self.ball(total))]
        return Series(tuple(kept), self._collapse(rests) if rests else None)

    def add(self, *parts: Series) -> Series:
        return self._gather((term for a in parts for term in a.terms), [a.rest for a in parts if a.rest])

    def multiply(self, a: Series, b: Series) -> Series:
        if a.is_zero or b.is_zero:
            return Series()
        rests = []
        for rest, other in ((a.rest, b), (b.rest, Series(a.terms))):
            if rest and not other.is_zero:
                scale, ball = self.size(other)
                rests.append((rest[0] * scale, rest[1] * ball))
        return self._gather(((s * t, c * d) for s, c in a.terms for t, d in b.terms), rests)

    def times(self, coefficient: sp.Expr, a: Series, scale: Scale = UNIT) -> Series:
        return self.multiply(Series.of(coefficient, scale), a)
