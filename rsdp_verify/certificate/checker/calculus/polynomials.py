"""The claims that need no proof: a constant matrix, and a rational function of one variable."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from math import factorial, gcd, lcm

from rsdp_verify.certificate.checker.calculus.forms import Form, term
from rsdp_verify.certificate.checker.calculus.values import value
from rsdp_verify.certificate.checker.ledger import Beyond, require, spend
from rsdp_verify.certificate.checker.matrices import is_positive
from rsdp_verify.certificate.checker.reals import BITS, ONE, ZERO, Real, between

MOST_PIECES, HIGHEST_POWER = 600, 1000
Polynomial = dict[int, Real]  # by power


def is_exactly_positive(matrix: Form | Sequence[Sequence[Form]], strict: bool = False) -> bool:
    """Wherever it is defined. Of a matrix, only the lower triangle is read."""
    rows = [[matrix]] if isinstance(matrix, Form) else [row[: j + 1] for j, row in enumerate(matrix)]
    if len(rows) > 1 or "variable" not in rows[0][0].heads:
        return is_positive([list(map(value, row)) for row in rows], strict)
    top, _ = quotient(rows[0][0])
    return all(_is_positive_on_half_line(_minorant(top, side), strict) for side in (1, -1))


def quotient(form: Form) -> tuple[Polynomial, Polynomial]:
    """The numerator, and a denominator that is a square, and positive wherever the form is defined."""
    variables = {atom for atom in form.atoms if atom.head in ("variable", "angle")}
    varying = [{atom: e for atom, e in monomial if atom.atoms & variables} for monomial, _ in form.terms]
    constants = (
        term(tuple(p for p in m if p[0] not in own), c)
        for (m, c), own in zip(form.terms, varying, strict=True)
    )
    tops, bottom = [{0: value(constant)} for constant in constants], {0: ONE}
    for atom in sorted({atom for own in varying for atom in own}):
        powers = [own.get(atom, 0) for own in varying]
        if (
            len(variables) > 1
            or atom.head not in ("variable", "base")
            or any(e.denominator > 1 for e in powers)
        ):
            raise Beyond("this is not a rational function of one variable")
        p, q = quotient(atom.arguments[0]) if atom.arguments else ({1: ONE}, {0: ONE})
        below, above = (int(k + k % 2) for k in (-min(0, *powers), max(0, *powers)))
        require(below + above <= HIGHEST_POWER, "a polynomial is within the checker's range")
        times = {e: _times(*[p] * int(below + e), *[q] * int(above - e)) for e in {0, *powers}}
        tops, bottom = (
            [_times(top, times[e]) for top, e in zip(tops, powers, strict=True)],
            _times(bottom, times[0]),
        )
    return _collected(part for top in tops for part in top.items()), bottom


def _collected(terms: Iterable[tuple[int, Real]]) -> Polynomial:
    sums: Polynomial = {}
    for k, c in terms:
        sums[k] = sums[k] + c if k in sums else c
    return {k: c for k, c in sums.items() if not c.is_zero}


def _times(*factors: Polynomial) -> Polynomial:
    def product(p: Polynomial, q: Polynomial) -> Polynomial:
        return _collected((j + k, c * d) for j, c in p.items() for k, d in q.items())

    return reduce(product, [p for p in factors if p != {0: ONE}] or [{0: ONE}])


def _minorant(p: Polynomial, side: int) -> list[int]:
    """A positive multiple of a lower bound on p(side·x) for x ≥ 0. The constant term comes first."""
    coefficients = (p.get(k, ZERO) for k in range(max(p, default=0) + 1))
    return _primitive([c.lower if side**k > 0 else -c.upper for k, c in enumerate(coefficients)])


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


def _by_halving(p: list[int], strict: bool) -> bool | None:
    """Whether p is positive on x ≥ 0, far faster than by Sturm's theorem. None if that takes too many pieces.

    With x = t/(1 − t), (1 − t)ⁿp is a weighted mean of its Bernstein coefficients on each piece of [0, 1],
    and equals the outer two at the ends. De Casteljau's rule gives those of the two halves, here times 2ⁿ.
    """
    pieces = [[c * factorial(k) * factorial(len(p) - 1 - k) for k, c in enumerate(p)]]
    for _ in range(MOST_PIECES):
        row = pieces.pop()
        spend(len(row) ** 2 * (1 + row[0].bit_length() / 1000) / 10)
        if min(row[0], row[-1]) < int(strict):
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


def _is_positive_on_half_line(p: list[int], strict: bool) -> bool:
    """It must end positive and have no root of odd order. A root of order k is one of k successive gcds."""
    if not p or p[-1] < 0:
        return not (p or strict)
    if (answer := _by_halving(p, strict)) is not None:
        return answer
    if strict:
        return _positive_roots(_sturm_chain(p)) == 0
    while p[0] == 0:
        p = p[1:]
    odd_roots, sign = 0, 1
    while len(p) > 1:
        chain = _sturm_chain(p)
        odd_roots, sign, p = odd_roots + sign * _positive_roots(chain), -sign, chain[-1]
    return odd_roots == 0


def real_root(polynomial: Form, index: int) -> Real:
    """The real root with `index` others below it, enclosed by bisection."""
    p, _ = quotient(polynomial)
    require(any(p) and all(c.exact is not None for c in p.values()), "CRootOf has a rational polynomial")
    chain = _sturm_chain(_minorant(p, 1))

    def changes(x: Fraction) -> int:
        spend(sum(len(q) * (10 + (x.numerator.bit_length() * len(q) / 1000) ** 2) for q in chain))
        return _sign_changes(sum(c * x**k for k, c in enumerate(q)) for q in chain)

    high = Fraction(1 + max(map(abs, chain[0])))
    low, at_start = -high, changes(-high)
    require(len(chain[-1]) == 1 and 0 <= index < at_start - changes(high), "CRootOf names a simple real root")
    for _ in range(BITS):
        middle = (low + high) / 2
        low, high = (low, middle) if at_start - changes(middle) > index else (middle, high)
    return between(Real(low), Real(high))
