"""Which faces carry a law, and which species invade there. Each method gives a sufficient condition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, islice
from operator import add

import sympy as sp

from rsdp_verify.bounds.ends import End
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.poisson.identities import Identity
from rsdp_verify.criteria.populations.dissipation import Dissipation
from rsdp_verify.criteria.populations.faces import INTERIOR, Community, Face
from rsdp_verify.criteria.populations.rates import Rate, enclosed, solved
from rsdp_verify.criteria.populations.signs import at, every, meetings, some
from rsdp_verify.criteria.populations.supports import Support, supports
from rsdp_verify.criteria.recurrence.functions.noise import is_elliptic
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import derivative, multiplied_out, substitute
from rsdp_verify.exact.matrices import determinant
from rsdp_verify.exact.signs import sign

Column = tuple[End, int]
"""The growth rate at an end, or with −1 its negative. That is only for an end without inflow."""

_MOST_CORNERS = 300


class Laws:
    """All of it presupposes the conditions of the community and of its dissipation."""

    def __init__(self, community: Community, dissipation: Dissipation, budget: Budget) -> None:
        self.community, self.dissipation, self.budget = community, dissipation, budget
        self.signs = community.signs
        # Each of these is asked many times.
        self._identity, self.rate = cache(self._find_identity), cache(self._find_rate)
        self.is_empty, self.attracts = cache(self._is_empty), cache(self._attracts)
        self._in_turn = cache(self._weighs_in_turn)

    def _growth(self, face: Face, end: End) -> ByRegime:
        return tuple(at(value, face) for value in self.community.forms[end].growth)

    def _problem(self, face: Face, end: End) -> tuple[Generator, ByRegime, list[sp.Expr], int]:
        """Poisson's equation, with the logarithms and the degree of polynomials that have no mean drift."""
        logarithms = [sp.log(own.distance) for own in self.community.species(face)]
        return self.community.generator(face), self._growth(face, end), logarithms, self.dissipation.power

    def _find_identity(self, face: Face, end: End) -> Identity | None:
        return solved(*self._problem(face, end))

    def _is_valid(self, found: Identity) -> sp.Basic:
        return every(map(self.signs.not_zero, found.denominators))

    def _find_rate(self, face: Face, end: End) -> Rate:
        """Of an absent variable, apart from its inflow."""
        if not self.community.is_invariant(face):
            return Rate()
        if (found := self._identity(face, end)) and (valid := self._is_valid(found)) is not sp.false:
            return Rate(found.mean, found.mean, valid)
        return enclosed(*self._problem(face, end), self.budget.share(0.5))

    def _bound(self, face: Face, column: Column) -> Rate:
        end, side = column
        if end not in face:
            return Rate(sp.S.Zero, sp.S.Zero)
        return self.rate(face, end) if side > 0 else -self.rate(face, end)

    def gains(self, face: Face, column: Column) -> sp.Basic:
        """The column has a positive mean under every law of the face, if there is any."""
        if (is_empty := self.is_empty(face)) is sp.true:
            return is_empty
        rate = self._bound(face, column)
        return is_empty | (rate.valid & self.signs.above_zero(rate.lower))

    def can_weigh(self, faces: Sequence[Face], columns: Sequence[Column]) -> sp.Basic:
        """Some weights p ≥ 0 give the sum of the columns a positive mean under every law of these faces."""
        faces = tuple(face for face in faces if self.is_empty(face) is not sp.true)
        columns = tuple(column for column in columns if any(column[0] in face for face in faces))
        found = self._in_turn(faces, columns)
        if found is sp.true or len(columns) < 3:
            return found
        corners = (self._serves(faces, columns, p) for p in self._corners(faces, columns))
        return self.signs.tidy(found | some(corners))

    def _weighs_in_turn(self, faces: tuple[Face, ...], columns: tuple[Column, ...]) -> sp.Basic:
        """With weights of ever smaller orders, each column answers for the faces that no earlier one has."""

        def led_by(column: Column) -> sp.Basic:
            own = every(self.gains(face, column) for face in faces if column[0] in face)
            rest = tuple(face for face in faces if column[0] not in face)
            return sp.false if own is sp.false or rest == faces else own & self._in_turn(rest, columns)

        return (
            self.signs.tidy(every(map(self.is_empty, faces)) | some(map(led_by, columns)))
            if faces
            else sp.true
        )

    def _corners(self, faces: Sequence[Face], columns: Sequence[Column]) -> Iterator[list[sp.Expr]]:
        """Weights that gain equally on as many faces as there are columns, for species that beat each other.

        With numbers these are all corners of the weights that gain at least 1.
        """
        count = len(columns)
        rows = [[self._bound(face, column).lower for column in columns] for face in faces]
        rows = [row for row in rows if -sp.oo not in row]
        if any(value.free_symbols for row in rows for value in row):
            rows = [row for row in rows if count == 3 and row.count(0) == 1]
        else:
            rows = [row for row in rows if {-1, 1} <= set(map(sign, row))]
            rows += sp.eye(count).tolist() if rows else []
        for chosen in islice(combinations(rows, count), _MOST_CORNERS):
            scale = determinant(chosen)
            minors = ([[*row[:k], sp.S.One, *row[k + 1 :]] for row in chosen] for k in range(count))
            if scale != 0:
                yield [sp.cancel(determinant(minor) / scale) for minor in minors]

    def _serves(
        self, faces: Sequence[Face], columns: Sequence[Column], weights: Sequence[sp.Expr]
    ) -> sp.Basic:
        def on(face: Face) -> sp.Basic:
            rates = [(p, self._bound(face, column)) for p, column in zip(weights, columns, strict=True)]
            if any(rate.lower is -sp.oo for _, rate in rates):
                return self.is_empty(face)
            gain = self.signs.above_zero(sp.cancel(sp.Add(*(p * rate.lower for p, rate in rates))))
            return self.is_empty(face) | sp.And(gain, *(rate.valid for _, rate in rates))

        are_weights = every(map(self.signs.not_below_zero, weights))
        return sp.false if are_weights is sp.false else are_weights & every(map(on, faces))

    def rising(self, face: Face = INTERIOR) -> list[Column]:
        return [(end, 1) for end in self.community.present(face)]

    def persists(self, face: Face) -> sp.Basic:
        """The variables of an invariant face invade its boundary, so the face has a law."""
        return self.can_weigh(self.community.within(face)[:-1], self.rising(face))

    def _is_empty(self, face: Face) -> sp.Basic:
        """The face has no law."""
        community, signs = self.community, self.signs
        if not community.is_invariant(face):
            inflows = (at(h, face) for end in face for h in community.forms[end].inflow)
            return some(signs.is_positive(inflow, community.box(face)) for inflow in inflows)
        return signs.tidy(some(test(face) for test in (self.is_unbalanced, self.is_drained)))

    def is_unbalanced(self, face: Face) -> sp.Basic:
        """A function whose mean would be 0 has one sign wherever a law of the face can lie."""
        A, signs = self.community.generator(face), self.signs

        def is_positive(values: Sequence[sp.Expr], support: Support) -> sp.Basic:
            seen = [[substitute(value, image) for image in support.maps] for value in values]
            weak = every(signs.is_nonnegative(f, A.domain) for row in seen for f in row)
            strict = (every(signs.is_positive(f, A.domain) for f in row) for row in seen)
            return sp.false if weak is sp.false else weak & some(strict)

        return some(
            is_positive([side * value for value in values], support) & valid & support.condition
            for support in supports(A, at(self.dissipation.total[0], face), signs)
            for values, valid in self._balances(face)
            for side in (-1, 1)
        )

    def _balances(self, face: Face) -> Iterator[tuple[ByRegime, sp.Basic]]:
        """ρ + 𝒜h for a present species, where h solves Poisson's equation on a face without that species."""
        community, A = self.community, self.community.generator(face)
        for end in community.species(face):
            for lower in community.within(face):
                if end in lower and community.is_invariant(lower) and (found := self._identity(lower, end)):
                    for h in dict.fromkeys([found.h, self._in_totals(found.h, lower, face)]):
                        yield tuple(map(add, self._growth(face, end), A(h))), self._is_valid(found)

    def _in_totals(self, h: ByRegime, lower: Face, face: Face) -> ByRegime:
        """Outside logarithms the absent count among the present, so that the flows between them cancel."""

        def widened(own: sp.Expr, total: sp.Expr) -> sp.Expr:
            slopes = {x: derivative(at(total, lower), x) for x in self.community.box(lower).state}
            extra = multiplied_out(at(total, face) - at(total, lower))
            shifts = {x: x + extra / c for x, c in slopes.items() if c != 0 and not c.has(*slopes)}
            return own.xreplace(shifts | {f: f for f in own.atoms(sp.log)})

        return tuple(map(widened, h, self.dissipation.total))

    def is_drained(self, face: Face) -> sp.Basic:
        """A part of its boundary attracts, and the noise takes the path there."""
        community = self.community
        species = community.species(face)
        found = some(self.attracts(face, lost) for lost in reversed(meetings(species)) if lost)
        if found is sp.false:
            return found
        A = community.generator(face) if face else community.chart.original
        return found & self.signs.tidy(is_elliptic(A, self.budget.share(0.2)).proved_when)

    def _attracts(self, face: Face, lost: Face) -> sp.Basic:
        """Near the part of its boundary where these species are absent, all of them decline."""
        faces, others = self.community.within(face | lost), self.rising(face | lost)
        return every(
            self.can_weigh(faces, [*others, (end, -1)]) for end in self.community.forms if end in lost
        )
