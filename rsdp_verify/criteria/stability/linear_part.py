"""The slopes of the coefficients at 0, and the exponent of the linear system that they make."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from rsdp_verify.bounds.ends import End
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.recurrence.hypotheses import searched
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import derivative, in_order, is_restricted
from rsdp_verify.exact.evaluation import OutOfReach, build, value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.schemes.moments import Slopes

System = tuple[Slopes, ...]


class LinearPart(NamedTuple):
    """One system, or with a kink on the line one for each side of 0. It is right under `condition`."""

    systems: tuple[System, ...] = ()
    condition: sp.Basic = sp.false


@once
def linear_part(c: Constants) -> LinearPart:
    return searched(c, LinearPart(), _at_zero)


def ways_to_zero(A: Generator) -> list[End]:
    """On the line: 0 as the end of each side that the domain has."""
    ((x, ends),) = A.domain.items()
    return [End(x, sp.S.Zero, side) for end, side in zip(ends, (1, -1), strict=True) if end != 0]


def _at_zero(A: Generator, budget: Budget) -> LinearPart:
    columns = [(b, *zip(*sigma, strict=True)) for b, sigma in zip(A.drifts, A.noises, strict=True)]
    entries, origin = (
        [e for own in columns for column in own for e in column],
        dict.fromkeys(A.state, sp.S.Zero),
    )

    def system(slopes: dict[sp.Expr, list[sp.Expr]]) -> System:
        stacks = ([sp.ImmutableMatrix([slopes[e] for e in column]) for column in own] for own in columns)
        return tuple(Slopes(drift, tuple(B for B in noises if any(B))) for drift, *noises in stacks)

    with suppress(OutOfReach):
        if (smooth := _is_analytic(entries, origin)) is not sp.false:
            return LinearPart(
                (system({e: [value_at(derivative(e, x), origin) for x in A.state] for e in entries}),), smooth
            )
    if len(A.state) > 1:
        return LinearPart()
    from rsdp_verify.criteria.recurrence.functions.limits import limit_at

    sides = [{e: limit_at(e / end.x, end) for e in entries} for end in ways_to_zero(A)]
    systems = (system({e: [limit.value] for e, limit in side.items()}) for side in sides)
    condition = sp.And(*(limit.settles for side in sides for limit in side.values()))
    return LinearPart() if condition is sp.false else LinearPart(tuple(dict.fromkeys(systems)), condition)


def _is_analytic(entries: list[sp.Expr], origin: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """A condition under which no switch, denominator, root or logarithm is singular at 0."""
    parts = (node for node in in_order(entries) if isinstance(node, Branch) or is_restricted(node))
    return sp.And(
        *(
            build(sp.Ne, value_at(node.args[0], origin), sp.S.Zero)
            for node in parts
            if node.args[0].has(*origin)
        )
    )
