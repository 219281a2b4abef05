"""How an expression depends on its variables: through which linear forms, and with which periods."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import degree, derivative, multiplied_out, variables_of
from rsdp_verify.exact.enclose.intervals import upper_end
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.matrices import rational_matrix

LARGEST_PERIOD_MULTIPLE = 2000


@lru_cache(maxsize=16384)
def directions(node: sp.Expr) -> frozenset[sp.Expr]:
    """Linear forms, rational and with leading coefficient 1, of which the expression is a function."""
    if len(node.free_symbols) <= 1:
        return frozenset(node.free_symbols)
    parts = node.args
    if node.is_Add:
        linear, rest = sp.sift(node.args, lambda term: degree(term) == 1, binary=True)
        form = sp.Add(*linear)
        slopes = [(x, slope) for x in variables_of([form]) if (slope := derivative(form, x)) != 0]
        ratios = [(x, slope / slopes[0][1]) for x, slope in slopes]
        if ratios and all(ratio.is_Rational for _, ratio in ratios):
            return frozenset({sp.Add(*(ratio * x for x, ratio in ratios))}).union(*map(directions, rest))
    return frozenset().union(*map(directions, parts))


def all_directions(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    return sorted(frozenset().union(*map(directions, expressions)), key=sp.default_sort_key)


def independent(forms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """A basis among the forms."""
    if not forms:
        return []
    variables = variables_of(forms)
    reduced, rank = rational_matrix([[derivative(form, x) for form in forms] for x in variables]).rref()
    return [forms[next(k for k, entry in enumerate(row) if entry != 0)] for row in reduced.tolist()[:rank]]


def solve_forms(values: Point) -> dict[sp.Symbol, sp.Expr]:
    """A point at which independent forms take the given values."""
    forms = list(values)
    variables = variables_of(forms)
    if all(form.is_Symbol for form in forms):
        return dict(values)
    matrix = sp.Matrix([[derivative(form, x) for x in variables] for form in forms])
    pivots = list(matrix.rref()[1])
    solution = matrix[:, pivots].inv() * sp.Matrix(list(values.values()))
    return dict.fromkeys(variables, sp.S.Zero) | {
        variables[k]: value for k, value in zip(pivots, solution, strict=True)
    }


def frequencies(expressions: Iterable[sp.Expr], x: sp.Symbol) -> list[sp.Expr] | None:
    """The constants ω, if x occurs only as ω·x among the terms under a sine or cosine."""
    found: dict[sp.Expr, None] = {}

    def visit(node: sp.Expr) -> bool:
        if x not in node.free_symbols:
            return True
        if node.func not in (sp.sin, sp.cos):
            return node != x and all(map(visit, node.args))
        linear, rest = sp.sift(
            sp.Add.make_args(multiplied_out(node.args[0])), lambda term: degree(term) == 1, binary=True
        )
        found[derivative(sp.Add(*linear), x)] = None
        return all(map(visit, rest))

    return [rate for rate in found if rate != 0] if all(map(visit, expressions)) else None


def period(expressions: Iterable[sp.Expr], x: sp.Symbol) -> sp.Expr | None:
    """A positive period in x that the expressions share."""
    rates = frequencies(expressions, x)
    if not rates:
        return None
    ratios = [rate / rates[0] for rate in rates]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    multiple = sp.ilcm(1, *(ratio.q for ratio in ratios))
    return 2 * sp.pi * multiple / abs(rates[0]) if multiple <= LARGEST_PERIOD_MULTIPLE else None


def one_period(length: sp.Expr) -> tuple[Fraction, Fraction]:
    """A little more than a period; its ends avoid the round numbers, where peaks tend to be."""
    with precision(64):
        longest = upper_end(to_ball(length))
    if isinstance(longest, float):
        raise OutOfReach("a period is too long")
    return -longest * Fraction(437, 1024), longest * Fraction(588, 1024)
