"""Lyapunov functions in several variables: a polynomial in each regime, and −log at each finite end.

A convex program suggests the coefficients, and nothing here is a proof.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement

import sympy as sp

from rsdp_verify.bounds.generator import ByRegime, Generator, dot, monomials
from rsdp_verify.criteria.recurrence.functions.proper import slowest
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import derivative
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.suprema.monomials.coefficients import Demand, suggestions

MOST_UNKNOWNS = 130


def candidates(
    A: Generator,
    budget: Budget,
    growth: sp.Expr = sp.S.Zero,
    costs: Sequence[sp.Expr] = (sp.S.One,),
    far_out: bool = False,
    degrees: Sequence[int] = (1, 2, 4, 6, 8),
    extras: Sequence[sp.Expr] = (),
) -> Iterator[tuple[ByRegime, sp.Expr]]:
    """Proper functions V, each with a number ε > 0 for which 𝒜V − growth·V + ε·cost seems bounded above.

    That holds for each of the costs. With `far_out` it also seems negative outside a compact set.
    V may also have multiples of the `extras`.
    """
    box, zero = dict(A.domain.items()), sp.S.Zero
    for basis in _bases(A, degrees, extras):
        if budget.spent:
            return
        drifts = [[f - growth * value for f, value in zip(A(V), V, strict=True)] for V in basis]
        falls = dict.fromkeys((cost, zero, *(f[i] for f in drifts)) for i in A.regimes for cost in costs)
        rises = dict.fromkeys((zero, slowest(A.domain), *(-V[i] for V in basis)) for i in A.regimes)
        with suppress(OutOfReach):
            wanted = [*(Demand(row, box, far_out) for row in falls), *(Demand(row, box) for row in rises)]
            for epsilon, _, *coefficients in suggestions(wanted, [0, 1], box, budget):
                yield tuple(dot(coefficients, column) for column in zip(*basis, strict=True)), epsilon


def _bases(A: Generator, degrees: Sequence[int], extras: Sequence[sp.Expr]) -> Iterator[list[ByRegime]]:
    """Ever larger ones: first one function for all regimes with a constant for each, then one for each."""

    # A force that is a negative or a fractional power of a distance brings its potential.
    powers = (power for drift in A.drifts for b in drift for power in b.atoms(sp.Pow))
    forces = {
        p
        for p in powers
        if p.base in A.domain.constraints and p.exp.is_Rational and (p.exp < -1 or p.exp.q > 1)
    }
    singular = [
        *(-sp.log(distance) for distance in A.domain.constraints),
        *(p * p.base for p in sp.ordered(forces)),
    ]
    for family in dict.fromkeys(_families(A, degrees)):
        functions = [*singular, *extras, *family]
        common = [(f,) * len(A.regimes) for f in functions] + A.in_each_regime([sp.S.One], first=1)
        own = A.in_each_regime(functions, first=1)
        yield from (
            basis for basis in (common, *([common + own] if own else [])) if len(basis) <= MOST_UNKNOWNS
        )


def _families(A: Generator, degrees: Sequence[int]) -> Iterator[tuple[sp.Expr, ...]]:
    """For each degree the powers of single variables, then the monomials of a weighted degree, then all.

    The weights suit an oscillator's energy, which is quadratic except in the variables of its stiff terms.
    """

    def is_stiff(x: sp.Symbol) -> bool:
        return any(derivative(derivative(b, x), x) != 0 for drift in A.drifts for b in drift)

    bounded = [x for x, ends in A.domain.items() if not any(end.is_infinite for end in ends)]
    stiff = [x for x in A.state if is_stiff(x) and x not in bounded]
    for degree in degrees:
        if degree == 1 and A.domain.is_whole_space:
            continue
        yield tuple(x**k for x in A.state for k in range(1, degree + 1) if k <= 2 or x not in bounded)
        weightings = [stiff, [x for x in A.state if x not in bounded]] if degree <= 6 else [stiff]
        for light in weightings if degree <= 2 or len(A.state) <= 6 else ():
            products = (p for k in range(1, degree + 1) for p in combinations_with_replacement(A.state, k))
            weight = {x: 2 if x in light else degree for x in A.state}
            yield tuple(sp.Mul(*p) for p in products if sum(weight[x] for x in p) <= 2 * degree)
        # Where one variable is scarce, its inflow may be all that works against another.
        for u in A.domain.constraints if degree == 4 else ():
            others = [x for x in A.state if not u.has(x)]
            yield (*monomials(A.state, 2), *(m / u for m in (1, *monomials(others, 2))))
