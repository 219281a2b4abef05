"""A c₀ from the values of h = 2⟨x,b⟩ + ‖σ‖² on one cube, for when its behaviour far out is not known.

With g = h − M|x|² and M the monotonicity constant, g(ru) ≤ r·g(u) for r ≥ 1 (see `growth`).
"""

from __future__ import annotations

from fractions import Fraction
from itertools import product
from math import inf

import sympy as sp

from rsdp_verify.bounds.nonlinear.field import Field
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.exact.enclose.intervals import Box, End, end_number, span

MOST_CUTS = 40
_RADII = tuple(Fraction(4**k) for k in range(6))


def attaining_c0(field: Field, level: sp.Expr, budget: Budget) -> sp.Expr:
    """A c₀ for β = M ≥ level, or ∞. If g ≤ 0 on the faces of a cube, then it is so beyond them."""
    g = _excess(field, level)
    for radius in _RADII:
        cube = dict.fromkeys(field.state, (-radius, radius))
        faces = (cube | {x: (end, end)} for x, end in product(field.state, (-radius, radius)))
        if all(not budget.spent and _highest(g, face, budget) <= 0 for face in faces):
            return end_number(_highest(g, cube, budget))
    return sp.oo


def c0_with_margin(field: Field, level: sp.Expr, margin: sp.Expr, budget: Budget) -> sp.Expr:
    """A c₀ for β = level + margin, where level ≥ M. If g ≤ K on the unit cube, g ≤ K|x| beyond it."""
    top = _highest(_excess(field, level), dict.fromkeys(field.state, (-_RADII[0], _RADII[0])), budget)
    K = end_number(max(top, Fraction(0)))
    return max(K, K**2 / (4 * margin))


def _excess(field: Field, level: sp.Expr) -> sp.Expr:
    return multiplied_out(field.energy - level * sum(x * x for x in field.state))


def _highest(f: sp.Expr, box: Box, budget: Budget) -> End:
    """A rough upper bound, which is refined only while it is positive."""
    parts: list[tuple[End, Box]] = [(span(f, box)[1], box)]
    for _ in range(MOST_CUTS):
        if parts[-1][0] <= 0 or (budget.spent and parts[-1][0] < inf):
            break
        worst = parts.pop()[1]
        x = max(worst, key=lambda x: worst[x][1] - worst[x][0])
        low, high = worst[x]
        if low == high:
            return span(f, worst)[1]
        halves = ({**worst, x: ends} for ends in ((low, (low + high) / 2), ((low + high) / 2, high)))
        parts = sorted([*parts, *((span(f, half)[1], half) for half in halves)], key=lambda part: part[0])
    return parts[-1][0]
