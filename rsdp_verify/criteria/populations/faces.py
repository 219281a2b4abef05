"""The ends up to which the equation extends, and the faces that they make.

At a *closed* end the distance u obeys du = (inflow + u·f) dt + u⟨g, dB⟩, where the inflow is not negative,
and it, f and g are continuous up to all closed ends. A closed end without inflow is a *species*.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import ByRegime, Generator, Vector, dot
from rsdp_verify.criteria.populations.charts import Chart, chart_of
from rsdp_verify.criteria.populations.signs import Signs, at, every, meetings, without
from rsdp_verify.exact.enclose.expressions import multiplied_out, standard
from rsdp_verify.model.domain import Box

Face = frozenset[End]
"""The ends at which the variables sit, which are called absent. The others are present, and range freely."""

INTERIOR: Face = frozenset()


@dataclass(frozen=True)
class Form:
    """The equation at one end, in each regime."""

    inflow: ByRegime
    f: ByRegime
    g: tuple[Vector, ...]

    @cached_property
    def variance(self) -> ByRegime:
        return tuple(dot(g, g) for g in self.g)

    @cached_property
    def growth(self) -> ByRegime:
        """ρ = f − |g|²/2, the drift of log u apart from the inflow."""
        return tuple(f - variance / 2 for f, variance in zip(self.f, self.variance, strict=True))

    def is_unfed_on(self, face: Face) -> bool:
        return all(_is_zero(at(inflow, face)) for inflow in self.inflow)


def _is_zero(f: sp.Expr) -> bool:
    return bool(f == 0 or (not f.has(sp.nan, sp.zoo) and sp.cancel(f) == 0))


def _form_at(A: Generator, end: End) -> Form | None:
    """None unless the noise of that variable vanishes there."""

    def split(h: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """h = a + u·b, term by term so that the terms keep their shapes."""
        parts = [(term, at(term, [end])) for term in sp.Add.make_args(multiplied_out(-end.side * h))]
        quotients = (standard(sp.factor((term - value) / end.distance)) for term, value in parts)
        a = sp.Add(*(value for _, value in parts))
        return sp.S.Zero if _is_zero(a) else a, multiplied_out(sp.Add(*quotients))

    k = A.state.index(end.x)
    if any(at(h, [end]).has(sp.nan, sp.zoo) for i in A.regimes for h in (A.drifts[i][k], *A.noises[i][k])):
        return None
    noises = [[split(entry) for entry in sigma[k]] for sigma in A.noises]
    if any(a != 0 for row in noises for a, _ in row):
        return None
    inflow, f = zip(*(split(drift[k]) for drift in A.drifts), strict=True)
    return Form(inflow, f, tuple(tuple(b for _, b in row) for row in noises))


def _forms(A: Generator) -> dict[End, Form]:
    return {end: form for end in ends_of(A.domain) if end.is_finite and (form := _form_at(A, end))}


class Community:
    """A chart with its closed ends. Under `condition` they are indeed closed."""

    def __init__(self, chart: Chart, forms: dict[End, Form], signs: Signs) -> None:
        self.chart, self.A, self.forms, self.signs = chart, chart.A, forms, signs
        self.faces = meetings(list(forms))
        self._generators: dict[Face, Generator] = {INTERIOR: self.A}

    @cached_property
    def condition(self) -> sp.Basic:
        A, forms, inflows = (
            self.A,
            self.forms.values(),
            [h for form in self.forms.values() for h in form.inflow],
        )
        functions = [
            *(h for rows in (A.drifts, *A.noises) for row in rows for h in row),
            *(h for form in forms for row in (form.inflow, form.f, *form.g) for h in row),
        ]
        if (continuous := self.signs.are_continuous(functions, A.domain, list(self.forms))) is sp.false:
            return continuous
        return continuous & every(self.signs.is_nonnegative(h, A.domain, search=True) for h in set(inflows))

    def box(self, face: Face) -> Box:
        return without(self.A.domain, face)

    def present(self, face: Face) -> list[End]:
        return [end for end in self.forms if end.x in self.box(face).state]

    def species(self, face: Face) -> list[End]:
        """Those that are present, and have no inflow there."""
        return [end for end in self.present(face) if self.forms[end].is_unfed_on(face)]

    def is_invariant(self, face: Face) -> bool:
        return all(self.forms[end].is_unfed_on(face) for end in face)

    def within(self, face: Face) -> list[Face]:
        """The faces of its closure, itself last."""
        return [other for other in self.faces if other >= face]

    def generator(self, face: Face) -> Generator:
        """That of the present variables, on an invariant face."""
        if face not in self._generators:
            self._generators[face] = self.A.restricted(self.box(face).state, lambda f: at(f, face))
        return self._generators[face]


def communities(A: Generator, signs: Signs) -> Iterator[Community]:
    """The ways to read the model as a community, the plainest first.

    If the formulas are not continuous up to all ends, some ends are left open, or a pair becomes a group.
    """
    forms = _forms(A)
    groups = _groups(forms)
    loose = [
        x for x, (low, _) in A.domain.items() if low.is_finite and not any(x in group for group in groups)
    ]
    for pair in [(), *combinations(loose, 2)]:
        chart = chart_of(A, [*groups, pair] if pair else groups)
        forms = _forms(chart.A) if chart.old else forms
        optional = [end for end, form in forms.items() if pair or not form.is_unfed_on(INTERIOR)]
        for left_open in (ends for count in (0, 1, 2) for ends in combinations(optional, count)):
            found = Community(chart, {end: forms[end] for end in forms if end not in left_open}, signs)
            if found.species(INTERIOR) and found.condition is not sp.false:
                yield found
                if not pair:
                    return
                break
        if not pair and not _vanishing(forms):
            return


def _vanishing(forms: dict[End, Form]) -> list[End]:
    """The largest set of lower ends that have no inflow once they are all reached."""

    def is_fed(end: End, ends: Sequence[End]) -> bool:
        reached = frozenset(other for other in ends if other != end)
        return not all(_is_zero(at(sp.numer(sp.together(h)), reached)) for h in forms[end].inflow)

    ends = [end for end in forms if end.side < 0]
    while fed := [end for end in ends if is_fed(end, ends)]:
        ends = [end for end in ends if end not in fed]
    return ends


def _groups(forms: dict[End, Form]) -> list[list[sp.Symbol]]:
    """Variables that can vanish together, and feed each other in a circle."""
    ends = _vanishing(forms)
    feeds = [(a.x, b.x) for a in ends for b in ends if a != b and any(h.has(a.x) for h in forms[b].inflow)]
    variables = [end.x for end in ends]
    circles = strongly_connected_components((variables, feeds))
    return [[x for x in variables if x in circle] for circle in circles if len(circle) > 1]
