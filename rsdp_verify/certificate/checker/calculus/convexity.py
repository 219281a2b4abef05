"""Two uses of convexity, by which a claim is replaced with simpler ones on the same cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import comb

from rsdp_verify.certificate.checker.calculus.enclosures import Cell, Scaling
from rsdp_verify.certificate.checker.calculus.forms import (
    ZERO,
    Atom,
    Exact,
    Form,
    Monomial,
    product,
    raised,
    term,
    total,
)
from rsdp_verify.certificate.checker.calculus.intervals import (
    NOUGHT,
    UNIT,
    Interval,
    enclosing,
    log,
    magnitude,
    plus,
    power,
    times,
)
from rsdp_verify.certificate.checker.calculus.polynomials import is_exactly_positive
from rsdp_verify.certificate.checker.ledger import require, spend

Triangle = tuple[tuple[Form, ...], ...]  # the rows of a symmetric matrix, up to its diagonal
HIGHEST_DEGREE = 12


def in_powers(form: Form, m: Monomial) -> dict[int, Form]:
    """The f_k with form = Σ f_k mᵏ. No exponent changes its sign, so they are defined where the form is."""
    parts: dict[int, list[Form]] = {}
    for monomial, c in form.terms:
        k = max(0, min(HIGHEST_DEGREE, *(dict(monomial).get(atom, 0) // e for atom, e in m)))
        parts.setdefault(k, []).append(term(monomial, c) * term(raised(m, -k)) if k else term(monomial, c))
    return {k: total(own) for k, own in parts.items()}


def control_points(matrix: Triangle, m: Monomial, lower: Fraction, upper: Fraction | None) -> list[Triangle]:
    """While m lies between the two, the matrix is at least a sum of these with weights ≥ 0, not all 0.

    They are its Bernstein coefficients in m, or on a half-line those of the powers of m − lower. A concave
    matrix lies above its chord.
    """
    rows = [[in_powers(entry, m) for entry in row] for row in matrix]
    n = max((k for row in rows for entry in row for k in entry), default=0)

    def coefficient(j: int, k: int) -> Fraction:
        """The j-th one of mᵏ."""
        if upper is None:
            return comb(k, j) * lower ** max(k - j, 0)
        ways = (comb(j, i) * comb(n - j, k - i) * upper**i * lower ** (k - i) for i in range(k + 1))
        return Fraction(sum(ways), comb(n, k))

    is_concave = (
        n == 2 and upper is not None and is_plainly_positive([[-f.get(2, ZERO) for f in row] for row in rows])
    )
    return [
        tuple(tuple(total(f * coefficient(j, k) for k, f in entry.items()) for entry in row) for row in rows)
        for j in ((0, n) if is_concave else range(n + 1))
    ]


def is_plainly_positive(triangle: Sequence[Sequence[Form]], strict: bool = False) -> bool:
    """Whether it is a matrix of fractions that is positive. Intervals cannot confirm a singular one."""
    is_rational = all(entry.rational is not None for row in triangle for entry in row)
    return is_rational and (not triangle or is_exactly_positive(triangle, strict))


def after_young(form: Form, cell: Cell, k: int, payers: Sequence[tuple[int, Fraction, Fraction]]) -> Form:
    """The form without its k-th term c·m, and without the amounts a_j of the monomials m_j that pay for it.

    For weights λ_j that sum to 1, Σ a_j m_j ≥ Π |a_j m_j/λ_j|^λ_j. That must be at least |c·m| on the cell.
    """
    require(max(k, *(j for j, _, _ in payers)) < len(form.terms), "the terms exist")
    require(sum(weight for _, weight, _ in payers) == 1, "the weights sum to 1")
    on_cell, (m, c), paid, gain = Scaling(cell), form.terms[k], list[Form](), NOUGHT
    rest = dict(m)
    for j, weight, amount in payers:
        own, _ = form.terms[j]
        spend(50 + 10 * len(own))
        part, ratio = times(enclosing(amount, amount), on_cell.monomial(own)), abs(amount) / (weight or 1)
        require(weight > 0 and amount != 0 and part[0] >= 0, "what pays is not negative")
        rest |= {atom: rest.get(atom, 0) - weight * e for atom, e in own}
        gain = plus(gain, times(enclosing(weight, weight), log(enclosing(ratio, ratio))))
        paid.append(term(own, amount))
    size = times(modulus(rest, on_cell), enclosing(abs(c), abs(c)))
    require(log(size)[1] <= gain[0], "the geometric mean outweighs the term")
    return form - term(m, c) - total(paid)


def modulus(exponents: Mapping[Atom, Exact], on_cell: Scaling) -> Interval:
    """Of Π |atom|ᵉ."""
    scale, size = Monomial(), UNIT
    for atom, e in ((atom, e) for atom, e in exponents.items() if e):
        own, x = on_cell.factor(atom)
        scale, size = product(scale, raised(own, e))[0], times(size, power(magnitude(x), e))
    return times(size, on_cell.size(scale))
