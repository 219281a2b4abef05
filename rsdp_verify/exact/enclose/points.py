"""Expressions at single points, with each branch chosen rigorously."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import Balls, precision, to_ball
from rsdp_verify.exact.enclose.expressions import FAR
from rsdp_verify.exact.enclose.intervals import ball_span, end_number
from rsdp_verify.exact.evaluation import OutOfReach, Point, value_at
from rsdp_verify.exact.signs import sign


class _BallsAt(Balls):
    def __init__(self, point: Point) -> None:
        super().__init__({x: to_ball(value) for x, value in point.items()})
        self.point = point

    def close_side(self, switch: sp.Expr) -> int | None:
        try:
            return sign(value_at(switch, self.point))
        except OutOfReach:
            return None


def ball_at(expression: sp.Expr, point: Point) -> arb:
    """At a rational point and the current precision; not finite where the value cannot be shown to exist."""
    return _BallsAt(point)(expression)


def rounded(value: sp.Expr, places: int) -> sp.Expr:
    """A constant as a decimal fraction."""
    if value.is_Rational:
        return end_number(round(Fraction(value.p, value.q), places))
    with precision(400 + 4 * places):
        ball = to_ball(value)
        middle = ball_span(ball.mid() if abs(ball) < 10**300 else arb(0))[0]
    return end_number(round(Fraction(middle), places))


def between(low: sp.Expr, high: sp.Expr) -> sp.Rational:
    """A short decimal strictly between two constants, which may be infinite. May raise `OutOfReach`."""
    if low.is_infinite:
        centre = sp.S.Zero if high.is_infinite else high - 1
    else:
        centre = low + 1 if high.is_infinite else (low + high) / 2
    for places in (0, 1, 2, 4, 8, 32, 300):
        if sign((point := rounded(centre, places)) - low) == sign(high - point) == 1:
            return point
    raise OutOfReach("two points are too close, or too far out")


def along(
    witness: Point, variables: Sequence[sp.Symbol], r: sp.Expr | int, places: int
) -> dict[sp.Symbol, sp.Expr]:
    """A rational point on a witness's path."""
    return {x: rounded(witness.get(x, sp.S.Zero).xreplace({FAR: sp.S(r)}), places) for x in variables}


def approach(
    witness: Point, variables: Sequence[sp.Symbol]
) -> Iterator[tuple[dict[sp.Symbol, sp.Expr], int]]:
    """Rational points ever closer to a witness, the simplest first, each with its decimal places."""
    moves = any(value.has(FAR) for value in witness.values())
    for stage in (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40):
        for r in (10**stage, 2 * 10**stage, 5 * 10**stage) if moves else (1,):
            for places in sorted({stage, 2 * stage + 2}):
                yield along(witness, variables, r, places), places
