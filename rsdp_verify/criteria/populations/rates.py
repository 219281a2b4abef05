"""The mean of a growth rate under the laws of one face: exact if linear equations give it, else enclosed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.criteria.populations.signs import Signs, every, terms
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.model.domain import Box

_DIGITS = 7
_ON_A_LINE, _IN_SPACE = 1e-5, 0.03
"""Relative widths that are enough."""


@dataclass(frozen=True)
class Rate:
    """Where `valid` holds, the mean lies between these for every law of the face."""

    lower: sp.Expr = -sp.oo
    upper: sp.Expr = sp.oo
    valid: sp.Basic = sp.true

    def __add__(self, other: Rate) -> Rate:
        return Rate(self.lower + other.lower, self.upper + other.upper, self.valid & other.valid)

    def __neg__(self) -> Rate:
        return Rate(-self.upper, -self.lower, self.valid)

    @property
    def is_known(self) -> bool:
        return self.lower is not -sp.oo and self.upper is not sp.oo


@dataclass(frozen=True)
class Identity:
    """f = mean + 𝒜(logarithms + polynomial) on a face. The coefficients are defined where `valid` holds."""

    mean: sp.Expr
    logarithms: sp.Expr
    polynomial: ByRegime
    valid: sp.Basic


def identity(
    A: Generator, f: ByRegime, logarithms: Sequence[sp.Expr], power: int, signs: Signs
) -> Identity | None:
    """Solves Poisson's equation with these logarithms, and in each regime a polynomial.

    Its degree is at most `power` in the unbounded variables.
    """
    zero, bounded = sp.S.Zero, {x for x, ends in A.domain.items() if all(end.is_finite for end in ends)}
    products = (p for k in range(max(power, 1) + 1) for p in combinations_with_replacement(A.state, k))
    monomials = [sp.Mul(*p) for p in products if sum(x not in bounded for x in p) <= power]
    basis = [(h,) * len(f) for h in logarithms]
    basis += _in_each_regime(A, monomials)
    columns = [(sp.S.One,) * len(f), *map(A, basis), f]
    rows = defaultdict[tuple[int, sp.Expr], list[sp.Expr]](lambda: [zero] * len(columns))
    for k, column in enumerate(columns):
        for i, value in enumerate(column):
            for shape, c in terms(value, A.state).items():
                rows[i, shape][k] = c
    # Constants such as √2 count as further symbols, so the solution is one wherever it is defined.
    matrix = DomainMatrix.from_Matrix(sp.Matrix(list(rows.values())), composite=True).to_field()
    reduced, pivots = matrix.rref()
    if len(columns) - 1 in pivots:
        return None
    solution = defaultdict(lambda: zero, zip(pivots, reduced[:, -1].to_Matrix(), strict=False))
    valid = every(signs.not_zero(sp.denom(sp.together(value))) for value in solution.values())
    parts = [[solution[k] * value for value in h] for k, h in enumerate(basis, start=1)]
    return Identity(
        sp.factor(solution[0]),
        sp.Add(*(part[0] for part in parts[: len(logarithms)])),
        tuple(sp.Add(*values) for values in zip(*parts[len(logarithms) :], strict=True)),
        valid,
    )


def enclosed(A: Generator, f: ByRegime, logarithms: Sequence[sp.Expr], power: int, budget: Budget) -> Rate:
    """Free parameters may stand in f as factors of its terms, but not in the variables' own equations."""
    parts = defaultdict[sp.Expr, list[sp.Expr]](lambda: [sp.S.Zero] * len(f))
    fixed = [sp.S.Zero] * len(f)
    for i, value in enumerate(f):
        for shape, c in terms(value, A.state).items():
            if shape == 1 and sp.Tuple(*f).free_symbols - set(A.state):
                fixed[i] = c
                continue
            for term in sp.Add.make_args(multiplied_out(c)):
                number, factor = term.as_independent(*term.free_symbols, as_Add=False)
                number, factor = (number, factor) if term.free_symbols else (term, sp.S.One)
                parts[factor][i] += number * shape
    found = Rate(A.mean(fixed), A.mean(fixed))
    for k, (factor, g) in enumerate(parts.items()):
        turn = budget.share(1 / (len(parts) - k))
        part = _without_parameters(_bearing_on(A, g), tuple(g), logarithms, power, turn)
        if not part.is_known:
            return Rate()
        if factor != 1:
            middle, radius = (
                factor * (part.upper + part.lower) / 2,
                abs(factor) * (part.upper - part.lower) / 2,
            )
            part = Rate(middle - radius, middle + radius)
        found += part
    return found


def _bearing_on(A: Generator, f: Sequence[sp.Expr]) -> Generator:
    """The generator of the variables in f, and of those that drive them."""
    needed = sp.Tuple(*f).free_symbols
    for _ in A.state:
        kept = [k for k, x in enumerate(A.state) if x in needed]
        drifts = tuple(tuple(b[k] for k in kept) for b in A.drifts)
        noises = tuple(tuple(sigma[k] for k in kept) for sigma in A.noises)
        needed |= sp.Tuple(drifts, noises).free_symbols
    if not A.state:
        return A
    return Generator(
        Box(tuple(A.state[k] for k in kept), tuple(A.domain[k] for k in kept)), A.chain, drifts, noises
    )


def _without_parameters(
    A: Generator, f: ByRegime, logarithms: Sequence[sp.Expr], power: int, budget: Budget
) -> Rate:
    from rsdp_verify.bounds.poisson.means import mean_bounds
    from rsdp_verify.criteria.populations.bernstein import is_rational, rational_bounds

    if sp.Tuple(f, A.drifts, A.noises, A.chain.rates, A.domain.ends).free_symbols - set(A.state):
        return Rate()
    lower, upper = -sp.oo, sp.oo
    if len(A.state) > 1 and power and is_rational(A, f):
        extras = [(h,) * len(f) for h in logarithms if h.has(*A.state)]
        extras += _in_each_regime(A, [x**k for x in A.state for k in range(1, power + 1)])
        for lower, upper in rational_bounds(A, f, extras, budget):
            if upper - lower < _IN_SPACE * max(lower, -upper):
                break
    else:
        found = mean_bounds(A, f, budget, relative=_ON_A_LINE if len(A.state) == 1 else _IN_SPACE)
        lower, upper = found.lower, found.upper
    ends = ((lower, round_down), (upper, round_up))
    return Rate(*(sp.Rational(short(end, _DIGITS)) if end.is_Rational else end for end, short in ends))


def _in_each_regime(A: Generator, functions: Sequence[sp.Expr]) -> list[ByRegime]:
    return [tuple(h if j == i else sp.S.Zero for j in A.regimes) for h in functions for i in A.regimes]
