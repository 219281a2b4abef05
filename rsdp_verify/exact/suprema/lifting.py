"""Expressions as ratios of polynomials over Q, in generators that stand for their other parts.

Exponentials and tanh become powers of generators eᵘ, and sines and cosines rational functions of generators
tan(u/2), where the u are a basis of the arguments over Q. So the usual identities hold without being listed.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import lcm
from typing import Literal

import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from rsdp_verify.exact.algebraic import composed, minimal_polynomial
from rsdp_verify.exact.balls import from_fmpq, to_fmpq
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.matrices import rational_matrix

LARGEST_MULTIPLE = 40
MOST_CANCELLED_GENERATORS = 7
LARGEST_WORK = 2_000_000
SPARE = sp.Dummy("spare", real=True)

Ratio = tuple[fmpq_mpoly, fmpq_mpoly]
Kind = Literal["exponential", "half_angle", "root", "other"]


@dataclass(frozen=True)
class Generator:
    kind: Kind
    argument: sp.Expr
    order: int = 1

    @property
    def expression(self) -> sp.Expr:
        if self.kind == "exponential":
            return sp.exp(self.argument)
        if self.kind == "half_angle":
            return sp.tan(self.argument / 2)
        return self.argument ** sp.Rational(1, self.order)

    @property
    def is_constant(self) -> bool:
        return not self.argument.free_symbols


def rational_basis(arguments: Sequence[sp.Expr]) -> tuple[list[sp.Expr], list[list[int]]]:
    """Expressions of which each argument is a whole combination, and those combinations."""
    vectors = [multiplied_out(argument).as_coefficients_dict() for argument in arguments]
    monomials = list(dict.fromkeys(monomial for vector in vectors for monomial in vector))
    if not monomials:
        return [], []
    reduced, rank = rational_matrix(
        [[sp.S(vector.get(m, 0)) for vector in vectors] for m in monomials]
    ).rref()
    basis, rows = [], []
    for row in reduced.tolist()[:rank]:
        multiple = lcm(*(int(entry.q) for entry in row))
        basis.append(next(u for u, entry in zip(arguments, row, strict=True) if entry != 0) / multiple)
        rows.append([int((entry * multiple).p) for entry in row])
    return basis, [[row[k] for row in rows] for k in range(len(arguments))]


def _phases(kind: Kind, arguments: list[sp.Expr]) -> dict[sp.Expr, dict[Generator, int]]:
    """Constant shifts get generators of their own only where that makes fewer that vary."""
    parts = [
        multiplied_out(u).as_independent(*u.free_symbols, as_Add=True) if u.free_symbols else (u, sp.S.Zero)
        for u in arguments
    ]
    varying = [u for u in arguments if u.free_symbols]
    if len(rational_basis(varying)[0]) == len(rational_basis([part for _, part in parts if part != 0])[0]):
        parts = [(sp.S.Zero, u) if u.free_symbols else (u, sp.S.Zero) for u in arguments]
    pieces = sorted(
        {piece for pair in parts for piece in pair if piece != 0},
        key=lambda u: (bool(u.free_symbols), sp.default_sort_key(u)),
    )
    basis, combinations = rational_basis(pieces)
    powers: dict[sp.Expr, dict[Generator, int]] = {sp.S.Zero: {}}
    for piece, combination in zip(pieces, combinations, strict=True):
        powers[piece] = {Generator(kind, u): k for u, k in zip(basis, combination, strict=True) if k}
        if sum(map(abs, combination)) > LARGEST_MULTIPLE:
            powers[piece] = {Generator(kind, piece): 1}
    return {
        u: {g: powers[a].get(g, 0) + powers[b].get(g, 0) for g in powers[a] | powers[b]}
        for u, (a, b) in zip(arguments, parts, strict=True)
    }


def _product(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > LARGEST_WORK:
        raise OutOfReach("the polynomials are too long")
    return a * b


def _lowest(numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Ratio:
    if denominator.is_zero():
        raise OutOfReach("a denominator vanishes")
    common = numerator.gcd(denominator)
    return numerator / common, denominator / common


def ratio_sum(a: Ratio, b: Ratio) -> Ratio:
    common = a[1].gcd(b[1])
    left, right = a[1] / common, b[1] / common
    return _lowest(_product(a[0], right) + _product(b[0], left), _product(left, b[1]))


def ratio_product(a: Ratio, b: Ratio) -> Ratio:
    return _lowest(_product(a[0], b[0]), _product(a[1], b[1]))


def _ratio_power(a: Ratio, exponent: int) -> Ratio:
    if exponent < 0:
        return _ratio_power(_lowest(a[1], a[0]), -exponent)
    if exponent * max(a[0].total_degree(), a[1].total_degree()) > 400:
        raise OutOfReach("the degree is too high")
    return reduce(_product, [a[0]] * exponent, a[1] ** 0), reduce(_product, [a[1]] * exponent, a[1] ** 0)


class Lifting:
    """The last variable of `ring` is `SPARE`. Each root comes after the generators that its argument uses."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        self._arguments: dict[Kind, dict[sp.Expr, None]] = {"exponential": {}, "half_angle": {}}
        self._others: dict[sp.Expr, None] = {}
        self._orders: dict[sp.Expr, int] = {}
        self._seen: set[sp.Expr] = set()
        for expression in expressions:
            self._collect(expression)
        self._phases = {kind: _phases(kind, list(found)) for kind, found in self._arguments.items()}
        phases = {g: None for family in self._phases.values() for powers in family.values() for g in powers}
        self.generators = [
            *(Generator("other", node) for node in self._others),
            *phases,
            *(Generator("root", base, order) for base, order in self._orders.items()),
        ]
        self.ring = fmpq_mpoly_ctx.get(("g", len(self.generators) + 1), "lex")
        *symbols, self.spare = self.ring.gens()
        self.symbols = dict(zip(self.generators, symbols, strict=True))
        self._one = self.ring.constant(1)
        self._ratios: dict[sp.Expr, Ratio] = {}

    def _collect(self, node: sp.Expr) -> None:
        if node.is_Rational or node in self._seen:
            return
        self._seen.add(node)
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Rational):
            for argument in node.args:
                self._collect(argument)
            if node.is_Pow and not node.exp.is_Integer:
                self._orders[node.base] = lcm(self._orders.get(node.base, 1), node.exp.q)
        elif (exponent := _exponent(node)) is not None:
            self._arguments["exponential"][exponent] = None
        elif node.func in (sp.sin, sp.cos):
            self._arguments["half_angle"][node.args[0]] = None
        else:
            self._others[node] = None

    def ratio(self, node: sp.Expr) -> Ratio:
        if node not in self._ratios:
            self._ratios[node] = self._convert(node)
        return self._ratios[node]

    def _convert(self, node: sp.Expr) -> Ratio:
        one = self._one
        if node.is_Rational:
            return one * to_fmpq(node), one
        if node in self._others:
            return self.symbols[Generator("other", node)], one
        if node.is_Add or node.is_Mul:
            return reduce(ratio_sum if node.is_Add else ratio_product, map(self.ratio, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return _ratio_power(self.ratio(node.base), int(node.exp))
        if node.is_Pow:
            order = self._orders[node.base]
            return _ratio_power(
                (self.symbols[Generator("root", node.base, order)], one), int(node.exp * order)
            )
        if node.func in (sp.sin, sp.cos):
            real, imaginary, size = one, one * 0, one
            for generator, count in self._phases["half_angle"][node.args[0]].items():
                t = self.symbols[generator] * (1 if count > 0 else -1)
                for _ in range(abs(count)):
                    real, imaginary = (
                        real * (1 - t * t) - imaginary * 2 * t,
                        real * 2 * t + imaginary * (1 - t * t),
                    )
                    size = _product(size, 1 + t * t)
            return _lowest(real if node.func is sp.cos else imaginary, size)
        powers = self._phases["exponential"][_exponent(node)].items()
        top, bottom = reduce(
            ratio_product, (_ratio_power((self.symbols[g], one), k) for g, k in powers), (one, one)
        )
        return (top - bottom, top + bottom) if node.func is sp.tanh else (top, bottom)

    def relation(self, generator: Generator) -> fmpq_mpoly | None:
        """A polynomial that vanishes because the generator is a root or an algebraic number."""
        g = self.symbols[generator]
        if generator.kind == "root":
            numerator, denominator = self.ratio(generator.argument)
            return g**generator.order * denominator - numerator
        found = minimal_polynomial(generator.expression) if generator.is_constant else None
        return None if found is None else composed(found, g)

    def used(self, *polynomials: fmpq_mpoly) -> list[Generator]:
        degrees = [polynomial.degrees() for polynomial in polynomials]
        return [g for k, g in enumerate(self.generators) if any(found[k] > 0 for found in degrees)]

    def vanishes(self, polynomial: fmpq_mpoly) -> bool:
        """Whether the relations reduce it to zero."""
        for place, generator in reversed(list(enumerate(self.generators))):
            if polynomial.degrees()[place] > 0 and (relation := self.relation(generator)) is not None:
                order, top = _highest(relation, place)
                while polynomial.degrees()[place] >= order:
                    power, leading = _highest(polynomial, place)
                    shifted = leading * self.symbols[generator] ** (power - order)
                    polynomial = _product(polynomial, top) - _product(shifted, relation)
        return bool(polynomial.is_zero())

    def norm(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """A polynomial free of roots and algebraic numbers that vanishes wherever this one does."""
        for place, generator in reversed(list(enumerate(self.generators))):
            if polynomial.degrees()[place] > 0 and (relation := self.relation(generator)) is not None:
                if polynomial.total_degree() * relation.total_degree() > 400 or len(polynomial) > 2000:
                    raise OutOfReach("the degree is too high")
                polynomial = squarefree(polynomial.resultant(relation, place))
        return polynomial

    def lowered(self, polynomial: fmpq_mpoly) -> sp.Expr:
        """The polynomial as a factored expression."""
        content, factors = polynomial.factor()
        values = [*(generator.expression for generator in self.generators), SPARE]

        def expression(factor: fmpq_mpoly) -> sp.Expr:
            return sp.Add(
                *(
                    from_fmpq(c) * sp.Mul(*(v ** int(k) for v, k in zip(values, powers, strict=True)))
                    for powers, c in factor.terms()
                )
            )

        return sp.Mul(from_fmpq(content), *(expression(factor) ** int(k) for factor, k in factors))


def _exponent(node: sp.Expr) -> sp.Expr | None:
    if node.func in (sp.exp, sp.tanh):
        return node.args[0] * (2 if node.func is sp.tanh else 1)
    return sp.S.One if node is sp.E else None


def _highest(polynomial: fmpq_mpoly, place: int) -> tuple[int, fmpq_mpoly]:
    """The degree in one variable, and the coefficient of that power."""
    power = int(polynomial.degrees()[place])
    terms = {(*p[:place], 0, *p[place + 1 :]): c for p, c in polynomial.terms() if p[place] == power}
    return power, polynomial.context().from_dict(terms)


def leading_coefficient(polynomial: fmpq_mpoly, place: int) -> fmpq_mpoly:
    return _highest(polynomial, place)[1]


def squarefree(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    if polynomial.is_zero():
        return polynomial
    return reduce(_product, (factor for factor, _ in polynomial.factor_squarefree()[1]), polynomial**0)


@lru_cache(maxsize=4096)
def is_zero(expression: sp.Expr) -> bool:
    """Whether it is shown to vanish wherever it is defined."""
    if expression.is_Rational:
        return bool(expression == 0)
    try:
        lifting = Lifting([expression])
        return lifting.vanishes(lifting.ratio(expression)[0])
    except OutOfReach:
        return False


@lru_cache(maxsize=4096)
def cancelled(expression: sp.Expr) -> sp.Expr:
    """The expression in lowest terms, if that rids it of a generator."""
    if not expression.free_symbols or expression.is_Symbol:
        return expression
    try:
        lifting = Lifting([expression])
        if sum(not g.is_constant for g in lifting.generators) > MOST_CANCELLED_GENERATORS:
            return expression
        numerator, denominator = lifting.ratio(expression)
    except OutOfReach:
        return expression
    used = lifting.used(numerator, denominator)
    lost = [g for g in lifting.generators if g not in used and not g.is_constant]
    if not lost or len(numerator) > 200 or any(g.kind == "half_angle" for g in used):
        return expression
    return lifting.lowered(numerator) / lifting.lowered(denominator)


@lru_cache(maxsize=256)
def as_one_fraction(expression: sp.Expr) -> sp.Expr:
    """Over a common denominator, which shows the terms that cancel. Functions stay as they are."""
    hidden = {node: sp.Dummy() for node in expression.atoms(sp.Function)}
    try:
        lifting = Lifting([plain := expression.xreplace(hidden)])
        numerator, denominator = lifting.ratio(plain)
    except OutOfReach:
        return expression
    fraction = lifting.lowered(numerator) / lifting.lowered(denominator)
    return fraction.xreplace({name: node for node, name in hidden.items()})
