"""Which variables die out from every start, how fast, and which do not."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import sympy as sp

from rsdp_verify.bounds.ends import End
from rsdp_verify.bounds.poisson.identities import terms
from rsdp_verify.criteria.populations.faces import INTERIOR, Face
from rsdp_verify.criteria.populations.laws import Laws
from rsdp_verify.criteria.populations.rates import Rate
from rsdp_verify.criteria.populations.signs import at, every, meetings, some
from rsdp_verify.exact.enclose.expressions import derivative, standard


class Fates:
    """Each method gives a sufficient condition. Variables are the model's own, and ends the chart's."""

    def __init__(self, laws: Laws) -> None:
        self.laws, self.community, self.signs = laws, laws.community, laws.signs
        self.species = self.community.species(INTERIOR)
        self.vanishes = cache(self._vanishes)

    def _factors(self, x: sp.Symbol) -> list[End]:
        return [end for end in self.community.chart.factors[x] if end in self.community.forms]

    def dies(self, x: sp.Symbol) -> sp.Basic:
        """It tends to its lower end exponentially fast, almost surely."""
        return some(
            self.vanishes(end) if end in self.species else self._follows(end) for end in self._factors(x)
        )

    def survives(self, x: sp.Symbol) -> sp.Basic:
        """From some start it may fail to tend to its lower end: where the path can settle, x invades."""
        laws, ends = self.laws, self._factors(x)

        def beside(lost: Face) -> sp.Basic:
            if (is_trap := laws.attracts(INTERIOR, lost)) is sp.false:
                return is_trap
            faces = [face for face in self.community.within(lost) if face.intersection(ends)]
            return is_trap & laws.can_weigh(faces, laws.rising())

        return some(map(beside, reversed(meetings([end for end in self.species if end not in ends]))))

    def _vanishes(self, end: End) -> sp.Basic:
        """For a species."""
        found = self.laws.can_weigh(self.community.faces, [*self.laws.rising(), (end, -1)])
        return found if found is sp.true else found | some(self._comparisons(end))

    def _comparisons(self, end: End) -> Iterator[sp.Basic]:
        """It declines even beside its one resource left alone, which is then at least as plentiful."""
        community, A, signs = self.community, self.community.A, self.signs
        growth = community.forms[end].growth

        def conditions(face: Face, x: sp.Symbol, side: int) -> Iterator[sp.Basic]:
            k, line = A.state.index(x), community.box(face)
            yield sp.S(not any(h.has(*(own.x for own in face)) for sigma in A.noises for h in sigma[k]))
            for i in A.regimes:
                b, rho = at(A.drifts[i][k], face), at(growth[i], face)
                yield signs.is_nonnegative(side * (b - A.drifts[i][k]), A.domain)
                yield signs.is_nonnegative(rho - growth[i], A.domain)
                yield signs.are_continuous([derivative(b, x), derivative(rho, x)], line)
                yield signs.is_nonnegative(side * derivative(rho, x), line, search=True)
            yield self.laws.can_weigh(community.within(face), [*self.laws.rising(face), (end, -1)])

        for face in community.faces:
            if end in face and len(state := community.box(face).state) == 1 and community.is_invariant(face):
                yield from (every(conditions(face, state[0], side)) for side in (1, -1))

    def _follows(self, end: End) -> sp.Basic:
        """It decays by itself, and its inflow comes from species that vanish."""
        A, form, signs = self.community.A, self.community.forms[end], self.signs
        sources = [own for own in self.species if any(h.has(own.x) for h in form.inflow)]
        levels = [terms(rho, A.state).get(sp.S.One, sp.S.Zero) for rho in form.growth]

        def conditions(chosen: tuple[End, ...]) -> Iterator[sp.Basic]:
            yield from map(self.vanishes, chosen)
            yield signs.above_zero(-A.mean(levels))
            supply = sp.Add(*(own.distance for own in chosen))
            for i, fall in enumerate(self.laws.dissipation.falls):
                yield signs.is_nonnegative(levels[i] - form.growth[i], A.domain)
                yield signs.tidy(fall.outweighs(standard(form.inflow[i] / supply)))

        subsets = (chosen for count in range(len(sources)) for chosen in combinations(sources, count + 1))
        return some(every(conditions(chosen)) for chosen in subsets)

    def rate(self, x: sp.Symbol, face: Face) -> Rate:
        """At which x grows beside the laws of the face. It is unknown where an inflow adds to it."""
        absent = face.intersection(self._factors(x))
        if not absent <= set(self.species):
            return Rate()
        return sum((self.laws.rate(face, end) for end in absent), Rate(sp.S.Zero, sp.S.Zero))

    def destinations(self) -> list[Face]:
        """In the long run the path spends all its time near these faces, whatever the parameters."""
        laws, gone = self.laws, {end for end in self.species if self.vanishes(end) is sp.true}
        faces = [face for face in self.community.faces if face >= gone and laws.is_empty(face) is not sp.true]
        for end in [*self.community.forms] * len(self.community.forms):
            if every(laws.gains(face, (end, 1)) for face in faces if end in face) is sp.true:
                faces = [face for face in faces if end not in face]
        return faces
