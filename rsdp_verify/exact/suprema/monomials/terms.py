"""Functions on an open box as quotients of sums of monomials.

Each variable x gets a coordinate t > 0: its distance from the end of a half-line, the ratio of its two
distances in an interval, and |x| on the whole line. A term is a coefficient times t^α times a product of
*marks*, which are functions with values in [−1, 1]. The sign of x is a mark, and so is the position of a
sine, a root or a logarithm between two bounds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from math import ceil, floor, lcm

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from rsdp_verify.exact.enclose.expressions import degree, variables_of
from rsdp_verify.exact.enclose.intervals import End, constant_span, span
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.suprema.lifting import Ratio, ratio_product, ratio_sum

Ends = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
Exponent = tuple[Fraction, ...]
Key = tuple[Exponent, tuple[int, ...]]
"""An exponent and the numbers of the marks. Mark k, for k below the dimension, is the sign of variable k."""
Terms = dict[Key, Fraction]
Signomial = dict[Exponent, Fraction]

MOST_TERMS = 1500
# log z ≤ z^η/η.
_ETA = Fraction(1, 8)
_GRID = 2**40


def envelope(terms: Terms, side: int = 1) -> Signomial:
    """The sum without marks that lies above the terms, or below them if `side` is −1."""
    found: Signomial = defaultdict(Fraction)
    for (exponent, marks), c in terms.items():
        found[exponent] += side * abs(c) if marks else c
    return {exponent: c for exponent, c in found.items() if c}


class Monomials:
    """`numerators[j]`/`denominator` is the j-th expression, at almost every point where that is defined.

    Symbols that the box does not name are parameters. They are numbered like marks, and are not bounded.
    """

    def __init__(self, expressions: Sequence[sp.Expr], box: Ends) -> None:
        self.box, self.dimension = box, len(box)
        everything = [*expressions, *(end for pair in box.values() for end in pair)]
        parts = {part for whole in everything for part in sp.preorder_traversal(whole)}
        free = [symbol for symbol in variables_of(everything) if symbol not in box]
        self.parameters = dict(enumerate(free, self.dimension))
        orders = (part.exp.q for part in parts if part.is_Pow and part.exp.is_Rational)
        logs = max((part.count(sp.log) for part in parts if part.func is sp.log), default=1)
        self._order = _ETA.denominator ** min(logs, 3) * lcm(*orders) ** 2  # each t is a power of a root
        others = [
            part for part in parts if not (part.is_Add or part.is_Mul or part.is_Symbol or part.is_Rational)
        ]
        marks = self.dimension + len(free) + 3 * len(others)
        self._ring = fmpq_mpoly_ctx.get(("m", self.dimension + marks), "lex")
        self._one, self._marks = self._ring.constant(1), iter(self._ring.gens()[self.dimension :])
        self._signs = {x: next(self._marks) for x in box}
        self._known: dict[sp.Expr, Ratio] = {symbol: (next(self._marks), self._one) for symbol in free}
        self._failed: set[sp.Expr] = set()
        self._spans = {x: (constant_span(a)[0], constant_span(b)[1]) for x, (a, b) in box.items() if not free}
        for x, root in zip(box, self._ring.gens(), strict=False):
            self._known[x] = self._coordinate(x, root**self._order)
        ratios = [self._ratio(expression) for expression in expressions]
        common = reduce(lambda a, b: a * (b / a.gcd(b)), (bottom for _, bottom in ratios))
        common /= max(common.coeffs(), key=abs)
        self.numerators = [self._terms(top * (common / bottom)) for top, bottom in ratios]
        self.denominator = self._terms(common)

    def below_denominator(self) -> Signomial:
        """A sum with positive coefficients that is at most the denominator."""
        if self.parameters or not _is_positive(self.denominator):
            raise OutOfReach("a denominator is not a sum of positive terms")
        return envelope(self.denominator, -1)

    def _coordinate(self, x: sp.Symbol, t: fmpq_mpoly) -> Ratio:
        (lower, upper), one = self.box[x], self._one
        if lower.is_infinite:
            return (
                (self._signs[x] * t, one) if upper.is_infinite else ratio_sum(self._ratio(upper), (-t, one))
            )
        if upper.is_infinite:
            return ratio_sum(self._ratio(lower), (t, one))
        total = ratio_sum(self._ratio(lower), ratio_product(self._ratio(upper), (t, one)))
        return ratio_product(total, (one, 1 + t))

    def _terms(self, polynomial: fmpq_mpoly) -> Terms:
        if len(polynomial) > MOST_TERMS:
            raise OutOfReach("the polynomials are too long")
        n, found = self.dimension, defaultdict[Key, Fraction](Fraction)
        for powers, c in polynomial.terms():
            counts = enumerate(map(int, powers[n:]))
            marks = tuple(k for k, count in counts for _ in range(count % 2 if k < n else count))
            exponent = tuple(Fraction(int(power), self._order) for power in powers[:n])
            found[exponent, marks] += Fraction(int(c.p), int(c.q))
        return {key: c for key, c in found.items() if c}

    def _sum(self, signomial: Signomial) -> Ratio:
        total = self._constant(Fraction(0))
        for exponent, c in signomial.items():
            top, bottom = self._constant(c)
            for root, power in zip(self._ring.gens(), exponent, strict=False):
                count = power * self._order
                if count.denominator != 1:
                    raise OutOfReach("the roots are nested too deeply")
                top, bottom = top * root ** max(0, int(count)), bottom * root ** max(0, -int(count))
            total = ratio_sum(total, (top, bottom))
        return total

    def _constant(self, c: Fraction) -> Ratio:
        return self._one * fmpq(c.numerator, c.denominator), self._one

    def _between(self, low: Ratio, high: Ratio, mark: fmpq_mpoly | None = None) -> Ratio:
        mark, two = next(self._marks, None) if mark is None else mark, 2 * self._one
        if mark is None:
            raise OutOfReach("there are too many marks")
        return ratio_sum(ratio_product(low, (1 - mark, two)), ratio_product(high, (1 + mark, two)))

    def _ratio(self, node: sp.Expr) -> Ratio:
        if node in self._failed:
            raise OutOfReach("a part is not bounded by monomials")
        if node not in self._known:
            self._failed.add(node)
            self._known[node] = self._convert(node)
            self._failed.remove(node)
        return self._known[node]

    def _convert(self, node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return self._constant(Fraction(node.p, node.q))
        if node.is_Add or node.is_Mul:
            return reduce(ratio_sum if node.is_Add else ratio_product, map(self._ratio, node.args))
        if node.has(sp.nan):
            raise OutOfReach("a branch has no value")
        with suppress(OutOfReach):
            return self._by_its_parts(node)
        low, high = span(node, self._spans)
        below, above = (
            self._constant(_outwards(e, s)) if isinstance(e, Fraction) else None
            for e, s in ((low, -1), (high, 1))
        )
        if node.func is sp.log and not (below and above):
            top, bottom = self._nonnegative(node.args[0])
            below, above = below or self._above_log(bottom, top, -1), above or self._above_log(top, bottom, 1)
        if below and above:
            return self._between(below, above)
        if isinstance(node, Branch) and self._has_few_zeros(node.args[0]):
            return self._between(self._ratio(node.args[1]), self._ratio(node.args[3]))
        raise OutOfReach(f"{node.func.__name__} is not bounded by monomials")

    def _by_its_parts(self, node: sp.Expr) -> Ratio:
        """What loses little or nothing."""
        if node.is_Pow and node.exp.is_Integer:
            if node.exp < 0 and not self.parameters and not _is_positive(self._nonnegative(node.base**2)[0]):
                raise OutOfReach("a denominator is not a sum of positive terms")
            return _power(self._ratio(node.base), int(node.exp))
        if node.free_symbols and node.is_Pow and node.exp.is_Rational:
            whole, part = divmod(Fraction(node.exp.p, node.exp.q), 1)
            top, bottom = (self._root(terms, part) for terms in self._nonnegative(node.base))
            return reduce(ratio_product, (_power(self._ratio(node.base), whole), top, _power(bottom, -1)))
        if node.func is sp.exp and node.free_symbols and _is_positive(self._nonnegative(-node.args[0])[0]):
            u = node.args[0]
            return self._between(self._constant(Fraction(0)), _power(self._ratio(1 - u + u**2 / 2), -1))
        slope, x = node.args[0].as_coeff_Mul() if isinstance(node, Branch) else (0, None)
        if self.box.get(x) != (-sp.oo, sp.oo):
            raise OutOfReach("it has only a range")
        return self._between(
            self._ratio(node.args[1]), self._ratio(node.args[3]), self._signs[x] * (1 if slope > 0 else -1)
        )

    def _has_few_zeros(self, switch: sp.Expr) -> bool:
        """A polynomial that is not 0 vanishes on a null set only."""
        terms = self._terms(self._ratio(switch)[0]) if degree(switch) else {}
        return bool(terms) and all(k < self.dimension for _, marks in terms for k in marks)

    def _nonnegative(self, node: sp.Expr) -> tuple[Terms, Terms]:
        """The numerator and the positive denominator of what stands under a root or a logarithm."""
        ratio = self._ratio(node)
        top, bottom = (self._terms(part / max(ratio[1].coeffs(), key=abs)) for part in ratio)
        if any(k in self.parameters for _, marks in (*top, *bottom) for k in marks) or not _is_positive(
            bottom
        ):
            raise OutOfReach("a denominator is not a sum of positive terms")
        return top, bottom

    def _root(self, terms: Terms, p: Fraction) -> Ratio:
        """For 0 < p < 1 and k positive numbers, k^(p−1) Σ a^p ≤ (Σ a)^p ≤ Σ a^p."""
        below = envelope(terms, -1) if _is_positive(terms) else {}
        count = Fraction(len(below))
        low = {e: _number_power(count, p - 1, -1) * c for e, c in _powers(below, p, -1).items()}
        high = _powers(envelope(terms), p, 1)
        return self._sum(low) if low == high else self._between(self._sum(low), self._sum(high))

    def _above_log(self, top: Terms, bottom: Terms, side: int) -> Ratio:
        """`side` times an upper bound on log(top/bottom)."""
        if not _is_positive(bottom):
            raise OutOfReach("a logarithm's argument is not a sum of positive terms")
        nearest = min(envelope(bottom, -1).items(), key=lambda term: sum(map(abs, term[0])))
        factors = self._sum(_powers(envelope(top), _ETA, 1)), self._sum(_powers(dict([nearest]), -_ETA, 1))
        return reduce(ratio_product, factors, self._constant(side / _ETA))


def _is_positive(terms: Terms) -> bool:
    below = envelope(terms, -1)
    return bool(below) and min(below.values()) > 0


def _power(ratio: Ratio, count: int) -> Ratio:
    if abs(count) * len(ratio[0]) * len(ratio[1]) > MOST_TERMS or (count < 0 and ratio[0].is_zero()):
        raise OutOfReach("a power is too long, or divides by zero")
    one = ratio[1] ** 0
    return reduce(ratio_product, [ratio if count > 0 else (ratio[1], ratio[0])] * abs(count), (one, one))


def _powers(signomial: Signomial, p: Fraction, side: int) -> Signomial:
    """The p-th power of each positive term, with its coefficient rounded to that side."""
    return {tuple(p * k for k in e): _number_power(c, p, side) for e, c in signomial.items() if c > 0}


def _number_power(c: Fraction, p: Fraction, side: int) -> Fraction:
    ends = constant_span(sp.Pow(sp.Rational(c), sp.Rational(p), evaluate=c == 1 or p.denominator == 2))
    return _outwards(ends[side > 0], side)


def _outwards(end: End, side: int) -> Fraction:
    value = Fraction(end)
    return (
        value if value.denominator < _GRID else Fraction((ceil if side > 0 else floor)(value * _GRID), _GRID)
    )
