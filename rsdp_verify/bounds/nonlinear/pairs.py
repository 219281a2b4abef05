"""Pairs of points that break a two-point inequality, checked on the coefficients themselves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Literal

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.bounds.affine_lipschitz import best_split, top_eigenvector
from rsdp_verify.bounds.interior import Coordinates, inner_span, moved_inside
from rsdp_verify.bounds.nonlinear.field import Field
from rsdp_verify.bounds.nonlinear.singularities import Defect
from rsdp_verify.bounds.quotients import Written
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, substitute
from rsdp_verify.exact.enclose.intervals import end_number
from rsdp_verify.exact.enclose.points import along, approach, ball_at
from rsdp_verify.exact.evaluation import OutOfReach, Point, value_at
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.search import upper_limit
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import name_of
from rsdp_verify.model.regime import Regime

Inequality = Literal["monotonicity", "lipschitz"]
Pair = tuple[Point, Point]

_BITS = 1200
_TINY = sp.Rational(1, 10**30)
# Near the golden ratio, so that its multiples spread evenly over any period.
_STRIDE = sp.Rational(618_034, 10**6)


def near(witness: Point, domain: Box) -> Coordinates:
    """A rational point at a witness, or some way along its path."""
    return _coordinates(along(witness, domain.state, 1000, 15), domain)


def _coordinates(point: Point, domain: Box) -> Coordinates:
    return tuple(Fraction(point[x].p, point[x].q) for x in domain.state)


def _worst_direction(field: Field, inequality: Inequality, point: Point) -> list[float]:
    """Where the quotient of a close pair is largest. It is only a suggestion."""
    size = len(field.state)
    with precision(_BITS):
        J, S = (
            arb_mat(len(rows), size, [ball_at(entry, point) for row in rows for entry in row])
            for rows in (field.J, field.S)
        )
    if size == 1 or not all(abs(entry) < 1e100 for entry in (*J.entries(), *S.entries())):
        return [1.0] * size
    with precision(64):
        drift, noise = J.transpose() * J, S.transpose() * S
        if inequality == "monotonicity":
            direction = top_eigenvector(J + J.transpose() + noise)
        else:
            direction = best_split(drift, noise, 40, Budget.of(1))[1][-1]
    return [float(entry) if entry.is_finite() else 1.0 for entry in direction.entries()]


def _pulled_in(point: Point, domain: Box, places: int) -> Point:
    """A supremum may be approached at a face, which is no part of the domain."""
    gap = Fraction(1, 10**places)
    return {
        x: end_number(moved_inside(Fraction(point[x].p, point[x].q), inner_span(ends), gap))
        for x, ends in domain.items()
    }


def _pair_at(field: Field, inequality: Inequality, point: Point, places: int, length: sp.Expr) -> Pair:
    """The point, and another about `length` away in the best direction."""
    direction = _worst_direction(field, inequality, point)
    top = max(direction, key=abs)
    steps = (length * end_number(round(Fraction(c / top), places)) for c in direction)
    return point, {x: point[x] + step for x, step in zip(field.state, steps, strict=True)}


def pairs_near(field: Field, inequality: Inequality, witness: Point) -> Iterator[Pair]:
    """Pairs whose quotients approach the value of a supremum at its witness, the simplest first."""
    for close, places in approach(witness, field.state):
        point = _pulled_in(close, field.domain, places)
        for side, digits in product((1, -1), sorted({places, 2 * places + 1})):
            yield _pair_at(field, inequality, point, min(places, 15), side * sp.Rational(1, 10**digits))
    # Waves with independent periods peak together only somewhere along the path.
    if any(value.has(FAR) for value in witness.values()):
        for r in range(1, 10**6):
            yield _pair_at(field, inequality, along(witness, field.state, r * _STRIDE, 3), 15, _TINY)


def _paths_across(field: Field, defect: Defect) -> Iterator[Pair]:
    """Pairs of paths that close in on the point of a defect."""
    axes = [{x: 1} for x in field.state]
    diagonals = [
        {x: 1, y: side} for k, x in enumerate(field.state) for y in field.state[:k] for side in (1, -1)
    ]
    for direction, ends in product([*axes, *diagonals], ((1, -1), (1, 0), (-1, 0), (1, 2))):
        first, second = (
            {x: defect.point[x] + end * direction.get(x, 0) / FAR for x in field.state} for end in ends
        )
        yield first, second


def pairs_across(field: Field, defect: Defect) -> Iterator[Pair]:
    for stage in (0, 1, 2, 3, 5, 8, 11, 20, 40, 80):
        for paths in _paths_across(field, defect):
            first, second = (along(path, field.state, 10**stage, stage + 1) for path in paths)
            yield first, second


def is_unbounded_across(field: Field, inequality: Inequality, defect: Defect, goal: Goal) -> bool:
    """Whether the quotient is proved to tend to infinity near a defect."""
    for paths in _paths_across(field, defect):
        if goal.budget.spent:
            break
        with suppress(OutOfReach):
            step, drift, noise = (
                [_along(entry, paths[0]) - _along(entry, paths[1]) for entry in entries]
                for entries in (field.state, field.drift, field.noise)
            )
            cross = (
                2 * sum(a * b for a, b in zip(step, drift, strict=True))
                if inequality == "monotonicity"
                else sum(b * b for b in drift)
            )
            if upper_limit((cross + sum(s * s for s in noise)) * FAR**2, goal).lower is sp.oo:
                return True
    return False


def _along(entry: sp.Expr, path: Point) -> sp.Expr:
    """Raises `OutOfReach` if the entry is undefined far along the path."""
    value = value_at(entry, {x: value.xreplace({FAR: 1 / _TINY}) for x, value in path.items()})
    return substitute(entry, path) if any(value.has(FAR) for value in path.values()) else value


def breaking_pair(
    regime: Regime, domain: Box, inequality: Inequality, value: sp.Expr, pairs: Iterator[Pair], budget: Budget
) -> tuple[Pair, arb] | None:
    """The first pair in the domain at which the coefficients as written need more than the value."""
    written = Written(regime.trees, list(map(name_of, domain.state)), {})
    for pair in pairs:
        if budget.spent:
            break
        x, y = (_coordinates(point, domain) for point in pair)
        with precision(_BITS):
            difference = written.difference(x, y) if domain.contains(x) and domain.contains(y) else None
            if difference is not None and (found := getattr(difference, inequality)()) > to_ball(value):
                return pair, found
    return None
