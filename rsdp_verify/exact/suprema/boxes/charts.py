"""Ways to cover an open box with closed ones: with infinite ends, or in ratios, which make an end a face."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import product
from math import gcd, inf

import sympy as sp

from rsdp_verify.exact.enclose.expressions import multiplied_out, variables_of
from rsdp_verify.exact.enclose.intervals import WHOLE_LINE, Span, end_number, span
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.suprema.cells import bounding_box, singularities
from rsdp_verify.exact.suprema.forms import one_period, period
from rsdp_verify.exact.suprema.lifting import as_one_fraction
from rsdp_verify.exact.suprema.problem import Problem

MOST_CONES = 4000
_RATIOS = tuple(sp.Dummy(f"t{k}") for k in range(5))
_ZERO, _ONE = Fraction(0), Fraction(1)

Order = tuple[int | Fraction, ...]
"""The exponents k of a scale Πtᵢ^(−kᵢ), in ratios 0 ≤ tᵢ ≤ 1."""


@dataclass(frozen=True)
class Chart:
    """On `box`, the original objective at `point` is `stretch` times that of `problem`.

    With a `level`, the objective of `problem` only has the sign of the original one less that level.
    """

    problem: Problem
    box: Mapping[sp.Symbol, Span]
    point: Point
    stretch: sp.Expr = sp.S.One
    level: float | None = None


@dataclass(frozen=True)
class _End:
    """The points origin + unit·uᵈ for u ≥ 1, where the `direction` d is 1 or −1."""

    origin: Fraction
    unit: Fraction
    direction: int


def atlases(problem: Problem, may_flatten: bool, level: float | None) -> list[Iterator[Chart]]:
    """Each covers the domain on its own; the cheapest come first. Their charts may raise `OutOfReach`.

    If all that matters is whether the objective exceeds a `level`, the far charts drop its positive factors.
    """

    def far(atlas: Callable[[Problem], Iterator[Chart]]) -> Iterator[Chart]:
        if level is None:
            yield from atlas(flat)
        else:
            charts = atlas(_without_positive_factors(flat.minus(sp.Rational(level))))
            yield from (replace(chart, stretch=sp.S.One, level=level) for chart in charts)

    flat = problem.flat() if may_flatten else problem
    newton = partial(newton_atlas, singular=set(variables_of(singularities(flat.entries))))
    found = [product_atlas(problem), far(projective_atlas), far(newton)]
    found += [product_atlas(flat)] * (may_flatten and bool(problem.factor))
    return [*found, far(partial(newton, at_zero=True))]


def _without_positive_factors(problem: Problem) -> Problem:
    if problem.size > 1:
        return problem
    box, factors = bounding_box(problem.constraints), sp.Mul.make_args(as_one_fraction(problem.linear[0][0]))
    kept = sp.Mul(*(factor for factor in factors if span(factor, box)[0] < 0))
    return replace(problem, linear=((kept,),))


def _domain(problem: Problem) -> dict[sp.Symbol, Span]:
    box = dict.fromkeys(problem.variables, WHOLE_LINE) | bounding_box(problem.constraints)
    for x in problem.variables:
        if (length := period(problem.expressions, x)) is not None:
            box[x] = one_period(length)
    if not box or any(low >= high for low, high in box.values()):
        raise OutOfReach("the domain has no volume")
    return box


def product_atlas(problem: Problem) -> Iterator[Chart]:
    yield Chart(problem, _domain(problem), {x: x for x in problem.variables})


def projective_atlas(problem: Problem) -> Iterator[Chart]:
    """A cube, and for each of its faces the cone x = u/t behind it, with u on the face and 0 ≤ t ≤ 1."""
    box = _domain(problem)
    far = {x: (-_ONE * (a < 0), _ONE * (b > 0)) for x, (a, b) in box.items() if a == -inf or b == inf}
    if not far:
        raise OutOfReach("the domain is bounded")
    yield Chart(problem, box | far, {x: x for x in box})
    for x in far:
        for side in filter(None, far[x]):
            scaling = _Scaling({y: ((1,), end_number(side) if y == x else y) for y in far})
            yield scaling.chart(problem, {y: ends for y, ends in (box | far).items() if y != x}, {})


def newton_atlas(problem: Problem, singular: set[sp.Symbol], at_zero: bool = False) -> Iterator[Chart]:
    """Charts in monomials, on each of which one term leads in every sum: the fan of the Newton polytopes.

    It suits sums such as x²y − x⁶ − y², whose leading term depends on how the sizes of the variables compare.
    The `singular` variables may also tend to their finite ends, and with `at_zero` all that are unbounded do,
    or to 0 if they have none.
    """
    box, count = _domain(problem), 0
    if len(box) > len(_RATIOS):
        raise OutOfReach("the cones are too many")

    @cache
    def shifted(origins: tuple[tuple[sp.Symbol, Fraction], ...]) -> Problem:
        return problem.at({x: x + end_number(origin) for x, origin in origins}).mapped(as_one_fraction)

    for zones in product(*(_zones(*ends, x in singular, at_zero) for x, ends in box.items())):
        ends = {x: zone for x, zone in zip(box, zones, strict=True) if isinstance(zone, _End)}
        near = {x: zone for x, zone in zip(box, zones, strict=True) if not isinstance(zone, _End)}
        origins = {x: end.origin for x, end in ends.items() if end.origin}
        local = shifted(tuple(origins.items()))
        # A cone lists its rays in the space of the log u, and each ray gives a ratio.
        cones = [[tuple(int(x == y) for y in ends) for x in ends]]
        while cones:
            rays = cones.pop()
            scaling = _Scaling(
                {
                    x: (tuple(end.direction * ray[k] for ray in rays), end_number(end.unit))
                    for k, (x, end) in enumerate(ends.items())
                }
            )
            if (count := count + 1) > MOST_CONES:
                raise OutOfReach("the cones are too many")
            if tie := scaling.tie(local.entries):
                cones += _halves(rays, tie)
            else:
                yield scaling.chart(local, near, origins)


def _zones(
    low: Fraction | float, high: Fraction | float, is_singular: bool, at_zero: bool
) -> list[Span | _End]:
    """Parts of an interval that cover it."""
    if isinstance(low, Fraction) and isinstance(high, Fraction):
        half = (high - low) / 2
        return [_End(low, half, -1), _End(high, -half, -1)] if is_singular else [(low, high)]
    origin = next((end for end in (low, high) if isinstance(end, Fraction)), _ZERO)
    units = [unit for unit, end in ((-_ONE, low), (_ONE, high)) if isinstance(end, float)]
    far: list[Span | _End] = [_End(origin, unit, 1) for unit in units]
    if at_zero or (is_singular and len(units) == 1):
        return far + [_End(origin, unit, -1) for unit in units]
    return [*far, (origin + min(_ZERO, *units), origin + max(_ZERO, *units))]


def _halves(rays: list[tuple[int, ...]], tie: Order) -> list[list[tuple[int, ...]]]:
    """Two cones that make up this one, parted at a ray on which the linear form with these values is zero."""
    i, j = tie.index(max(tie)), tie.index(min(tie))
    share = Fraction(-tie[j]) / tie[i]
    ray = [share.numerator * a + share.denominator * b for a, b in zip(rays[i], rays[j], strict=True)]
    return [[*rays[:k], tuple(c // gcd(*ray) for c in ray), *rays[k + 1 :]] for k in (i, j)]


def _scale(order: Order) -> sp.Expr:
    return sp.Mul(*(t ** -sp.S(k) for t, k in zip(_RATIOS, order, strict=False)))


def _highest(orders: Iterable[Order]) -> Order:
    return tuple(map(max, zip(*orders, strict=True)))


def _difference(a: Order, b: Order) -> Order:
    return tuple(p - q for p, q in zip(a, b, strict=True))


class _Scaling:
    """An expression as the scale of its `order` times its `value`, which is at best regular on the faces."""

    def __init__(self, variables: Mapping[sp.Symbol, tuple[Order, sp.Expr]]) -> None:
        self._variables = list(variables)
        self._orders = {x: order for x, (order, _) in variables.items()}
        self._values = {x: value for x, (_, value) in variables.items()}
        self._zero: Order = tuple(0 for _ in next(iter(self._orders.values()), ()))
        self._sums: list[list[Order]] = []

    def order(self, node: sp.Expr) -> Order:
        if node not in self._orders:
            orders, found = [self.order(argument) for argument in node.args], self._zero
            if node.is_Add:
                found = _highest(orders)
                self._sums.append(orders)
            elif node.is_Mul:
                found = tuple(map(sum, zip(*orders, strict=True)))
            elif node.is_Pow and node.exp.is_Rational:
                power = node.exp.p if node.exp.is_Integer else Fraction(node.exp.p, node.exp.q)
                found = tuple(k * power for k in orders[0])
            self._orders[node] = found
        return self._orders[node]

    def tie(self, expressions: Sequence[sp.Expr]) -> Order | None:
        """The difference of two orders in one sum that each lead somewhere in the cone, if there are such."""
        for expression in expressions:
            self.order(expression)
        for orders in self._sums:
            first = max(orders, key=sum)
            if first != (top := _highest(orders)):
                k = next(k for k, gap in enumerate(_difference(top, first)) if gap)
                return _difference(max(orders, key=lambda order: (order[k], sum(order))), first)
        return None

    def value(self, node: sp.Expr) -> sp.Expr:
        if node not in self._values:
            self._values[node] = self._rewritten(node) if node.free_symbols & {*self._variables} else node
        return self._values[node]

    def _in_scale(self, node: sp.Expr, order: Order) -> sp.Expr:
        return _scale(_difference(self.order(node), order)) * self.value(node)

    def _rewritten(self, node: sp.Expr) -> sp.Expr:
        u = node.args[0]
        if node.is_Add:
            # A logarithm is unbounded on a face, so it must meet the power of t that tames it.
            terms = (self._in_scale(term, self.order(node)) for term in node.args)
            return sp.Add(*(multiplied_out(term) if term.has(sp.log) else term for term in terms))
        if node.is_Mul:
            return sp.Mul(*map(self.value, node.args))
        if node.is_Pow and node.exp.is_Rational:
            return sp.Pow(self.value(u), node.exp, evaluate=bool(node.exp.is_Integer) or self.value(u) == 1)
        if node.func is sp.log:
            logs = (sp.S(k) * sp.log(t) for t, k in zip(_RATIOS, self.order(u), strict=False))
            return sp.log(self.value(u)) - sp.Add(*logs)
        return node.func(self._in_scale(u, self._zero), *node.args[1:], evaluate=False)

    def chart(
        self, problem: Problem, near: dict[sp.Symbol, Span], origins: Mapping[sp.Symbol, Fraction]
    ) -> Chart:
        """Only a problem without a factor is homogeneous, so only such a one has its scale taken out."""
        orders = [self.order(entry) for entry in problem.entries if entry != 0 and not problem.factor]
        top = _highest(orders or [self._zero])
        scaled = replace(problem, constraints=()).mapped(
            lambda entry: self._in_scale(entry, top), map(self.value, problem.constraints)
        )
        far = {x: self._in_scale(x, self._zero) + end_number(origins.get(x, _ZERO)) for x in self._variables}
        box = near | dict.fromkeys(_RATIOS[: len(top)], (_ZERO, _ONE))
        return Chart(scaled, box, {x: x for x in near} | far, _scale(top))
