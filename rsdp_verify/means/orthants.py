"""Means in several variables that each have a finite end, with rational coefficients, as in populations.

There π may pile up near the faces. So h is a bounded function on the compactified domain, plus logarithms
and powers whose drifts are shown to have the mean 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import sympy as sp

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.criteria.populations.bernstein import is_rational, rational_bounds
from rsdp_verify.criteria.recurrence.functions.integrable import is_integrable
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.closure.coefficients import degree_of, monomials, polynomial_of


def orthant_bounds(A: Generator, f: ByRegime, budget: Budget) -> Iterator[Quantity]:
    """Ever narrower enclosures of π(f), for every invariant measure; none if the model is of another kind."""
    if len(A.state) == 1 or not is_rational(A, f):
        return
    distances = [x - low if low.is_finite else high - x for x, (low, high) in A.domain.items()]

    @cache
    def has_moments(order: int) -> bool:
        return (
            not order or is_integrable(A, sp.Add(*(u**order for u in distances)), budget.share(0.3)).is_proved
        )

    def has_mean(g: sp.Expr) -> bool:
        if (p := polynomial_of(g, A.state)) is None:
            return is_integrable(A, g, budget.share(0.1)).is_proved
        return (degree_of(p) <= usual and has_moments(usual)) or has_moments(degree_of(p))

    def has_no_mean_drift(h: ByRegime) -> bool:
        parts = {*A(h), *(A.variation(i, h[i]) for i in A.regimes), *(value - h[0] for value in h)}
        return all(map(has_mean, parts))

    top = max(degree_of(polynomial_of(value, A.state) or {(0,): 1}) for value in f) or 1
    usual = 2 * top
    if not all(map(has_mean, set(f))):
        return
    extras = [(sp.log(g),) * len(f) for g in A.domain.constraints]
    powers = [
        sp.Mul(*(A.state[j] for j in alpha)) for k in range(top) for alpha in monomials(len(A.state), k + 1)
    ]
    extras += [tuple(h * int(i == j) for j in A.regimes) for h in powers for i in A.regimes]
    for lower, upper in rational_bounds(A, f, list(filter(has_no_mean_drift, extras)), budget):
        if lower.is_finite and upper.is_finite:
            yield Quantity.between(lower, upper)
