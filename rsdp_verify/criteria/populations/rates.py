"""The mean of a growth rate under the laws of one face: exact if linear equations give it, else enclosed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from rsdp_verify.bounds.generator import ByRegime, Generator, drivers, monomials
from rsdp_verify.bounds.poisson.identities import Identity, identity, terms
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.exact.text.decimals import round_down, round_up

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


def solved(A: Generator, f: ByRegime, logarithms: Sequence[sp.Expr], power: int) -> Identity | None:
    """Solves Poisson's equation with these logarithms, and in each regime a polynomial.

    Its degree is at most `power` in the unbounded variables.
    """
    bounded = {x: sp.S.One for x, ends in A.domain.items() if all(end.is_finite for end in ends)}
    powers = [m for m in monomials(A.state, max(power, 1)) if power or m.xreplace(bounded) == 1]
    return identity(A, f, [(h,) * len(f) for h in logarithms] + A.in_each_regime([sp.S.One, *powers]))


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
    equations = {
        x: tuple((b[k], s[k]) for b, s in zip(A.drifts, A.noises, strict=True)) for k, x in enumerate(A.state)
    }
    for k, (factor, g) in enumerate(parts.items()):
        turn = budget.share(1 / (len(parts) - k))
        own = A.restricted(drivers(sp.Tuple(*g).free_symbols, equations))
        part = _without_parameters(own, tuple(g), logarithms, power, turn)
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


def _without_parameters(
    A: Generator, f: ByRegime, logarithms: Sequence[sp.Expr], power: int, budget: Budget
) -> Rate:
    from rsdp_verify.bounds.poisson.bernstein import is_rational, rational_bounds
    from rsdp_verify.bounds.poisson.means import mean_bounds

    if not A.is_numeric(f):
        return Rate()
    lower, upper = -sp.oo, sp.oo
    if len(A.state) > 1 and power and is_rational(A, f):
        extras = [(h,) * len(f) for h in logarithms if h.has(*A.state)]
        extras += A.in_each_regime(x**k for x in A.state for k in range(1, power + 1))
        for lower, upper in rational_bounds(A, f, extras, budget):
            if upper - lower < _IN_SPACE * max(lower, -upper):
                break
    else:
        found = mean_bounds(A, f, budget, relative=_ON_A_LINE if len(A.state) == 1 else _IN_SPACE)
        lower, upper = found.lower, found.upper
    ends = ((lower, round_down), (upper, round_up))
    return Rate(*(sp.Rational(short(end, _DIGITS)) if end.is_Rational else end for end, short in ends))
