"""A sequence given by one formula on each of finitely many runs."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import lcm
from typing import TypeAlias

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.evaluation import substituted
from rsdp_verify.exact.sequences.asymptotics import Span, final_sign, limit_points, span
from rsdp_verify.exact.sequences.branches import resolve
from rsdp_verify.exact.sequences.runs import POSITIVE_INTEGERS, Run, joined
from rsdp_verify.exact.sequences.sign_patterns import sign_pattern
from rsdp_verify.exact.signs import extreme


@dataclass(frozen=True)
class Sequence:
    """The runs are disjoint. Any question may raise `Undecided`."""

    index: sp.Symbol
    pieces: tuple[tuple[Run, sp.Expr], ...]

    @classmethod
    def of(cls, expr: sp.Expr | int, index: sp.Symbol) -> Sequence:
        """On i ≥ 1. Raises `Undefined` where the expression is."""
        return cls.from_pieces(index, [(POSITIVE_INTEGERS, sp.S(expr))]).resolved()

    @classmethod
    def from_pieces(cls, index: sp.Symbol, pieces: Iterable[tuple[Run, sp.Expr]]) -> Sequence:
        return cls(index, tuple(joined(pieces)))

    @classmethod
    def indicator(cls, runs: list[Run], index: sp.Symbol) -> Sequence:
        """1 on these disjoint runs and 0 elsewhere."""
        others = [POSITIVE_INTEGERS]
        for run in runs:
            others = [part for other in others for part in other.without(run)]
        return cls.from_pieces(index, [*((r, sp.S.One) for r in runs), *((r, sp.S.Zero) for r in others)])

    @property
    def parameters(self) -> set[sp.Symbol]:
        return {symbol for _, expr in self.pieces for symbol in expr.free_symbols} - {self.index}

    def resolved(self) -> Sequence:
        pieces = (piece for run, expr in self.pieces for piece in resolve(expr, self.index, run))
        return self.from_pieces(self.index, pieces)

    def map(self, function: Callable[[sp.Expr], sp.Expr]) -> Sequence:
        return self.from_pieces(self.index, ((run, function(expr)) for run, expr in self.pieces))

    def combine(self, function: Callable[[sp.Expr, sp.Expr], sp.Expr], other: Operand) -> Sequence:
        """Where both are defined."""
        if not isinstance(other, Sequence):
            return self.map(lambda expr: function(expr, sp.S(other)))
        pieces = (
            (part, function(mine, theirs))
            for run, mine in self.pieces
            for other_run, theirs in other.pieces
            for part in run.meet(other_run)
        )
        return self.from_pieces(self.index, pieces)

    def __add__(self, other: Operand) -> Sequence:
        return self.combine(operator.add, other)

    def __sub__(self, other: Operand) -> Sequence:
        return self.combine(operator.sub, other)

    def __mul__(self, other: Operand) -> Sequence:
        return self.combine(operator.mul, other)

    def __truediv__(self, other: Operand) -> Sequence:
        return self.combine(operator.truediv, other)

    def __neg__(self) -> Sequence:
        return self.map(operator.neg)

    def shifted(self, offset: int) -> Sequence:
        """i ↦ f(max(i + offset, 1))."""
        pieces = [
            (part, expr.xreplace({self.index: self.index + offset}))
            for run, expr in self.pieces
            for part in run.shifted(-offset).between(1)
        ]
        clamped = [(Run(1, -offset), self.at(1))] if offset < 0 else []
        return self.from_pieces(self.index, [*clamped, *pieces])

    def on(self, runs: Iterable[Run]) -> Sequence:
        pieces = ((part, expr) for kept in runs for run, expr in self.pieces for part in run.meet(kept))
        return self.from_pieces(self.index, pieces)

    def at(self, k: int) -> sp.Expr:
        return substituted(next(expr for run, expr in self.pieces if k in run), {self.index: sp.Integer(k)})

    def ball_at(self, k: int) -> arb:
        return to_ball(next(expr for run, expr in self.pieces if k in run), {self.index: arb(k)})

    def balls(self, count: int) -> list[arb]:
        """The values at 1, …, `count`, at Arb's current precision."""
        values = [arb.nan()] * count
        for run, expr in self.pieces:
            constant = None if expr.has(self.index) else to_ball(expr)
            for k in run.members(count):
                values[k - 1] = to_ball(expr, {self.index: arb(k)}) if constant is None else constant
        return values

    def signs(self) -> Sequence:
        pieces = (
            (part, sp.Integer(found))
            for run, expr in self.pieces
            for part, found in sign_pattern(expr, self.index, run)
        )
        return self.from_pieces(self.index, pieces)

    def where(self, *values: int) -> list[Run]:
        """The runs whose formula is one of these constants, in order."""
        return [run for run, _ in joined((run, True) for run, expr in self.pieces if expr in values)]

    @property
    def tails(self) -> list[tuple[Run, sp.Expr]]:
        return [(run, expr) for run, expr in self.pieces if run.last is None]

    @property
    def settled(self) -> int:
        """From here on the formula depends only on the residue modulo `period`."""
        return max((run.last + 1 for run, _ in self.pieces if run.last is not None), default=1)

    @property
    def period(self) -> int:
        return lcm(*(run.step for run, _ in self.tails))

    def final_signs(self) -> set[int]:
        """The signs that are taken infinitely often."""
        return {final_sign(expr, self.index)[1] for _, expr in self.tails}

    def limit_points(self) -> Span:
        """A lower bound on the lim inf and an upper bound on the lim sup."""
        spans = [limit_points(expr, self.index) for _, expr in self.tails]
        return _outermost([low for low, _ in spans], -sp.oo), _outermost([high for _, high in spans], sp.oo)

    def is_bounded(self) -> bool:
        """True only when proved, for a sequence of finite values."""
        return not any(end.is_infinite for end in self.limit_points())

    def is_unbounded(self) -> bool:
        """True only when proved."""
        spans = (limit_points(expr, self.index) for _, expr in self.tails)
        return any(low is sp.oo or high is -sp.oo for low, high in spans)

    def span_from(self, start: int) -> Span:
        """Quick bounds on the values at every i ≥ `start`."""
        spans = [span(expr, self.index, part) for run, expr in self.pieces for part in run.between(start)]
        return min(low for low, _ in spans), max(high for _, high in spans)

    def formula(self) -> sp.Expr:
        *cases, (_, last) = self.pieces
        if all(expr == last for _, expr in cases):
            return last
        return sp.Piecewise(
            *((e, run.condition(self.index)) for run, e in cases), (last, True), evaluate=False
        )


Operand: TypeAlias = Sequence | sp.Expr | int


def _outermost(values: list[sp.Expr], end: sp.Expr) -> sp.Expr:
    finite = [value for value in values if value is not -end]
    return end if end in values else extreme(finite, highest=end is sp.oo) if finite else -end
