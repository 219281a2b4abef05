"""Rational bounds for each regime, in the form that the checker confirms."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

import sympy as sp
from flint import arb, arb_poly, fmpq_poly

from rsdp_verify.bounds.affine_lipschitz import best_split
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.certificate.checker.calculus.polynomials import Polynomial, quotient
from rsdp_verify.certificate.checker.calculus.values import value
from rsdp_verify.certificate.checker.document import Fields, number
from rsdp_verify.certificate.checker.ledger import Rejected, require
from rsdp_verify.certificate.checker.matrices import Matrix
from rsdp_verify.certificate.checker.reals import ZERO, Real, largest
from rsdp_verify.certificate.checker.regimes import is_bound, proved, shape
from rsdp_verify.certificate.checker.rules.constants import bounded_matrix, part, vanishes
from rsdp_verify.certificate.checker.rules.system import Matrix as Forms
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.numerals import (
    accepted_bound,
    as_fmpq,
    centres,
    end_of,
    numeral,
    upper_end,
)
from rsdp_verify.exact.balls import ends, real_roots
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.matrices import largest_eigenvalue_ball
from rsdp_verify.exact.quantity import Quantity

PEAK_BITS = 100  # a peak's height is then known to twice as many
Nodes = Mapping[sp.Rational, sp.Rational]  # δ ↦ an upper bound on (m(δ) − 1)/δ that the provers found


def bound(system: System, i: int, kind: str, found: sp.Number | None, digits: int, step: Real = ZERO) -> str:
    """What the provers `found`, or what the certificate proves if that is more. Else it is computed."""
    known = [sp.S(v) for v in (found, proved(system, i, kind, step.lower)) if v is not None]
    require(bool(known or shape(system, i, kind)), "each regime has a bound")
    level = max(known) if known else _supremum(bounded_matrix(system[i], kind, step.lower))
    return accepted_bound(level, digits, partial(is_bound, system, i, kind, step=step))


def lipschitz_fields(system: System, L: Quantity, digits: int, budget: Budget) -> Fields:
    level = max(
        [upper_end(L, digits), *(sp.S(proved(system, i, "L") or Fraction(0)) for i in system.regimes)]
    )
    splits = [_split(system, i, level, digits, budget) for i in system.regimes]

    def holds(L: Real) -> bool:
        return all(is_bound(system, i, "L", L, split=number(t)) is not False for i, t in enumerate(splits))

    return {"L": accepted_bound(level, digits, holds), "splits": splits}


def _split(system: System, i: int, L: sp.Number, digits: int, budget: Budget) -> str:
    """The drift's share t of L. It is ℓ/L, unless the drift and the noise peak in different directions."""
    if shape(system, i) != "affine" or vanishes(part(system[i], "S")):
        return "1"
    drift, noise = part(system[i], "JᵀJ"), part(system[i], "S")
    share = numeral(upper_end(Quantity.of(sp.sqrt(_supremum(drift))), digits) / L, digits + 10)
    if len(drift) == 1 or is_bound(system, i, "L", number(numeral(L, digits)), split=number(share)):
        return share
    t, _ = best_split(centres(_values(drift)), centres(_values(noise)), 4 * digits, budget)
    return numeral(t, digits + 10)


def ell_squared(bounds: RegimeBounds, digits: int) -> sp.Number:
    ell = bounds.drift_lipschitz
    return upper_end(Quantity.of((ell.upper if ell.exact is None else ell.exact) ** 2), digits)


def step_rate(
    system: System, i: int, bounds: RegimeBounds | None, nodes: Nodes, step: Real, digits: int
) -> str:
    """An upper bound on (m(δ) − 1)/δ. That of the provers, which will be trusted, is the last resort."""
    is_known = shape(system, i) or proved(system, i, "rate", step.lower) is not None
    found = None if is_known or not bounds else _from_provers(bounds, nodes, end_of(step, upper=True), digits)
    return bound(system, i, "rate", found, digits, step)


def _from_provers(bounds: RegimeBounds, nodes: Nodes, step: sp.Rational, digits: int) -> sp.Number:
    """The rate is convex and increasing, and its slope is at most ℓ²."""
    known = {sp.S.Zero: upper_end(bounds.monotonicity, digits), **nodes}
    known = {delta: rate for delta, rate in known.items() if rate.is_finite}
    left = max(delta for delta in known if delta <= step)
    slopes = [(known[right] - known[left]) / (right - left) for right in known if right >= step > left]
    return known[left] + (step - left) * min([ell_squared(bounds, digits), *slopes])


def _values(matrix: Forms) -> Matrix:
    return [list(map(value, row)) for row in matrix]


def _supremum(matrix: Forms) -> sp.Number:
    """Of the largest eigenvalue, for an exact regime."""
    if "variable" in matrix[0][0].heads:
        return _peak(*quotient(matrix[0][0]))
    rows = _values(matrix)
    if all(entry.is_zero for i, row in enumerate(rows) for entry in row[:i]):
        return end_of(largest(row[i] for i, row in enumerate(rows)), upper=True)
    return ends(largest_eigenvalue_ball(centres(rows)))[1]


def _peak(*parts: Polynomial) -> sp.Number:
    """The largest of a quotient's values at 0, at the critical points and at infinity."""
    top, bottom = (
        fmpq_poly([as_fmpq(p.get(k, ZERO).lower) for k in range(max(p, default=0) + 1)]) for p in parts
    )
    slope = (top.derivative() * bottom - top * bottom.derivative()).numer()
    coefficients = list(map(int, slope.coeffs()))
    if any(c.exact is None for p in parts for c in p.values()):
        # Rounding splits the repeated roots into clusters, and the tighter those are, the longer they take.
        coefficients = list(map(_leading_bits, coefficients))
    points = real_roots(tuple(coefficients), PEAK_BITS) if slope.degree() > 0 else ()
    values = [arb_poly(top)(x.mid()) / arb_poly(bottom)(x.mid()) for x in (arb(0), *points)]
    values.append(arb(top[bottom.degree()] / bottom[bottom.degree()]))
    if not all(v.is_finite() for v in values):
        raise Rejected("no finite bound on m(δ) was found")
    return ends(max(values, key=arb.mid))[1]


def _leading_bits(n: int) -> int:
    dropped = max(0, n.bit_length() - PEAK_BITS)
    return n >> dropped << dropped
