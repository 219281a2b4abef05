"""Real algebraic numbers: minimal polynomials by resultants, and names for roots that never contain `I`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from math import prod
from operator import add, mul

import sympy as sp
from flint import arb, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz_mat, fmpz_poly

from rsdp_verify.exact.balls import (
    accurate_ball,
    exact_value,
    precision,
    real_roots,
    rising_precisions,
    to_ball,
    to_fmpq,
)

# Resultants and sympy's CRootOf both slow down sharply past these degrees.
LARGEST_ELIMINATION_DEGREE = 256
LARGEST_NAMED_DEGREE = 24
LARGEST_SIMPLIFIED_DEGREE = 32
LARGEST_FACTORING_WORK = 10**8
RELATION_BITS = 256
ROOT_VARIABLE = sp.Symbol("t")

Enclose = Callable[[int], arb]
"""One fixed real number: given a precision in bits, a ball that holds it."""

_RING = fmpq_mpoly_ctx.get(("t", "s"), "lex")
_T, _S = _RING.gens()


class ComplexRootOf(sp.CRootOf):  # type: ignore[misc]
    """It equals sympy's root, and shares the name by which sympy hashes, sorts and prints that.

    Any question about sympy's own makes it isolate the roots, which can take minutes. Arb takes milliseconds.
    """

    __hash__ = sp.CRootOf.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.CRootOf) and (self.poly, self.index) == (other.poly, other.index)

    def _eval_is_real(self) -> bool:
        with precision(64):
            return bool(to_ball(self).is_finite())

    def _eval_is_imaginary(self) -> bool | None:
        return False if self.is_real else None

    def _eval_evalf(self, prec: int, **options: object) -> sp.Expr:
        if not self.is_real:
            return super()._eval_evalf(prec, **options)
        return sp.Float(exact_value(accurate_ball(self, prec + 8).mid()), precision=prec)


def isolated_root(polynomial: sp.PurePoly, rank: int) -> sp.CRootOf:
    """A real root of an irreducible polynomial, counted from the least, that is cheap to work with."""
    return ComplexRootOf._new(polynomial, rank)


def composed(polynomial: fmpz_poly | fmpq_poly, at: fmpq_mpoly) -> fmpq_mpoly:
    return reduce(lambda total, c: total * at + c, reversed(polynomial.coeffs()), at * 0)


def univariate(polynomial: fmpq_mpoly) -> fmpq_poly:
    """A multivariate polynomial in which only one variable occurs."""
    terms = {int(sum(powers)): c for powers, c in polynomial.terms()}
    return fmpq_poly([terms.get(power, 0) for power in range(max(terms, default=0) + 1)])


def polynomial(coefficients: Sequence[sp.Expr], at: sp.Expr = ROOT_VARIABLE) -> sp.Expr:
    """The leading coefficient comes first."""
    return sp.Add(*(c * at**power for power, c in enumerate(reversed(coefficients))))


def _isolate(polynomial: fmpq_poly, enclose: Enclose, bits: int) -> tuple[fmpz_poly, int] | None:
    """For a number known to be a root: its irreducible factor, and its rank among the real roots of that."""
    factors = [factor for factor, _ in polynomial.numer().factor()[1]]
    for working in rising_precisions(bits, 4):
        with precision(working):
            ball = enclose(working)
            factors = [factor for factor in factors if factor(ball).contains(0)]
            # Isolating the roots of a factor too long to be named can take many seconds.
            are_long = [factor.degree() > LARGEST_NAMED_DEGREE for factor in factors]
            if all(are_long):
                return None
            if any(are_long):
                continue
            candidates = [
                (factor, rank)
                for factor in factors
                for rank, root in enumerate(real_roots(tuple(map(int, factor.coeffs())), working))
                if root.overlaps(ball)
            ]
        if len(candidates) == 1 and ball.is_finite():
            return candidates[0]
    return None


def _factor_at(polynomial: fmpq_poly, value: sp.Expr) -> fmpz_poly | None:
    """The irreducible factor that vanishes at `value`, which is known to be a root."""
    if polynomial.degree() ** 2 * polynomial.numer().height_bits() > LARGEST_FACTORING_WORK:
        return None
    factors = [factor for factor, _ in polynomial.numer().factor()[1]]
    for bits in rising_precisions(128, 5):
        with precision(bits):
            ball = to_ball(value)
            factors = [factor for factor in factors if factor(ball).contains(0)]
        if len(factors) == 1 and ball.is_finite():
            return factors[0]
    return None


@lru_cache(maxsize=4096)
def minimal_polynomial(value: sp.Expr) -> fmpz_poly | None:
    """None unless `value` is real and built from rationals and roots, with a degree within reach."""
    if value.is_Rational:
        return fmpz_poly([-int(value.p), int(value.q)])
    if isinstance(value, sp.CRootOf):
        return fmpz_poly([int(c) for c in reversed(value.poly.all_coeffs())])
    if value.is_Pow and value.exp.is_Rational:
        base, power, root = minimal_polynomial(value.base), int(value.exp.p), int(value.exp.q)
        if base is None or base.degree() * root > LARGEST_ELIMINATION_DEGREE or abs(power) > 1000:
            return None
        relation = _T**root - _S**power if power > 0 else _T**root * _S**-power - 1
        return _factor_at(univariate(relation.resultant(composed(base, _S), "s")), value)
    if value.is_Add or value.is_Mul:
        # Eliminating each distinct root once keeps the degree low when the same root occurs in many terms.
        multiple = rational_multiple(ROOT_VARIABLE - value, ROOT_VARIABLE)
        return None if multiple is None else _factor_at(multiple, value)
    if isinstance(value, sp.Abs | sp.Max | sp.Min):
        options = [*value.args, -value.args[0]] if isinstance(value, sp.Abs) else value.args
        polynomials = [minimal_polynomial(option) for option in options]
        return None if None in polynomials else _factor_at(fmpq_poly(reduce(mul, polynomials)), value)
    return None


def _irrational_parts(expr: sp.Expr, variable: sp.Symbol) -> set[sp.Expr]:
    if expr.is_Rational or expr == variable:
        return set()
    if expr.is_Add or expr.is_Mul:
        return set().union(*(_irrational_parts(argument, variable) for argument in expr.args))
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 1000:
        return _irrational_parts(expr.base, variable)
    return {expr}


def rational_multiple(
    polynomial: sp.Expr, variable: sp.Symbol, conjugates: int = LARGEST_ELIMINATION_DEGREE
) -> fmpq_poly | None:
    """A nonzero polynomial over Q with all the roots of one that has real algebraic coefficients."""
    parts = sorted(_irrational_parts(polynomial, variable), key=sp.default_sort_key)
    relations = [minimal_polynomial(part) for part in parts]
    if None in relations or prod(r.degree() for r in relations if r is not None) > conjugates:
        return None
    ring = fmpq_mpoly_ctx.get(("z", len(parts) + 1), "lex")
    generators = dict(zip([variable, *parts], ring.gens(), strict=True))

    def convert(node: sp.Expr) -> fmpq_mpoly:
        if node in generators:
            return generators[node]
        if node.is_Rational:
            return ring.constant(to_fmpq(node))
        if node.is_Pow:
            return convert(node.base) ** int(node.exp)
        return reduce(add if node.is_Add else mul, map(convert, node.args))

    eliminated = convert(polynomial)
    lifted = [composed(relation, generators[part]) for part, relation in zip(parts, relations, strict=True)]
    for relation in lifted:
        eliminated %= relation
    for position, relation in enumerate(lifted, start=1):
        if eliminated.degrees()[position] > 0:
            eliminated = eliminated.resultant(relation, position)
            for later in lifted[position:]:
                eliminated %= later
    return None if eliminated.is_zero() else univariate(eliminated)


def name_root(polynomial: fmpq_poly, enclose: Enclose, bits: int = 128) -> sp.Expr | None:
    """A number known to be a real root of `polynomial`, as a rational, a square root or a CRootOf."""
    found = _isolate(polynomial, enclose, bits)
    if found is None:
        return None
    factor, rank = found
    coefficients = [sp.Integer(int(c)) for c in reversed(factor.coeffs())]
    if len(coefficients) == 2:
        return -coefficients[1] / coefficients[0]
    # sympy looks for square factors under a radical, which is slow for very long integers.
    if len(coefficients) == 3 and factor.height_bits() < 400:
        a, b, c = coefficients
        return -b / (2 * a) + (1 if rank else -1) * sp.sqrt(b * b - 4 * a * c) / (2 * abs(a))
    return isolated_root(sp.PurePoly(coefficients, ROOT_VARIABLE), rank)


def simplest_form(value: sp.Expr) -> sp.Expr:
    """`value` as a rational or a + b√c if it is one in disguise, and otherwise unchanged."""
    if value.is_Rational or value.free_symbols:
        return value
    degrees = [root.poly.degree() for root in value.atoms(sp.CRootOf)]
    degrees += [power.exp.q for power in value.atoms(sp.Pow) if power.exp.is_Rational]
    degree = prod(degrees)
    is_worth_trying = degree <= 4 or (degree <= LARGEST_SIMPLIFIED_DEGREE and _looks_quadratic(value))
    polynomial = minimal_polynomial(value) if is_worth_trying else None
    if polynomial is None or polynomial.degree() > 2:
        return value
    named = name_root(fmpq_poly(polynomial), lambda _: to_ball(value))
    return value if named is None else named


def _looks_quadratic(value: sp.Expr) -> bool:
    """Whether 1, v and v² nearly satisfy a short integer relation. It saves slow eliminations."""
    bits = 4 * RELATION_BITS
    with precision(2 * bits):
        ball = to_ball(value)
        if not ball.is_finite():
            return False
        powers = [(ball**k * 2**bits).mid().floor().unique_fmpz() for k in range(3)]
    if None in powers:
        return False
    shortest = fmpz_mat([[*(int(j == k) for j in range(3)), powers[k]] for k in range(3)]).lll().tolist()[0]
    return all(entry.bit_length() <= RELATION_BITS for entry in shortest)
