"""From a generator to its outlook. This is slow to load, and runs in a worker."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.findings import GrowthRate
from rsdp_verify.criteria.populations.charts import cancelled
from rsdp_verify.criteria.populations.faces import INTERIOR, Community, Face, communities
from rsdp_verify.criteria.populations.fates import Fates
from rsdp_verify.criteria.populations.laws import Laws
from rsdp_verify.criteria.populations.outlook import Outlook
from rsdp_verify.criteria.populations.rates import Rate
from rsdp_verify.criteria.populations.signs import Signs, at, some
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.signs import extreme


def survey(A: Generator, assumptions: sp.Basic, budget: Budget) -> Outlook:
    """Without a W, only the rates at the corners are known. One variable has no others."""
    found = Outlook()
    for community in communities(A, Signs(Admissible(assumptions, budget))):
        if found.is_community is sp.false:
            found = Outlook(community.condition, rates=tuple(_at_corners(community)))
        if len(A.state) == 1:
            break
        from rsdp_verify.criteria.populations.dissipation import dissipation

        if bound := dissipation(community, budget.share(0.4)):
            return _outlook(Laws(community, bound, budget))
        if budget.spent:
            break
    return found


def _outlook(laws: Laws) -> Outlook:
    community, chart, fates = laws.community, laws.community.chart, Fates(laws)
    premise = community.condition & laws.dissipation.condition
    W = tuple(value.xreplace(chart.new) for value in laws.dissipation.W)
    W = tuple(map(cancelled, W)) if chart.new and not W[0].has(sp.log) else W
    coexist = laws.persists(INTERIOR)
    found = Outlook(community.condition, laws.dissipation.condition, W, coexist=coexist)
    if coexist is not sp.true:
        tidy = community.signs.tidy
        dies = {x: tidy(fates.dies(x)) for x in chart.factors}
        cause = (
            "the means of the growth rates cannot all be 0 inside"
            if laws.is_unbalanced(INTERIOR) is sp.true
            else "a part of the boundary attracts the path"
        )
        found = replace(
            found,
            no_measure=tidy(laws.is_empty(INTERIOR) | some(map(fates.vanishes, fates.species))),
            cause=cause,
            dies=dies,
            survives={x: tidy(fates.survives(x)) for x in dies if dies[x] is not sp.true},
            exponents={x: q for x in dies if dies[x] is sp.true and (q := _exponent(fates, x))},
        )
    rates = (
        _reported(community, x, face, fates.rate(x, face), premise & exists)
        for face in community.faces
        if _rare(community, face)
        and community.is_invariant(face)
        and (exists := laws.persists(face)) is not sp.false
        for x in _rare(community, face)
    )
    return replace(found, rates=tuple(filter(None, rates)))


def _rare(community: Community, face: Face) -> list[sp.Symbol]:
    """The absent variables. There are none to report where one is rarer than others that are absent."""
    counts = {x: len(face.intersection(ends)) for x, ends in community.chart.factors.items()}
    return [x for x, count in counts.items() if count] if max(counts.values(), default=0) == 1 else []


def _at_corners(community: Community) -> Iterator[GrowthRate]:
    for face in community.faces:
        if not community.chart.old and not community.box(face).state and community.is_invariant(face):
            for end in (end for end in community.species(INTERIOR) if end in face and end.side < 0):
                mean = sp.factor(community.A.mean([at(rho, face) for rho in community.forms[end].growth]))
                yield from filter(
                    None, [_reported(community, end.x, face, Rate(mean, mean), community.condition)]
                )


def _reported(
    community: Community, x: sp.Symbol, face: Face, rate: Rate, exists: sp.Basic
) -> GrowthRate | None:
    """`exists` says where the face has a law."""
    condition, signs = community.signs.tidy(exists & rate.valid), community.signs
    if condition is sp.false or (value := _quantity(rate, signs)) is None:
        return None
    present = tuple(y.name for y in community.chart.original.state if y not in _rare(community, face))
    return GrowthRate(x.name, present, value.given(condition))


def _quantity(rate: Rate, signs: Signs) -> Quantity | None:
    if not rate.is_known:
        return None
    if rate.lower == rate.upper:
        return Quantity.of(rate.lower)
    if rate.lower.free_symbols or rate.upper.free_symbols:
        return Quantity.of(signs.assumed.without_abs(rate.lower)).marked(Mark.LOWER)
    return Quantity.between(rate.lower, rate.upper)


def _exponent(fates: Fates, x: sp.Symbol) -> Quantity | None:
    rates = [fates.rate(x, face) for face in fates.destinations()]
    if not rates or any(
        r.valid is not sp.true or r.lower.free_symbols or r.upper.free_symbols for r in rates
    ):
        return None
    hull = Rate(extreme((r.lower for r in rates), highest=False), extreme(r.upper for r in rates))
    return _quantity(hull, fates.signs)
