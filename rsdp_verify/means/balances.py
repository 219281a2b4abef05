"""Means from logarithms and powers h that are shown to have π(𝒜h) = 0.

If f + 𝒜h is a constant, π(f) is that constant. Otherwise such an h may still carry what a bounded function
cannot, as where π piles up near the faces of an orthant.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain
from math import comb

import sympy as sp

from rsdp_verify.bounds.generator import ByRegime, Generator, monomials
from rsdp_verify.bounds.interior import has_numeric_ends, joint_span
from rsdp_verify.bounds.poisson.identities import Identity, identity
from rsdp_verify.criteria.recurrence.functions.integrable import is_integrable
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.signs import sign
from rsdp_verify.schemes.closure.coefficients import degree_of, polynomial_of

_MOST_UNKNOWNS = 120


def exact_mean(A: Generator, f: ByRegime, budget: Budget) -> Identity | None:
    """Its h is a polynomial, plus logarithms and powers at the finite ends."""
    top, steepest = (
        max(2 if (p := polynomial_of(g, A.state)) is None else degree_of(p) for g in part)
        for part in (f, chain(f, *A.drifts))
    )
    # An oscillator's energy has a higher degree than its drift, whatever the degree of f.
    bases = (
        _basis(A, degree + 1)
        for degree in sorted({top, steepest})
        if comb(degree + 1 + len(A.state), degree + 1) <= _MOST_UNKNOWNS
    )
    found = next(
        filter(None, (identity(A, f, basis) for basis in bases if len(basis) <= _MOST_UNKNOWNS)), None
    )
    if found is None or not all(d.free_symbols or sign(d) for d in found.denominators):
        return None
    is_nonnegative = has_numeric_ends(A.domain) and joint_span(f, A.domain)[0] >= 0
    needed = (g for g in _fluctuations(A, found.h) | set(() if is_nonnegative else f) if g.has(*A.state))
    is_shown = (A.is_numeric(g) and is_integrable(A, g, budget).is_proved for g in sp.ordered(needed))
    return found if all(is_shown) else None


def _basis(A: Generator, degree: int) -> list[ByRegime]:
    """From the plainest on. Each function stands in all regimes, and then in each later one alone."""
    distances = A.domain.constraints
    functions = [sp.S.One, *map(sp.log, distances), *monomials(A.state, degree)]
    functions += [g**-k for g in distances for k in (1, 2)]
    return [h for g in functions for h in ((g,) * len(A.regimes), *A.in_each_regime([g], first=1))]


def _fluctuations(A: Generator, h: ByRegime) -> set[sp.Expr]:
    """If these and 𝒜h are integrable, then π(𝒜h) = 0."""
    return {*(A.variation(i, h[i]) for i in A.regimes), *(sp.expand(value - h[0]) for value in h)}


def orthant_bounds(A: Generator, f: ByRegime, budget: Budget) -> Iterator[Quantity]:
    """Ever narrower enclosures of π(f), in several variables with finite ends and rational coefficients."""
    from rsdp_verify.bounds.poisson.bernstein import is_rational, rational_bounds

    if len(A.state) == 1 or not is_rational(A, f):
        return
    distances = [x - low if low.is_finite else high - x for x, (low, high) in A.domain.items()]
    top = max(degree_of(polynomial_of(value, A.state) or {(0,): 1}) for value in f) or 1

    @cache
    def has_moments(order: int) -> bool:
        size = sp.Add(*(u**order for u in distances))
        return not order or is_integrable(A, size, budget.share(0.3)).is_proved

    def has_mean(g: sp.Expr) -> bool:
        if (p := polynomial_of(g, A.state)) is None:
            return is_integrable(A, g, budget.share(0.1)).is_proved
        return (degree_of(p) <= 2 * top and has_moments(2 * top)) or has_moments(degree_of(p))

    if not all(map(has_mean, set(f))):
        return
    extras = [(sp.log(g),) * len(f) for g in A.domain.constraints] + A.in_each_regime(monomials(A.state, top))
    balanced = [h for h in extras if all(map(has_mean, _fluctuations(A, h) | set(A(h))))]
    for lower, upper in rational_bounds(A, f, balanced, budget):
        if lower.is_finite and upper.is_finite:
            yield Quantity.between(lower, upper)
