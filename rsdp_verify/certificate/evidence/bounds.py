"""Rational bounds for each regime, in the form that the checker confirms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import sympy as sp
from flint import arb, arb_poly, fmpq_poly

from rsdp_verify.bounds.affine_lipschitz import best_split
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.certificate.checker.document import number
from rsdp_verify.certificate.checker.ledger import Rejected, require
from rsdp_verify.certificate.checker.matrices import Matrix, combination
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.polynomials import Polynomial, Ratio, degree
from rsdp_verify.certificate.checker.reals import ONE, ZERO, Real, largest
from rsdp_verify.certificate.checker.regimes import AffineRegime, RationalRegime, Regime
from rsdp_verify.certificate.checker.rules.constants import Proved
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


def proved(regime: Regime, kind: str) -> list[sp.Rational]:
    """The bound that the certificate has a proof of, if there is one. A rate is that at δ = 0."""
    if not isinstance(regime, Proved):
        return []
    value = regime.rate_at(Fraction(0)) if kind == "rate" else regime.bounds.get(kind)
    return [] if value is None else [sp.Rational(value)]


def lipschitz_fields(model: FiniteModel, L: Quantity, digits: int, budget: Budget) -> dict[str, Any]:
    value = max([upper_end(L, digits), *(v for regime in model.regimes for v in proved(regime, "L"))])
    splits = [_split(regime, value, digits, budget) for regime in model.regimes]

    def holds(bound: Real) -> bool:
        pairs = zip(model.regimes, splits, strict=True)
        return all(regime.has_lipschitz(bound, number(split)) is not False for regime, split in pairs)

    return {"L": accepted_bound(value, digits, holds), "splits": splits}


def _split(regime: Regime, L: sp.Number, digits: int, budget: Budget) -> str:
    """The drift's share t of L. It is ℓ/L, unless the drift and the noise peak in different directions."""
    if not isinstance(regime, AffineRegime) or not regime.B:
        return "1"
    ell = upper_end(Quantity.of(sp.sqrt(_top_eigenvalue(regime.drift_gram))), digits)
    share = numeral(ell / L, digits + 10)
    if regime.size == 1 or regime.has_lipschitz(number(numeral(L, digits)), number(share)):
        return share
    t, _ = best_split(centres(regime.drift_gram), centres(regime.noise_gram), 4 * digits, budget)
    return numeral(t, digits + 10)


def ell_squared(bounds: RegimeBounds, digits: int) -> sp.Number:
    ell = bounds.drift_lipschitz
    return upper_end(Quantity.of((ell.upper if ell.exact is None else ell.exact) ** 2), digits)


def step_rate(regime: Regime, bounds: Sequence[RegimeBounds], nodes: Nodes, step: Real, digits: int) -> str:
    """An upper bound on (m(δ) − 1)/δ. `bounds` are what the provers found for this regime, if any."""
    if isinstance(regime, AffineRegime):
        terms = [(ONE, regime.first_order), (step, regime.drift_gram)]
        value = _top_eigenvalue(combination(terms, regime.size))
    elif isinstance(regime, RationalRegime):
        value = _supremum(regime.rate(step))
    elif isinstance(regime, Proved) and (chord := regime.rate_at(step.lower)) is not None:
        value = sp.Rational(chord)
    else:
        require(bool(bounds), "some bound on m(δ) is known")
        value = _from_provers(bounds[0], nodes, end_of(step, upper=True), digits)
    return accepted_bound(value, digits, partial(regime.has_rate, step=step))


def _from_provers(bounds: RegimeBounds, nodes: Nodes, step: sp.Rational, digits: int) -> sp.Number:
    """The rate is convex and increasing, and its slope is at most ℓ²."""
    known = {sp.S.Zero: upper_end(bounds.monotonicity, digits), **nodes}
    known = {delta: rate for delta, rate in known.items() if rate.is_finite}
    left = max(delta for delta in known if delta <= step)
    slopes = [(known[right] - known[left]) / (right - left) for right in known if right >= step > left]
    return known[left] + (step - left) * min([ell_squared(bounds, digits), *slopes])


def _top_eigenvalue(matrix: Matrix) -> sp.Number:
    if all(entry.is_zero for i, row in enumerate(matrix) for entry in row[:i]):
        return end_of(largest(row[i] for i, row in enumerate(matrix)), upper=True)
    return ends(largest_eigenvalue_ball(centres(matrix)))[1]


def _supremum(f: Ratio) -> sp.Number:
    """The largest of the values at 0, at the critical points and at infinity."""
    top, bottom = _flint_polynomial(f.top), _flint_polynomial(f.bottom)
    slope = (top.derivative() * bottom - top * bottom.derivative()).numer()
    coefficients = list(map(int, slope.coeffs()))
    if any(c.exact is None for part in (f.top, f.bottom) for c in part.values()):
        # Rounding splits the repeated roots into clusters, and the tighter those are, the longer they take.
        coefficients = list(map(_leading_bits, coefficients))
    points = real_roots(tuple(coefficients), PEAK_BITS) if slope.degree() > 0 else ()
    values = [arb_poly(top)(x.mid()) / arb_poly(bottom)(x.mid()) for x in (arb(0), *points)]
    values.append(arb(top[bottom.degree()] / bottom[bottom.degree()]))
    if not all(value.is_finite() for value in values):
        raise Rejected("no finite bound on m(δ) was found")
    return ends(max(values, key=lambda value: value.mid()))[1]


def _leading_bits(value: int) -> int:
    dropped = max(0, value.bit_length() - PEAK_BITS)
    return value >> dropped << dropped


def _flint_polynomial(p: Polynomial) -> fmpq_poly:
    return fmpq_poly([as_fmpq(p.get((0,) * k, ZERO).lower) for k in range(degree(p) + 1)])
