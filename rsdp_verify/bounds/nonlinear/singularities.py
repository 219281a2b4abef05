"""Points at which a coefficient is undefined, jumps, or is infinitely steep.

On a line, a function is analytic between the zeros of its switches, denominators and radicands. If those are
all known, looking at each of them and at one point between settles the question either way.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise, product
from typing import Literal

import sympy as sp

from rsdp_verify.bounds.interior import inner_span, inside, point_inside
from rsdp_verify.exact.asymptotics.expansion import leading_term
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.expressions import (
    FAR,
    degree,
    derivative,
    in_order,
    restricted_arguments,
    standard,
    substitute,
)
from rsdp_verify.exact.enclose.intervals import BITS, constant_span, end_number
from rsdp_verify.exact.enclose.points import ball_at, between, rounded
from rsdp_verify.exact.enclose.taylor import Taylor
from rsdp_verify.exact.evaluation import OutOfReach, Point, Undefined, ascending, value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import first_switch, on_side
from rsdp_verify.exact.suprema.enclosure import Goal, order
from rsdp_verify.exact.suprema.line.bisection import Segment
from rsdp_verify.exact.suprema.line.zeros import Zeros, joined, zeros
from rsdp_verify.exact.suprema.search import upper_limit
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.form_signs import Ends

MOST_FORMULAS = 81
WHOLE_LINE: Ends = (-sp.oo, sp.oo)
_SCAN = [Fraction(k, 4) * (1 + Fraction(k * k, 97)) + Fraction(1, 1013) for k in range(-60, 61)]


@dataclass(frozen=True)
class Defect:
    kind: Literal["undefined", "jump", "steep"]
    point: Point
    is_approximate: bool = False
    """The true point is within 1e-12 of this one."""


def _formulas(u: sp.Expr) -> Iterator[sp.Expr]:
    switch = first_switch([u])
    if switch is None:
        yield u
    else:
        for side in (-1, 0, 1):
            yield from _formulas(on_side(u, switch, side))


def _zeros_between(g: sp.Expr, x: sp.Symbol, ends: Ends) -> Zeros:
    """A wave has endless zeros on the line, but on a bounded interval they can all be listed."""
    if g.func in (sp.sin, sp.cos) and degree(g.args[0]) == 1 and not any(end.is_infinite for end in ends):
        turns = g.args[0] / sp.pi - (sp.S.Half if g.func is sp.cos else 0)
        first, last = sorted(rounded(turns.xreplace({x: end}), 0) for end in ends)
        if last - first <= MOST_FORMULAS and sign(slope := derivative(turns, x)):
            start = turns.xreplace({x: sp.S.Zero})
            return Zeros(tuple(sp.expand((k - start) / slope) for k in range(first, last + 1)))
    return zeros(g, x)


def special_points(f: sp.Expr, x: sp.Symbol, ends: Ends) -> Zeros:
    switches = [node.args[0] for node in in_order([f]) if isinstance(node, Branch)]
    parts = []
    for u in (*switches, *restricted_arguments([f])):
        formulas = list(islice(_formulas(u), MOST_FORMULAS + 1))
        parts += [
            Zeros(complete=len(formulas) <= MOST_FORMULAS),
            *(_zeros_between(g, x, ends) for g in dict.fromkeys(formulas)),
        ]
    return joined(parts)


def inspect_line(f: sp.Expr, x: sp.Symbol, goal: Goal, ends: Ends = WHOLE_LINE) -> Defect | bool:
    """A defect of a function on an open interval; else True if it is proved locally Lipschitz there."""
    special, (low, high) = special_points(f, x, ends), ends
    stops = ascending([*special.points, *(end for end in ends if not end.is_infinite)])
    sides = [(order(low, p), order(p, high)) for p in stops]
    points = [p for p, side in zip(stops, sides, strict=True) if side == (-1, -1)]
    is_proved = special.complete and not any(None in side for side in sides)
    defects: list[Defect] = []
    samples = [between(a, b) for a, b in pairwise([low, *points, high])]
    points.sort(key=lambda p: max(constant_span(p)[1], -constant_span(p)[0]))
    for point in (*points, *samples[1:-1], samples[0], samples[-1]):
        try:
            value_at(f, {x: point})
        except Undefined:
            return Defect("undefined", {x: point})
        except OutOfReach:
            is_proved = False
    for point in points:
        try:
            defects += filter(None, [defect_at(f, x, point, goal)])
        except OutOfReach:
            is_proved = False
    if not defects and not special.complete:
        defects = list(islice(_unnamed_defects(f, x, [inside(t, inner_span(ends)) for t in _SCAN]), 1))
    return min(defects, key=lambda defect: defect.kind) if defects else is_proved


def defect_at(f: sp.Expr, x: sp.Symbol, point: sp.Expr, goal: Goal) -> Defect | None:
    """None if f is proved continuous at the point, with a bounded derivative on both sides."""
    value = value_at(f, {x: point})
    paths = [{x: point + side / FAR} for side in (1, -1)]
    for path in paths:
        value_at(f, {x: path[x].xreplace({FAR: sp.Integer(10**9)})})
    for kind, g in (("jump", f - value), ("steep", derivative(f, x))):
        for along in (substitute(g, path) for path in paths):
            leading = leading_term(along)
            if leading is not None and not leading[0] and (kind == "steep" or sign(leading[1]) == 0):
                continue
            ends = [upper_limit(side * along, goal).lower for side in (1, -1)]
            if kind == "jump" and any(order(end, sp.S.Zero) == 1 for end in ends):
                return Defect("jump", {x: point})
            if kind == "steep" and sp.oo in ends:
                return Defect("steep", {x: point})
            raise OutOfReach("a one-sided limit was not found")
    return None


def _unnamed_defects(f: sp.Expr, x: sp.Symbol, scan: list[Fraction]) -> Iterator[Defect]:
    """Defects at points with no closed form, which are found from a change of sign."""
    switch = first_switch([f])
    with precision(BITS):
        for point in map(end_number, scan):
            if not ball_at(f, {x: point}).is_finite():
                try:
                    value_at(f, {x: point})
                except Undefined:
                    yield Defect("undefined", {x: point})
                except OutOfReach:
                    continue
        for u in _always_restricted(f):
            for crossing in _crossings(u, x, scan):
                yield Defect("undefined", {x: rounded(end_number(crossing.low), 12)}, True)
        for crossing in _crossings(switch, x, scan) if switch is not None else ():
            gap = Taylor(on_side(f, switch, 1) - on_side(f, switch, -1))(crossing.ball(), 2)
            if (
                gap is not None
                and not gap[0].contains(0)
                and all(Taylor(on_side(f, switch, side))(crossing.ball(), 2) for side in (-1, 1))
            ):
                yield Defect("jump", {x: rounded(end_number(crossing.low), 12)}, True)


def _always_restricted(node: sp.Expr) -> Iterator[sp.Expr]:
    """Denominators and arguments of logarithms that lie in no branch."""
    if node.func is sp.log or (node.is_Pow and node.exp.is_negative):
        yield node.args[0]
    for argument in node.args[:1] if isinstance(node, Branch) else node.args:
        yield from _always_restricted(argument)


def _crossings(u: sp.Expr, x: sp.Symbol, scan: list[Fraction]) -> Iterator[Segment]:
    """Tiny segments on which u is analytic and changes sign."""
    taylor = Taylor(u)

    def side(point: Fraction) -> int:
        value = ball_at(u, {x: end_number(point)})
        return 1 if value > 0 else -1 if value < 0 else 0

    for (low, first), (high, last) in pairwise((point, side(point)) for point in scan):
        if first * last < 0:
            for _ in range(60):
                middle = (low + high) / 2
                if not (found := side(middle)):
                    break
                low, high = (middle, high) if found == first else (low, middle)
            if high - low < Fraction(1, 10**13) and taylor(Segment(low, high).ball(), 2) is not None:
                yield Segment(low, high)


def find_defect(f: sp.Expr, domain: Box, hints: Sequence[Point], goal: Goal) -> Defect | None:
    """Looks along the axes through some points. What fails on a line fails on the domain."""
    for base in base_points(domain, hints):
        for x, ends in domain.items():
            if x not in f.free_symbols or goal.budget.spent:
                continue
            others = {y: value for y, value in base.items() if y != x}
            with suppress(OutOfReach):
                found = inspect_line(substitute(f, others), x, goal, ends)
                if isinstance(found, Defect):
                    return replace(found, point=base | dict(found.point))
        try:
            value_at(f, base)
        except Undefined:
            return Defect("undefined", base)
        except OutOfReach:
            continue
    return None


def base_points(domain: Box, hints: Sequence[Point] = ()) -> list[dict[sp.Symbol, sp.Expr]]:
    size = len(domain)
    centre = point_inside(domain, [0] * size)
    if size == 1:
        return [centre]
    generic = [[side * Fraction(2 * k + 1, k + 3) for k in range(size)] for side in (1, -1)]
    found = ({x: hint.get(x, centre[x]) for x in domain.state} for hint in hints)
    return [
        centre,
        *(point for point in found if domain.contains(list(point.values()))),
        *(point_inside(domain, t) for t in ([Fraction(1)] * size, *generic)),
    ]


def find_step_defect(entry: sp.Expr, domain: Box, goal: Goal) -> Defect | None:
    """For a coefficient with floor, ceiling or Mod: looks at a few points where one of them steps."""
    floor = sp.Function("floor")
    entry = (
        entry.replace(sp.Mod, lambda a, b: a - b * floor(a / b))
        .replace(sp.ceiling, lambda u: -floor(-u))
        .replace(sp.floor, floor)
    )
    entry = entry.replace(
        lambda node: node.func == floor and not node.free_symbols, lambda node: sp.floor(*node.args)
    )
    steps = sorted(entry.atoms(floor), key=sp.default_sort_key)
    for base, (x, ends), step, level in product(base_points(domain), domain.items(), steps, (1, 0, 2, -1)):
        with suppress(OutOfReach):
            others = {y: value for y, value in base.items() if y != x}
            for point in zeros(substitute(step.args[0], others) - level, x).points:
                if not domain.contains(list((base | {x: point}).values())):
                    continue
                # Within 1 of the integer k, floor(u) is k − 1 or k.
                near = {
                    node: rounded(value_at(standard(node.args[0]), base | {x: point}), 0) for node in steps
                }
                if all(
                    inspect_line(substitute(node.args[0], others), x, goal, ends) is True for node in steps
                ):
                    local = entry.xreplace(
                        {node: Branch(node.args[0] - k, k - 1, k, k) for node, k in near.items()}
                    )
                    if defect := defect_at(substitute(standard(local), others), x, point, goal):
                        return replace(defect, point=base | {x: point})
    return None
