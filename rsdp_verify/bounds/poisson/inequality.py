"""If h is bounded below and f + 𝒜h ≤ U, then π(f) ≤ U. This file alone decides; the others propose h."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from rsdp_verify.bounds.generator import ByRegime, Generator, Vector
from rsdp_verify.bounds.interior import outer_spans
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import degree, derivative, substitute
from rsdp_verify.exact.enclose.intervals import is_positive
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import oriented, singularities
from rsdp_verify.exact.suprema.enclosure import Goal, larger_bound, order
from rsdp_verify.exact.suprema.inequalities import box_supremum, decide
from rsdp_verify.model.domain import Box

_HUGE = sp.Integer(2) ** 1000


@dataclass(frozen=True)
class Piece:
    """h on a part of the domain, in local variables u with x = centre + radius·u.

    They have the names of the state, and `box` is their range.
    """

    box: Box
    centre: Vector
    radius: Vector
    h: ByRegime

    def local(self, f: sp.Expr) -> sp.Expr:
        """A function of the state, in u."""
        pairs = zip(self.box.state, self.centre, self.radius, strict=True)
        return substitute(f, {x: centre + radius * x for x, centre, radius in pairs})

    def generator(self, A: Generator) -> Generator:
        """That of u."""

        def scaled(f: sp.Expr, k: int) -> sp.Expr:
            return self.local(f) / self.radius[k]

        drifts = (tuple(scaled(f, k) for k, f in enumerate(b)) for b in A.drifts)
        noises = (tuple(tuple(scaled(f, k) for f in row) for k, row in enumerate(s)) for s in A.noises)
        return Generator(self.box, A.chain, tuple(drifts), tuple(noises))

    def ends(self) -> list[tuple[sp.Expr, ...]]:
        """The range of each state variable."""
        rows = zip(self.box, self.centre, self.radius, strict=True)
        return [tuple(u if u.is_infinite else c + r * u for u in ends) for ends, c, r in rows]

    def at_end(self, side: int) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """In one dimension: h and dh/dx in each regime, at the lower end for 0 and the upper one for 1."""
        (x,), u = self.box.state, self.box[0][side]
        return ((h.xreplace({x: u}), derivative(h, x).xreplace({x: u}) / self.radius[0]) for h in self.h)


Pieces = tuple[Piece, ...]
"""In one dimension, from left to right. Where they meet, h may have a concave kink."""


@dataclass(frozen=True)
class Capped:
    """h = G + min(P, 0) on the `outer` box, and G beyond it. All is in the local variables of `whole`.

    The polynomial P is negative on the `inner` box, and positive on the faces of the outer one. The lesser of
    two functions obeys an inequality that both obey, so P matters on a bounded box only.
    """

    whole: Piece
    """It holds G."""
    P: ByRegime
    inner: Box
    outer: Box


Witness = Pieces | Capped


def proved_level(A: Generator, f: ByRegime, h: Witness, goal: Goal) -> sp.Expr:
    """A U with f + 𝒜h ≤ U almost everywhere, or ∞. It is also ∞ unless h is shown to be admissible.

    Args:
        A: The generator.
        f: The function in each regime, in standard form.
        h: The function that is to solve Poisson's equation.
        goal: A search is done at `floor`, or when it knows its supremum to the tolerance.
    """
    pieces = (h.whole,) if isinstance(h, Capped) else h
    if not _fit_together(A, pieces):
        return sp.oo
    if not all(_is_admissible(g, piece, A.domain, goal.budget) for piece in pieces for g in set(piece.h)):
        return sp.oo
    if isinstance(h, Capped):
        if not _has_its_signs(h, goal.budget):
            return sp.oo
        both = tuple(G + P for G, P in zip(h.whole.h, h.P, strict=True))
        slabs = [replace(h.whole, box=box) for box, _ in _sides(h.inner, h.whole.box)]
        pieces = (*slabs, replace(h.whole, box=h.outer, h=both))
    level = -sp.oo
    for piece in pieces:
        for value, drift in zip(f, piece.generator(A)(piece.h), strict=True):
            found = box_supremum(
                piece.local(value) + drift, dict(piece.box.items()), goal.above(level).share(0.9)
            )
            if (level := larger_bound(level, found.upper)) is sp.oo:
                return level
    return level


def _sides(part: Box, whole: Box) -> Iterator[tuple[Box, dict[sp.Symbol, sp.Expr]]]:
    """For each face of the part that is not one of the whole: what lies beyond it, and where it is."""
    for k, (x, ends) in enumerate(part.items()):
        for side in (0, 1):
            if ends[side] != whole[k][side]:
                beyond = (ends[1], whole[k][1]) if side else (whole[k][0], ends[0])
                yield Box(whole.state, (*whole.ends[:k], beyond, *whole.ends[k + 1 :])), {x: ends[side]}


def _has_its_signs(h: Capped, budget: Budget) -> bool:
    def is_negative(g: sp.Expr, box: Box) -> bool:
        ends = {x: pair for x, pair in box.items() if g.has(x)}
        return decide(g, ends, 0, budget.share(0.5), strict=True).is_proved

    chains = [
        (whole[0], outer[0], inner[0], inner[1], outer[1], whole[1])
        for whole, outer, inner in zip(h.whole.box, h.outer, h.inner, strict=True)
    ]
    return (
        all(a == b or order(a, b) == -1 for chain in chains for a, b in pairwise(chain))
        and all(end.is_finite for ends in h.outer for end in ends)
        and all(degree(P) is not None for P in h.P)
        and all(
            is_negative(-P.xreplace(face), h.outer) for _, face in _sides(h.outer, h.whole.box) for P in h.P
        )
        and all(is_negative(P, h.inner) for P in h.P)
    )


def _fit_together(A: Generator, pieces: Pieces) -> bool:
    """Whether they cover the domain, and where two meet h is continuous and its slope does not rise."""

    def equal(a: sp.Expr, b: sp.Expr) -> bool:
        return a == b or (a.is_finite and b.is_finite and sign(a - b) == 0)

    if not all(sign(radius) == 1 for piece in pieces for radius in piece.radius):
        return False
    hull = [(first[0], last[1]) for first, last in zip(pieces[0].ends(), pieces[-1].ends(), strict=True)]
    return (
        (len(A.state) == 1 or len(pieces) == 1)
        and all(equal(a, b) for pair in zip(hull, A.domain, strict=True) for a, b in zip(*pair, strict=True))
        and all(equal(left.ends()[0][1], right.ends()[0][0]) for left, right in pairwise(pieces))
        and all(
            equal(before[0], after[0]) and sign(before[1] - after[1]) in (0, 1)
            for left, right in pairwise(pieces)
            for before, after in zip(left.at_end(1), right.at_end(0), strict=True)
        )
    )


def _is_admissible(h: sp.Expr, piece: Piece, domain: Box, budget: Budget) -> bool:
    """Whether h is bounded below on the piece, and smooth there and at its ends inside the domain."""
    box = piece.box
    if degree(h) is not None and all(end.is_finite for ends in box for end in ends):
        return True
    spans = outer_spans(box)
    distances = {oriented(piece.local(g))[1] for g in domain.constraints}
    for u in singularities([h]):
        if not (oriented(u)[1] in distances or is_positive(u, spans) or is_positive(-u, spans)):
            return False
    goal = Goal(budget.share(0.5), floor=_HUGE, wants_closed_form=False)
    return box_supremum(-h, dict(box.items()), goal).upper is not sp.oo


def near(level: float, slack: float, budget: Budget) -> Goal:
    """For a supremum that floats put at `level`, and that may come out `slack` higher."""
    goal = Goal(budget, tolerance=Fraction(0), absolute=Fraction(slack), wants_closed_form=False)
    return replace(goal, floor=sp.Rational(level + slack))


def negated(f: Sequence[sp.Expr]) -> ByRegime:
    return tuple(-value for value in f)
