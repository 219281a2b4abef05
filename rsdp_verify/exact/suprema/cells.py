"""Splitting a problem at its switches into smooth ones that cover all but a null set."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from math import inf

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import eventual_sign
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import (
    degree,
    derivative,
    in_order,
    restricted_arguments,
    standard,
    substitute,
)
from rsdp_verify.exact.enclose.intervals import (
    BITS,
    WHOLE_LINE,
    Span,
    constant_span,
    end_ball,
    is_positive,
    span,
)
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.lifting import Lifting, is_zero
from rsdp_verify.exact.suprema.problem import Problem

MOST_CELLS = 1100


def oriented(switch: sp.Expr) -> tuple[int, sp.Expr]:
    """The switch as ±(a positive number)·g, with the same g for all its rational multiples."""
    primitive = switch.as_content_primitive(clear=True)[1]
    return (-1, -primitive) if primitive.could_extract_minus_sign() else (1, primitive)


@lru_cache(maxsize=16384)
def on_side(node: sp.Expr, switch: sp.Expr, side: int) -> sp.Expr:
    """The expression where the oriented switch has this sign."""
    if not node.has(Branch):
        return node
    if isinstance(node, Branch):
        turn, own = oriented(node.args[0])
        if own == switch:
            return on_side(node.args[2 + side * turn], switch, side)
    return standard(node.func(*(on_side(argument, switch, side) for argument in node.args)))


def first_switch(expressions: Iterable[sp.Expr]) -> sp.Expr | None:
    """A smooth switch that lies in no branch, so it is defined wherever the expressions are."""
    for expression in expressions:
        if expression.has(Branch):
            if isinstance(expression, Branch) and not expression.args[0].has(Branch):
                return oriented(expression.args[0])[1]
            return first_switch(expression.args)
    return None


def singularities(expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The expressions are analytic where none of these vanishes. A root can hide a kink, as in √(u²)."""
    switches = [node.args[0] for node in in_order(expressions) if isinstance(node, Branch)]
    return [u for u in (*restricted_arguments(expressions), *switches) if not is_positive(u)]


def is_analytic_along(expressions: Sequence[sp.Expr], path: Point) -> bool:
    """Whether the path stays off the singularities in the end, which substituting it can hide."""
    return all(eventual_sign(substitute(u, path)) for u in singularities(expressions))


def bounding_box(constraints: Iterable[sp.Expr]) -> dict[sp.Symbol, Span]:
    """What the constraints that are affine in one variable say."""
    box: dict[sp.Symbol, Span] = {}
    for g in constraints:
        if len(g.free_symbols) == 1 and degree(g) == 1:
            (x,) = g.free_symbols
            slope = derivative(g, x)
            if direction := sign(slope):
                low, high = box.get(x, WHOLE_LINE)
                root = constant_span(-g.xreplace({x: sp.S.Zero}) / slope)
                box[x] = (max(low, root[0]), high) if direction > 0 else (low, min(high, root[1]))
    return box


def cells(problem: Problem) -> list[Problem]:
    found: list[Problem] = []
    for cell in _split(problem):
        found.append(cell)
        if len(found) > MOST_CELLS:
            raise OutOfReach(f"the switches make more than {MOST_CELLS} cases")
    return found


def _split(problem: Problem) -> Iterator[Problem]:
    switch = first_switch([*problem.constraints, *problem.entries])
    if switch is None:
        yield problem
        return
    sides = _sides(switch, problem.constraints)
    parts = [
        _with_plain_rows(problem.mapped(partial(on_side, switch=switch, side=side))) for side, _ in sides
    ]
    if len(set(parts)) == 1:  # as for a noise |x|, whose slope matters only by its square
        yield from _split(parts[0])
        return
    for part, (_, extra) in zip(parts, sides, strict=True):
        yield from _split(replace(part, constraints=tuple(dict.fromkeys([*part.constraints, *extra]))))


def _with_plain_rows(problem: Problem) -> Problem:
    """A row of the factor and its negative give the same problem."""
    rows = (max(row, tuple(-entry for entry in row), key=_looks_positive) for row in problem.factor)
    return replace(problem, factor=tuple(rows))


def _looks_positive(row: Sequence[sp.Expr]) -> bool:
    return not next((entry for entry in row if entry != 0), sp.S.One).could_extract_minus_sign()


def _sides(switch: sp.Expr, constraints: tuple[sp.Expr, ...]) -> list[tuple[int, list[sp.Expr]]]:
    if not switch.free_symbols and (found := sign(switch)) is not None:
        return [(found, [])]
    if is_zero(switch):
        return [(0, [])]
    for side in (-1, 1):
        if side * switch in constraints:
            return [(side, [])]
    box = bounding_box(constraints)
    if not _has_null_zero_set(switch, box):
        raise OutOfReach(f"the switch {switch} may vanish on a whole region")
    low, high = span(switch, box)
    return [(1, [])] if low >= 0 else [(-1, [])] if high <= 0 else [(-1, [-switch]), (1, [switch])]


def _has_null_zero_set(switch: sp.Expr, box: dict[sp.Symbol, Span]) -> bool:
    """True if it is a root of a nonzero polynomial, or analytic on the box and not identically zero."""
    lifting = Lifting([switch])
    if (
        all(g.kind == "root" or g.expression.is_Symbol for g in lifting.generators)
        and not lifting.norm(lifting.ratio(switch)[0]).is_zero()
    ):
        return True
    for base in restricted_arguments([switch]):
        # An affine function that keeps its sign on a box vanishes only on the box's boundary.
        if not any(is_positive(u, box) or (degree(u) == 1 and span(u, box)[0] >= 0) for u in (base, -base)):
            return False
    variables = sorted(switch.free_symbols, key=sp.default_sort_key)
    with precision(BITS):
        point = {
            x: end_ball(_inside(box.get(x, WHOLE_LINE), Fraction(3 + k * k, 7 + 2 * k * k)))
            for k, x in enumerate(variables)
        }
        value = to_ball(switch, point)
    return bool(value > 0 or value < 0)


def _inside(interval: Span, share: Fraction) -> Fraction:
    low, high = interval
    low = low if low > -inf else (high if high < inf else Fraction(1)) - 1
    high = high if high < inf else low + 1
    return Fraction(low + share * (high - low))
