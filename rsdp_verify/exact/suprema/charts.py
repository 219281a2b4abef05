"""Two ways to cover Rⁿ with boxes: with infinite ends, or projectively, with infinity as a face."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import inf

import sympy as sp

from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.expressions import OutOfReach, Point
from rsdp_verify.exact.suprema.forms import period
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.spans import WHOLE_LINE, Span, end_number
from rsdp_verify.exact.suprema.stretch import one_period

_T = sp.Dummy("t")
_ONE = Fraction(1)


@dataclass(frozen=True)
class Chart:
    """On `box`, the original objective at `point` is t^(−order) times that of `problem`."""

    problem: Problem
    box: Mapping[sp.Symbol, Span]
    point: Point
    order: sp.Expr = sp.S.Zero

    @property
    def stretch(self) -> sp.Expr:
        return _T**-self.order


def _domain(problem: Problem) -> dict[sp.Symbol, Span]:
    box = dict.fromkeys(problem.variables, WHOLE_LINE) | bounding_box(problem.constraints)
    for x in problem.variables:
        if (length := period(problem.expressions, x)) is not None:
            segment = one_period(length)
            box[x] = (segment.low, segment.high)
    return box


def product_atlas(problem: Problem) -> list[Chart]:
    return [Chart(problem.flat(), _domain(problem), {x: x for x in problem.variables})]


def projective_atlas(problem: Problem) -> list[Chart]:
    """A cube, and for each of its faces the cone x = u/t behind it, with u on the face and 0 ≤ t ≤ 1."""
    box = _domain(problem)
    far = [x for x, (low, high) in box.items() if low == -inf or high == inf]
    if not far:
        raise OutOfReach("the domain is bounded")
    itself = {x: x for x in box}
    signs = {x: (-_ONE * (box[x][0] < 0), _ONE * (box[x][1] > 0)) for x in far}
    atlas = [Chart(problem.flat(), box | signs, itself)]
    for x in far:
        for side in filter(None, signs[x]):
            face = {y: end_number(side) if y == x else y for y in far}
            weigh = _Weigher(face)
            entries = [[weigh(entry) for entry in row] for row in problem.matrix]
            order = max(sp.S.Zero, *(k for row in entries for k, _ in row))
            matrix = tuple(tuple(_T ** (order - k) * value for k, value in row) for row in entries)
            cone = {y: ends for y, ends in (box | signs).items() if y != x} | {_T: (Fraction(0), _ONE)}
            limits = tuple(weigh(g)[1] for g in problem.constraints)
            atlas.append(
                Chart(
                    Problem(matrix, constraints=limits),
                    cone,
                    itself | {y: u / _T for y, u in face.items()},
                    order,
                )
            )
    return atlas


class _Weigher:
    """An expression at x = u/t as (k, e), meaning t⁻ᵏ·e, with e regular at t = 0 where that can be had."""

    def __init__(self, face: Point) -> None:
        self._known = {x: (sp.S.One, u) for x, u in face.items()}
        self._far = set(face)

    def __call__(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if node not in self._known:
            self._known[node] = self._weigh(node) if node.free_symbols & self._far else (sp.S.Zero, node)
        return self._known[node]

    def _weigh(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        parts = [self(argument) for argument in node.args]
        if node.is_Add:
            order = max(k for k, _ in parts)
            return order, sp.Add(*(_T ** (order - k) * value for k, value in parts))
        if node.is_Mul:
            return sp.Add(*(k for k, _ in parts)), sp.Mul(*(value for _, value in parts))
        order, value = parts[0]
        if node.is_Pow and node.exp.is_Rational:
            return order * node.exp, sp.Pow(value, node.exp, evaluate=bool(node.exp.is_Integer))
        if node.func is sp.log:
            return sp.S.Zero, sp.log(value) - order * sp.log(_T)
        return sp.S.Zero, node.func(_T**-order * value, *node.args[1:], evaluate=False)
