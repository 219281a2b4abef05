"""A closed form for the supremum of an algebraic function of one generator t.

The values lie on a curve P(λ, t) = 0. The supremum is a constant branch, or is reached where ∂P/∂t = 0, where
t runs off to infinity, or on an edge of the domain. Each case makes it a root of a polynomial in λ, and an
enclosure that holds only one of their roots names it. Constants such as π stay in the coefficients.
"""

from __future__ import annotations

from functools import reduce
from operator import mul

import sympy as sp
from flint import arb, fmpq_mpoly, fmpq_poly

from rsdp_verify.exact.algebraic import composed, minimal_polynomial, univariate
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.expressions import degree, derivative
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.lifting import SPARE, Generator, Lifting, leading_coefficient
from rsdp_verify.exact.suprema.numbers import named_root, tidy
from rsdp_verify.exact.suprema.problem import Problem, Rows

METHOD = "interval branch and bound with elimination"
LARGEST_SIZE = 5
LARGEST_RESULTANT_DEGREE = 400
LARGEST_CONSTANTS_WORK = 24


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
    with precision(BITS):
        ball = to_ball(found.lower).union(to_ball(found.upper))
    try:
        lifting = Lifting([*(entry for row in problem.matrix for entry in row), *problem.constraints])
        value = _only_root(lifting, _candidates(lifting, problem), ball)
    except OutOfReach:
        return found
    return found if value is None else Supremum.of(value, value, found.witness, METHOD)


def _only_root(lifting: Lifting, polynomials: list[fmpq_mpoly], ball: arb) -> sp.Expr | None:
    """The number in the ball that is known to be a root of one of the polynomials in λ."""
    if any(polynomial.is_zero() for polynomial in polynomials):
        return None
    factors = [factor for polynomial in polynomials for factor, _ in polynomial.factor()[1]]
    with precision(BITS):
        left = [f for f in factors if not abs(to_ball(lifting.lowered(f), {SPARE: ball})) > 0]
    if not left or not lifting.used(*left):
        return named_root(reduce(mul, map(univariate, left), fmpq_poly([1])), lambda _: ball)
    if any(f != left[0] for f in left) or left[0].degrees()[-1] != 1:
        return None
    line = lifting.lowered(left[0])
    return (
        tidy(-line.xreplace({SPARE: sp.S.Zero}) / slope) if sign(slope := derivative(line, SPARE)) else None
    )


def _candidates(lifting: Lifting, problem: Problem) -> list[fmpq_mpoly]:
    coefficients, common = characteristic(lifting, problem.matrix)
    curve = lifting.norm(reduce(lambda total, c: total * lifting.spare * common + c, coefficients))
    used = list(_varying(lifting, curve))
    if len(used) != 1 or not _is_monotone_coordinate(used[0]):
        raise OutOfReach("the function is not algebraic in one generator")
    place, t = lifting.generators.index(used[0]), lifting.symbols[used[0]]
    if curve.total_degree() * (len(lifting.used(curve)) - 1) > LARGEST_CONSTANTS_WORK:
        raise OutOfReach("the constants are too many")
    # A factor that holds a constant is kept even without λ, since it may be zero in disguise.
    factors = [f for f, _ in curve.factor()[1] if f.degrees()[-1] > 0 or lifting.used(f) != used]
    found = [factor for factor in factors if factor.degrees()[place] == 0]
    curve = reduce(mul, (factor for factor in factors if factor.degrees()[place] > 0), t**0)
    if 2 * curve.degrees()[place] * curve.degrees()[-1] > LARGEST_RESULTANT_DEGREE:
        raise OutOfReach("the degree is too high")
    if not curve.is_constant():
        found.append(leading_coefficient(curve, place))
        edges = [curve.derivative(place), *_edges(lifting, problem, used[0], common)]
        found += [curve.resultant(edge, place) for edge in edges]
    return found


def _varying(lifting: Lifting, polynomial: fmpq_mpoly) -> set[Generator]:
    return {g for g in lifting.used(polynomial) if not g.is_constant}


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
            parts.append(composed(relation, t))
        else:
            parts += lifting.ratio(g)
    edges = [lifting.norm(part) for part in parts] + ([t] if generator.kind == "exponential" else [])
    if any(edge.is_zero() or _varying(lifting, edge) - {generator} for edge in edges):
        raise OutOfReach("an edge is not algebraic")
    return edges
