"""Rational functions of the state, and the tests of their sign on the real line."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from math import factorial, gcd, lcm

from rsdp_verify.certificate.checker.ledger import require, spend
from rsdp_verify.certificate.checker.reals import BITS, ONE, ZERO, Real

MOST_PIECES = 600
Monomial = tuple[int, ...]  # its variables, sorted, with repeats: x₀²x₂ is (0, 0, 2)
Polynomial = dict[Monomial, Real]


def _collected(terms: Iterable[tuple[Monomial, Real]]) -> Polynomial:
    sums: Polynomial = {}
    for monomial, coefficient in terms:
        sums[monomial] = sums.get(monomial, ZERO) + coefficient
    return {monomial: value for monomial, value in sums.items() if not value.is_zero}


def _times(p: Polynomial, q: Polynomial) -> Polynomial:
    return _collected((tuple(sorted(a + b)), c * d) for a, c in p.items() for b, d in q.items())


def degree(p: Polynomial) -> int:
    return max(map(len, p), default=0)


@dataclass(frozen=True)
class Ratio:
    """Nothing is cancelled, so the denominator is 0 wherever the expression is undefined."""

    top: Polynomial
    bottom: Polynomial = field(default_factory=lambda: {(): ONE})

    @staticmethod
    def of(value: Real) -> Ratio:
        return Ratio(_collected([((), value)]))

    def coefficient(self, *monomial: int) -> Real:
        """For a constant denominator."""
        return self.top.get(monomial, ZERO) / self.bottom.get((), ZERO)

    def has_degree_at_most(self, limit: int) -> bool:
        return degree(self.bottom) == 0 and degree(self.top) <= limit

    def __add__(self, other: Ratio) -> Ratio:
        terms = [*_times(self.top, other.bottom).items(), *_times(other.top, self.bottom).items()]
        return Ratio(_collected(terms), _times(self.bottom, other.bottom))

    def __neg__(self) -> Ratio:
        return Ratio({monomial: -value for monomial, value in self.top.items()}, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def inverse(self) -> Ratio:
        if self.has_degree_at_most(0):
            return Ratio.of(ONE / self.coefficient())
        return Ratio(_times(self.bottom, self.bottom), _times(self.top, self.bottom))

    def derivative(self, k: int = 0) -> Ratio:
        top, bottom = (
            {m[: m.index(k)] + m[m.index(k) + 1 :]: c * Real(m.count(k)) for m, c in p.items() if k in m}
            for p in (self.top, self.bottom)
        )
        numerator = Ratio(_times(top, self.bottom)) - Ratio(_times(self.top, bottom))
        return Ratio(numerator.top, _times(self.bottom, self.bottom))

    # The rest is for one variable.

    def with_positive_denominator(self) -> Ratio:
        """Sums, products and derivatives keep that property, and the two tests below rely on it."""
        sign: Polynomial = {(): ONE if self.bottom.get((), ZERO) > ZERO else -ONE}
        top, bottom = _times(self.top, sign), _times(self.bottom, sign)
        is_positive = bottom.get((), ZERO) > ZERO and all(
            len(p) == degree(bottom) + 1 and _positive_roots(_sturm_chain(p)) == 0 for p in _minorants(bottom)
        )
        require(is_positive, "every denominator is nonzero on the whole line")
        return Ratio(top, bottom)

    def is_nonnegative(self) -> bool:
        return all(map(_is_nonnegative_on_half_line, _minorants(self.top)))

    def is_above_every_negative_parabola(self) -> bool:
        """Whether f(x) + εx² is bounded below for every ε > 0."""
        return all(len(p) - 1 < degree(self.bottom) + 2 or p[-1] > 0 for p in _minorants(self.top))


def _minorants(p: Polynomial) -> list[list[int]]:
    """Positive multiples of lower bounds on p(x) and on p(−x) for x ≥ 0. The constant term comes first."""
    coefficients = [p.get((0,) * k, ZERO) for k in range(degree(p) + 1)]
    mirrored = [-c if k % 2 else c for k, c in enumerate(coefficients)]
    return [_primitive([c.lower for c in side]) for side in (coefficients, mirrored)]


def _primitive(p: list[Fraction] | list[int]) -> list[int]:
    """A positive multiple with coprime integer coefficients, and no leading zero."""
    spend(sum(1 + (c.numerator.bit_length() + c.denominator.bit_length()) / 1000 for c in p) ** 2 / 10)
    scale = lcm(*(c.denominator for c in p))
    whole = [int(c * scale) for c in p]
    while whole and whole[-1] == 0:
        whole.pop()
    common = gcd(*whole)
    return [c // common for c in whole]


def _sturm_chain(p: list[int]) -> list[list[int]]:
    """p, p′ and the negated remainders, up to positive factors. The last is the gcd of p and p′."""
    chain, following = [p], _primitive([k * c for k, c in enumerate(p)][1:])
    while following:
        rest = chain[-1]
        chain.append(following)
        divisor = following if following[-1] > 0 else [-c for c in following]
        while len(rest) >= len(divisor):
            spend(len(rest) * (1 + (rest[-1].bit_length() + divisor[-1].bit_length()) / 1000) ** 2)
            shifted = [0] * (len(rest) - len(divisor)) + divisor
            rest = [divisor[-1] * a - rest[-1] * b for a, b in zip(rest, shifted, strict=True)][:-1]
        following = _primitive([-c for c in rest])
    return chain


def _sign_changes(values: Iterable[Fraction | int]) -> int:
    return sum(a != b for a, b in pairwise(value > 0 for value in values if value))


def _positive_roots(chain: list[list[int]]) -> int:
    """The number of distinct roots in (0, ∞), if 0 is not a root."""
    return _sign_changes(p[0] for p in chain) - _sign_changes(p[-1] for p in chain)


def _by_halving(p: list[int]) -> bool | None:
    """Whether p ≥ 0 on x ≥ 0, far faster than by Sturm's theorem. None if that takes too many pieces.

    With x = t/(1 − t), (1 − t)ⁿp is a weighted mean of its Bernstein coefficients on each piece of [0, 1],
    and equals the outer two at the ends. De Casteljau's rule gives those of the two halves, here times 2ⁿ.
    """
    pieces = [[c * factorial(k) * factorial(len(p) - 1 - k) for k, c in enumerate(p)]]
    for _ in range(MOST_PIECES):
        row = pieces.pop()
        spend(len(row) ** 2 * (1 + row[0].bit_length() / 1000) / 10)
        if row[0] < 0 or row[-1] < 0:
            return False
        if min(row) < 0:
            left, right = [], []
            while row:
                left.append(row[0] << len(row) - 1)
                right.append(row[-1] << len(row) - 1)
                row = [a + b for a, b in pairwise(row)]
            pieces += [left, right]
        if not pieces:
            return True
    return None


def _is_nonnegative_on_half_line(p: list[int]) -> bool:
    """It must end positive and have no root of odd order. A root of order k is one of k successive gcds."""
    if not p or p[-1] < 0:
        return not p
    if (answer := _by_halving(p)) is not None:
        return answer
    while p[0] == 0:
        p = p[1:]
    odd_roots, sign = 0, 1
    while len(p) > 1:
        chain = _sturm_chain(p)
        odd_roots, sign, p = odd_roots + sign * _positive_roots(chain), -sign, chain[-1]
    return odd_roots == 0


def real_root(p: Polynomial, index: int) -> Real:
    """The real root with `index` others below it, enclosed by bisection."""
    require(
        degree(p) > 0 and all(c.exact is not None for c in p.values()), "CRootOf has a rational polynomial"
    )
    chain = _sturm_chain(_minorants(p)[0])

    def changes(x: Fraction) -> int:
        spend(sum(len(q) * (10 + (x.numerator.bit_length() * len(q) / 1000) ** 2) for q in chain))
        return _sign_changes(sum(c * x**k for k, c in enumerate(q)) for q in chain)

    high = Fraction(1 + max(map(abs, chain[0])))
    low, at_start = -high, changes(-high)
    require(len(chain[-1]) == 1 and 0 <= index < at_start - changes(high), "CRootOf names a simple real root")
    for _ in range(BITS):
        middle = (low + high) / 2
        low, high = (low, middle) if at_start - changes(middle) > index else (middle, high)
    return Real((Real(low).box[0], Real(high).box[1]))
