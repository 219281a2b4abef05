"""Coordinates in which a group of variables vanishes as one.

Infected compartments feed each other, so none is absent alone. Their total r is, and their shares of r keep
moving at r = 0. The same coordinates make a ratio such as x/(x + y) continuous.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.bounds.ends import End, coordinate
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.exact.enclose.expressions import standard, substitute
from rsdp_verify.model.domain import Box


@dataclass(frozen=True)
class Chart:
    """`A` is the generator in the new variables. `old` and `new` give each set in terms of the other."""

    original: Generator
    A: Generator
    old: Mapping[sp.Symbol, sp.Expr]
    new: Mapping[sp.Symbol, sp.Expr]
    factors: Mapping[sp.Symbol, tuple[End, ...]]
    """For each old variable with a finite lower end: it is there when one of these ends is reached."""
    sizes: tuple[sp.Expr, ...]
    """Functions of one old variable, none negative, whose sum tends to ∞ at the infinite ends."""

    def pulled(self, f: sp.Expr) -> sp.Expr:
        """A function of the old variables, in the new ones."""
        return standard(cancelled(substitute(f, self.old))) if self.old else f


def cancelled(f: sp.Expr) -> sp.Expr:
    """As one reduced fraction. Cancelling at each step keeps it short, where sympy's `cancel` swells."""
    atoms: dict[sp.Expr, sp.Symbol] = {}

    def plain(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(plain, node.args))
        return node if node.is_Rational else atoms.setdefault(node, sp.Dummy())

    rational = plain(f)
    return sp.field(list(atoms.values()), sp.QQ)[0].from_expr(rational).as_expr(*atoms) if atoms else f


def chart_of(A: Generator, groups: Sequence[Sequence[sp.Symbol]] = ()) -> Chart:
    """The groups are disjoint, and their variables have finite lower ends."""
    ends = dict(A.domain.items())
    factors: dict[sp.Symbol, tuple[End, ...]] = {
        x: (End(x, low, -1),) for x, (low, _) in ends.items() if low.is_finite
    }
    sizes = {
        x: x - low if low.is_finite else high - x if high.is_finite else x**2
        for x, (low, high) in ends.items()
        if low.is_infinite or high.is_infinite
    }
    old, new, box = {}, {}, dict(ends)
    for group in groups:
        sizes |= {x: (x - ends[x][0]) / (ends[x][1] - x) for x in group if x not in sizes}
        totals = [sp.Add(*(sizes[x] for x in group[k:])) for k in range(len(group))]
        r = sp.Symbol(f"({' + '.join(x.name for x in group)})", real=True)
        new[r], box[r] = totals[0], (sp.S.Zero, sp.oo)
        # Each variable in turn takes a share of what the earlier ones have left.
        left_ends: tuple[End, ...] = (End(r, sp.S.Zero, -1),)
        left = r
        for x, total in zip(group[:-1], totals, strict=False):
            share = sp.Symbol(f"share({x})", real=True)
            new[share], box[share] = sizes[x] / total, (sp.S.Zero, sp.S.One)
            old[x], factors[x] = (
                coordinate(left * share, *box.pop(x)),
                (*left_ends, End(share, sp.S.Zero, -1)),
            )
            left, left_ends = left * (1 - share), (*left_ends, End(share, sp.S.One, 1))
        old[group[-1]], factors[group[-1]] = coordinate(left, *box.pop(group[-1])), left_ends
    plain = Chart(A, A, old, new, factors, tuple(sizes.values()))
    if not groups:
        return plain
    functions = [new.get(y, y) for y in box]
    return replace(plain, A=A.in_coordinates(Box(tuple(box), tuple(box.values())), functions, plain.pulled))
