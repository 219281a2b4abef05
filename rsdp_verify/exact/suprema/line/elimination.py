"""A closed form for the supremum of an algebraic function of one generator t.

The values lie on a curve P(λ, t) = 0. The supremum is a constant branch, or is reached where ∂P/∂t = 0, where
t runs off to infinity, or on an edge of the domain. Each case makes it a root of a polynomial in λ, and an
enclosure that holds only one of their roots names it.
"""

from __future__ import annotations

from functools import reduce
from operator import mul

import sympy as sp
from flint import fmpq_mpoly, fmpq_poly

from rsdp_verify.exact.algebraic import minimal_polynomial
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import OutOfReach, degree, derivative
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.lifting import Generator, Lifting, leading_coefficient
from rsdp_verify.exact.suprema.line.zeros import in_one_variable
from rsdp_verify.exact.suprema.numbers import named_root
from rsdp_verify.exact.suprema.problem import Problem, Rows

METHOD = "interval branch and bound with elimination"
LARGEST_SIZE = 5
LARGEST_RESULTANT_DEGREE = 400


def characteristic(lifting: Lifting, matrix: Rows) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
    """(c, d) with det(λ − M) = Σ c[k]·λⁿ⁻ᵏ/dᵏ, by the Faddeev–LeVerrier recursion."""
    size = len(matrix)
    if size > LARGEST_SIZE:
        raise OutOfReach("the matrix is too large")
    ratios = [[lifting.ratio(entry) for entry in row] for row in matrix]
    common = reduce(lambda a, b: a * (b / a.gcd(b)), (ratio[1] for row in ratios for ratio in row))
    scaled = [[top * (common / bottom) for top, bottom in row] for row in ratios]
    if max(len(entry) for row in scaled for entry in row) ** min(size, 3) > 10**6:
        raise OutOfReach("the characteristic polynomial is too long")
    coefficients, power, zero = [common**0], scaled, common * 0
    for k in range(1, size + 1):
        coefficients.append(-sum((power[i][i] for i in range(size)), zero) / k)
        if k < size:
            power = [
                [
                    sum((row[m] * power[m][j] for m in range(size)), row[j] * coefficients[-1])
                    for j in range(size)
                ]
                for row in scaled
            ]
    return coefficients, common


def by_elimination(problem: Problem, found: Supremum) -> Supremum:
    """For a smooth problem in one variable. `found` comes back as it is if no closed form is proved."""
    if found.is_exact or found.lower.is_infinite or found.upper.is_infinite:
        return found
    try:
        candidates = _candidates(problem)
    except OutOfReach:
        return found
    with precision(BITS):
        ball = to_ball(found.lower).union(to_ball(found.upper))
    value = None if candidates == 0 else named_root(candidates, lambda _: ball)
    return found if value is None else Supremum.of(value, value, found.witness, METHOD)


def _candidates(problem: Problem) -> fmpq_poly:
    lifting = Lifting([*(entry for row in problem.matrix for entry in row), *problem.constraints])
    coefficients, common = characteristic(lifting, problem.matrix)
    curve = lifting.norm(reduce(lambda total, c: total * lifting.spare * common + c, coefficients))
    used = lifting.used(curve)
    if len(used) != 1 or not _is_monotone_coordinate(used[0]):
        raise OutOfReach("the function is not algebraic in one generator")
    place, t = lifting.generators.index(used[0]), lifting.symbols[used[0]]
    factors = [factor for factor, _ in curve.factor()[1] if factor.degrees()[-1] > 0]
    found = [factor for factor in factors if factor.degrees()[place] == 0]
    curve = reduce(mul, (factor for factor in factors if factor.degrees()[place] > 0), t**0)
    if 2 * curve.degrees()[place] * curve.degrees()[-1] > LARGEST_RESULTANT_DEGREE:
        raise OutOfReach("the degree is too high")
    if not curve.is_constant():
        found.append(leading_coefficient(curve, place))
        edges = [curve.derivative(place), *_edges(lifting, problem, used[0], common)]
        found += [curve.resultant(edge, place) for edge in edges]
    return reduce(mul, map(in_one_variable, found), fmpq_poly([1]))


def _is_monotone_coordinate(generator: Generator) -> bool:
    return generator.kind != "root" and degree(generator.argument) == 1


def _edges(lifting: Lifting, problem: Problem, generator: Generator, common: fmpq_mpoly) -> list[fmpq_mpoly]:
    """Polynomials in t that vanish wherever the domain ends or the function stops being analytic."""
    t, (x,) = lifting.symbols[generator], problem.variables
    parts = [
        common,
        *(part for g in lifting.generators if g.kind == "root" for part in lifting.ratio(g.argument)),
    ]
    for g in problem.constraints:
        if degree(g) == 1 and generator.kind != "other":
            root = -g.xreplace({x: sp.S.Zero}) / derivative(g, x)
            relation = minimal_polynomial(generator.expression.xreplace({x: root}))
            if relation is None:
                raise OutOfReach("an edge is not algebraic")
            parts.append(sum((c * t**k for k, c in enumerate(relation.coeffs())), t * 0))
        else:
            parts += lifting.ratio(g)
    edges = [lifting.norm(part) for part in parts] + ([t] if generator.kind == "exponential" else [])
    if any(edge.is_zero() or set(lifting.used(edge)) - {generator} for edge in edges):
        raise OutOfReach("an edge is not algebraic")
    return edges
