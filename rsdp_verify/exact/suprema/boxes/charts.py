"""Ways to cover Rⁿ with boxes: with infinite ends, or in ratios, which make infinity a face."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product
from math import inf

import sympy as sp

from rsdp_verify.exact.enclose.expressions import OutOfReach, Point
from rsdp_verify.exact.enclose.intervals import WHOLE_LINE, Span, end_number
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.forms import one_period, period
from rsdp_verify.exact.suprema.problem import Problem

_RATIOS = tuple(sp.Dummy(f"t{k}") for k in range(3))
_ONE = Fraction(1)

Order = tuple[sp.Expr, ...]
Weighed = tuple[Order, sp.Expr]


@dataclass(frozen=True)
class Chart:
    """On `box`, the original objective at `point` is `stretch` times that of `problem`."""

    problem: Problem
    box: Mapping[sp.Symbol, Span]
    point: Point
    stretch: sp.Expr = sp.S.One


def _domain(problem: Problem) -> dict[sp.Symbol, Span]:
    box = dict.fromkeys(problem.variables, WHOLE_LINE) | bounding_box(problem.constraints)
    for x in problem.variables:
        if (length := period(problem.expressions, x)) is not None:
            box[x] = one_period(length)
    return box


def product_atlas(problem: Problem) -> list[Chart]:
    return [Chart(problem.flat(), _domain(problem), {x: x for x in problem.variables})]


def projective_atlas(problem: Problem) -> list[Chart]:
    """A cube, and for each of its faces the cone x = u/t behind it, with u on the face and 0 ≤ t ≤ 1."""
    cube, sides = _cube(problem)
    atlas = [Chart(problem.flat(), cube, {x: x for x in cube})]
    for x in sides:
        for side in sides[x]:
            weights = {y: ((sp.S.One,), side if y == x else y) for y in sides}
            atlas.append(_far_chart(problem, {y: ends for y, ends in cube.items() if y != x}, weights))
    return atlas


def ordered_atlas(problem: Problem) -> list[Chart]:
    """A chart for each order 1 ≤ |x| ≤ |y| ≤ …, in the ratios 1/|x|, |x/y|, ….

    It suits functions such as x/√(1 + x² + y²) + x/√(1 + x²), whose limits depend on how the sizes compare.
    """
    cube, sides = _cube(problem)
    if not 1 < len(sides) <= len(_RATIOS):
        raise OutOfReach("the orders are too many, or only one")
    atlas = [Chart(problem.flat(), cube, {x: x for x in cube})]
    for count in range(1, len(sides) + 1):
        orders = [tuple(sp.S(int(k <= rank)) for k in range(count)) for rank in range(count)]
        for large in permutations(sides, count):
            small = {y: ends for y, ends in cube.items() if y not in large}
            for signs in product(*(sides[x] for x in large)):
                atlas.append(
                    _far_chart(problem, small, dict(zip(large, zip(orders, signs, strict=True), strict=True)))
                )
    return atlas


def _cube(problem: Problem) -> tuple[dict[sp.Symbol, Span], dict[sp.Symbol, list[sp.Expr]]]:
    """The domain with its unbounded variables kept within 1 of zero, and the signs that those can have."""
    box = _domain(problem)
    signs = {
        x: (-_ONE * (low < 0), _ONE * (high > 0))
        for x, (low, high) in box.items()
        if low == -inf or high == inf
    }
    if not signs:
        raise OutOfReach("the domain is bounded")
    return box | signs, {x: [end_number(end) for end in ends if end] for x, ends in signs.items()}


def _far_chart(problem: Problem, box: dict[sp.Symbol, Span], weights: Mapping[sp.Symbol, Weighed]) -> Chart:
    weigh = _Weigher(weights)
    entries = [[weigh(entry) for entry in row] for row in problem.matrix]
    top = _highest([weigh.zero, *(order for row in entries for order, _ in row)])
    matrix = tuple(tuple(_scale(order) / _scale(top) * value for order, value in row) for row in entries)
    return Chart(
        Problem(matrix, constraints=tuple(weigh(g)[1] for g in problem.constraints)),
        box | dict.fromkeys(_RATIOS[: len(top)], (Fraction(0), _ONE)),
        {x: x for x in box} | {x: _scale(order) * value for x, (order, value) in weights.items()},
        _scale(top),
    )


def _scale(order: Order) -> sp.Expr:
    return sp.Mul(*(t**-k for t, k in zip(_RATIOS, order, strict=False)))


def _highest(orders: Iterable[Order]) -> Order:
    return tuple(map(max, zip(*orders, strict=True)))


class _Weigher:
    """An expression as (k, e), meaning Πtᵢ^(−kᵢ)·e, with e regular where a tᵢ is 0 if that can be had."""

    def __init__(self, weights: Mapping[sp.Symbol, Weighed]) -> None:
        self._known: dict[sp.Expr, Weighed] = dict(weights)
        self._far = set(weights)
        self.zero = tuple(sp.S.Zero for _ in next(iter(weights.values()))[0])

    def __call__(self, node: sp.Expr) -> Weighed:
        if node not in self._known:
            self._known[node] = self._weigh(node) if node.free_symbols & self._far else (self.zero, node)
        return self._known[node]

    def _weigh(self, node: sp.Expr) -> Weighed:
        parts = [self(argument) for argument in node.args]
        orders = [order for order, _ in parts]
        if node.is_Add:
            top = _highest(orders)
            return top, sp.Add(*(_scale(order) / _scale(top) * value for order, value in parts))
        if node.is_Mul:
            return tuple(map(sum, zip(*orders, strict=True))), sp.Mul(*(value for _, value in parts))
        order, value = parts[0]
        if node.is_Pow:
            return tuple(k * node.exp for k in order), sp.Pow(
                value, node.exp, evaluate=bool(node.exp.is_Integer)
            )
        if node.func is sp.log:
            return self.zero, sp.log(value) - sum(k * sp.log(t) for t, k in zip(_RATIOS, order, strict=False))
        return self.zero, node.func(_scale(order) * value, evaluate=False)
