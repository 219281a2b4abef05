"""Expressions over many boxes at once, each as an affine function with an error that is of second order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from math import inf

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import span_beyond
from rsdp_verify.exact.enclose.expressions import FAR, degree, in_order, substitute
from rsdp_verify.exact.enclose.float_intervals import (
    TINY,
    Intervals,
    constant,
    down,
    float_ends,
    float_span,
    up,
)
from rsdp_verify.exact.enclose.intervals import Box, span
from rsdp_verify.exact.functions import Walk
from rsdp_verify.exact.libraries import Floats, np

# Covers the rounding of one operation on a model with up to a few hundred slopes.
_INFLATION = 1 + 2.0**-40
_ROUNDING = 2.0**-50
_TAIL_EXPONENTS = (2, 4, 6, 9, 13, 18, 24, 32, 64)


@dataclass(frozen=True)
class LinearModel:
    """On box k the value lies in `values`, and within error[k] of centre[k] + slopes[:, k]·ε.

    ε in [−1, 1]ⁿ is the position within the box. The error may be infinite; centre and slopes never are.
    """

    centre: Floats
    slopes: Floats
    error: Floats
    values: Intervals

    @property
    def spread(self) -> Floats:
        return np.asarray(np.abs(self.slopes).sum(axis=0))


def with_rounding(
    centre: Floats, slopes: Floats, error: Floats, scale: Floats, values: Intervals
) -> LinearModel:
    """Adds the rounding of terms of size `scale`, and lets the model and the interval improve each other."""
    error = (error + _ROUNDING * scale) * _INFLATION + TINY
    reach = (np.abs(slopes).sum(axis=0) + error) * _INFLATION
    finite = np.isfinite(reach) & np.isfinite(centre)
    values = values.meet(
        Intervals(np.where(finite, down(centre - reach), -inf), np.where(finite, up(centre + reach), inf))
    )
    middle, radius = values.ball()
    useful = finite & (error < radius)
    return LinearModel(
        np.where(useful, centre, middle),
        np.where(useful, slopes, 0.0),
        np.where(useful, error, radius),
        values,
    )


def _within(model: LinearModel, values: Intervals) -> LinearModel:
    return with_rounding(
        model.centre, model.slopes, model.error, np.zeros_like(model.error), model.values.meet(values)
    )


def _sum(a: LinearModel, b: LinearModel) -> LinearModel:
    centre, slopes = a.centre + b.centre, a.slopes + b.slopes
    return with_rounding(
        centre, slopes, a.error + b.error, np.abs(centre) + np.abs(slopes).sum(axis=0), a.values + b.values
    )


def _product(a: LinearModel, b: LinearModel) -> LinearModel:
    left, right, p, q = np.abs(a.centre), np.abs(b.centre), a.spread, b.spread
    error = left * b.error + right * a.error + (p + a.error) * (q + b.error)
    slopes = a.slopes * b.centre + b.slopes * a.centre
    return with_rounding(a.centre * b.centre, slopes, error, (left + p) * (right + q), a.values * b.values)


def _real_power(base: Intervals, exponent: sp.Expr) -> Intervals:
    if exponent.is_Integer:
        return base.power(int(exponent))
    if (2 * exponent).is_Integer:
        return base.sqrt().power(int(2 * exponent))
    return (base.apply("log") * _number(exponent, base.low)).apply("exp")


def _number(value: sp.Expr, like: Floats) -> Intervals:
    return constant(float_ends(value), like)


def _function(node: sp.Expr, u: LinearModel) -> LinearModel:
    """By the mean value theorem between the centre and any value of u."""

    def at(argument: Intervals) -> Intervals:
        return _real_power(argument, node.exp) if node.is_Pow else argument.apply(node.func.__name__)

    one = _number(sp.S.One, u.centre)
    hull = Intervals(np.minimum(u.values.low, u.centre), np.maximum(u.values.high, u.centre))
    is_same = np.array_equal(hull.low, u.values.low) and np.array_equal(hull.high, u.values.high)
    values = at(u.values)
    if node.is_Pow:
        slope = _number(node.exp, u.centre) * _real_power(hull, node.exp - 1)
    elif node.func in (sp.exp, sp.tanh):
        slope = values if is_same else at(hull)
        slope = slope if node.func is sp.exp else one + -slope.power(2)
    elif node.func in (sp.sin, sp.cos):
        slope = hull.apply("cos") if node.func is sp.sin else -hull.apply("sin")
    else:
        slope = (hull if node.func is sp.log else one + hull.power(2)).reciprocal()
    (centre, rounding), (rate, doubt) = at(Intervals(u.centre, u.centre)).ball(), slope.ball()
    error = rounding + np.abs(rate) * u.error + doubt * (u.spread + u.error)
    if node.func is sp.log or (node.is_Pow and not node.exp.is_Integer):
        error = np.where(hull.low >= 0, error, inf)
    return with_rounding(centre, u.slopes * rate, error, np.abs(rate) * u.spread, values)


@lru_cache(maxsize=4096)
def _tail(node: sp.Expr, side: int, exponent: int, power: int) -> tuple[float, float]:
    """The range where side·x^power ≥ 2^exponent."""
    (x,) = node.free_symbols
    return float_span(span_beyond(substitute(node, {x: side * FAR**power}), Fraction(2**exponent)))


@lru_cache(maxsize=16384)
def _grouped(node: sp.Expr) -> sp.Expr:
    """The same expression, with what depends on one variable alone gathered into one part."""
    if len(node.free_symbols) <= 1:
        return node
    if (
        node.func is sp.exp
        and degree(node.args[0]) != 1
        and all(len(term.free_symbols) <= 1 for term in sp.Add.make_args(node.args[0]))
    ):
        return sp.Mul(*(sp.exp(part) for part in _by_variable(node.args[0].args, sp.Add)))
    parts = [_grouped(argument) for argument in node.args]
    if node.is_Mul:
        parts = [factor for part in parts for factor in sp.Mul.make_args(part)]
    return node.func(
        *(_by_variable(parts, node.func) if node.is_Add or node.is_Mul else parts), evaluate=False
    )


def _by_variable(parts: Sequence[sp.Expr], head: Callable[..., sp.Expr]) -> list[sp.Expr]:
    groups = sp.sift(parts, lambda part: frozenset(part.free_symbols))
    return [part for key, group in groups.items() for part in ([head(*group)] if len(key) <= 1 else group)]


class Evaluator:
    """Smooth expressions, ready to be enclosed over boxes whose ends may be infinite.

    A symbol in `given` is no variable, but stands for a function that is enclosed in a way of its own.
    """

    def __init__(
        self,
        expressions: Sequence[sp.Expr],
        domain: Box,
        given: Mapping[sp.Expr, Callable[[Floats, Floats], LinearModel]] | None = None,
    ) -> None:
        self.given = given or {}
        self._outputs = [_grouped(expression) for expression in expressions]
        self.places = {x: k for k, x in enumerate(domain)}
        mixed = [node for node in in_order(self._outputs) if len(node.free_symbols) > 1]
        # A ratio can be bounded on the whole domain, although its parts give ∞/∞ or 0/0 on some boxes.
        self.ranges = {
            node: float_span(span(sp.Mul(*node.args), domain))
            for node in mixed
            if node.is_Mul and any(part.is_Pow and part.exp.is_negative for part in node.args)
        }
        # Plain intervals are sharp where the variable occurs once; elsewhere a series does better at an end.
        self.with_tails = {
            part: self.places[next(iter(part.free_symbols))]
            for part in (*self._outputs, *(argument for node in mixed for argument in node.args))
            if len(part.free_symbols) == 1 and part.has(*domain) and part.count(*part.free_symbols) > 1
        }

    def __call__(self, low: Floats, high: Floats) -> list[LinearModel]:
        """`low` and `high` have one row a variable and one column a box."""
        return list(map(_Models(self, low, high), self._outputs))


class _Models(Walk[LinearModel]):
    def __init__(self, plan: Evaluator, low: Floats, high: Floats) -> None:
        self.known = {name: enclose(low, high) for name, enclose in plan.given.items()}
        self._plan, self._low, self._high = plan, low, high

    def step(self, node: sp.Expr) -> LinearModel:
        model = super().step(node)
        if (ends := self._plan.ranges.get(node)) is not None:
            model = _within(model, constant(ends, self._low[0]))
        place = self._plan.with_tails.get(node)
        return model if place is None else self._clipped(node, model, self._low[place], self._high[place])

    def sum(self, terms: Iterable[LinearModel]) -> LinearModel:
        return reduce(_sum, terms)

    def product(self, factors: Iterable[LinearModel]) -> LinearModel:
        return reduce(_product, factors)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> LinearModel:
        return _function(sp.Pow(base, exponent, evaluate=False), self(base))

    def function(self, node: sp.Expr) -> LinearModel:
        return _function(node, self(node.args[0]))

    def leaf(self, node: sp.Expr) -> LinearModel:
        place, low, high = self._plan.places.get(node), self._low, self._high
        values = _number(node, low[0]) if place is None else Intervals(low[place], high[place])
        (centre, radius), slopes = values.ball(), np.zeros_like(low)
        if place is None:
            return LinearModel(centre, slopes, radius, values)
        slopes[place] = np.where(radius < inf, radius, 0.0)
        return LinearModel(centre, slopes, np.where(radius < inf, 0.0, inf), values)

    @staticmethod
    def _clipped(node: sp.Expr, model: LinearModel, low: Floats, high: Floats) -> LinearModel:
        """By series in x on boxes far out, and in 1/x on those next to a singularity at 0."""
        sides = (low >= 0) * 1 - (high <= 0)
        for power, distance, is_worth in (
            (1, np.maximum(low, -high), True),
            (-1, down(1 / np.maximum(high, -low)), model.error == inf),
        ):
            levels = (
                np.searchsorted(np.ldexp(1.0, _TAIL_EXPONENTS), distance, side="right") * sides * is_worth
            )
            if levels.any():
                tails = constant((-inf, inf), low)
                for level in set(levels.tolist()) - {0}:
                    exponent, chosen = _TAIL_EXPONENTS[abs(level) - 1], levels == level
                    tails.low[chosen], tails.high[chosen] = _tail(node, int(np.sign(level)), exponent, power)
                model = _within(model, tails)
        return model
