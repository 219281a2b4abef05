"""A function W that keeps the community from growing without bound.

It is proper except at the closed ends, and has 𝒜W ≤ C − εφ. The function φ is proper too, and is at least a
multiple of |f| and |g|² for each closed end, and of ΓW/W.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, permutations

import sympy as sp

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.bounds.generator import ByRegime, dot
from rsdp_verify.bounds.poisson.identities import terms
from rsdp_verify.criteria.populations.charts import Chart
from rsdp_verify.criteria.populations.faces import Community
from rsdp_verify.criteria.populations.signs import every
from rsdp_verify.criteria.recurrence.functions.proper import unbounded_coordinates
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.monomials.coefficients import Demand, suggestions
from rsdp_verify.exact.suprema.monomials.conditions import Decay

Weights = tuple[tuple[sp.Expr, ...], ...]
"""For each regime, one for each size of the chart."""

_SLOW = sp.Rational(1, 8)
_BARRIER = sp.Rational(1, 10**6)
_TYPICAL = sp.Rational(9, 8)


@dataclass(frozen=True)
class Dissipation:
    """All is in the chart's variables, and holds under `condition`."""

    W: ByRegime
    total: ByRegime
    """1 plus the weighted sum of the sizes."""
    power: int
    """W is at least a multiple of this power of the total."""
    falls: tuple[Decay, ...]
    condition: sp.Basic


def dissipation(community: Community, budget: Budget) -> Dissipation | None:
    """W is a power of a weighted total. For noise that is faster than linear, it is a sum of roots."""
    chart, signs, best = community.chart, community.signs, None
    weightings: list[Weights] = []
    for power in (1, 2, 3, 0):
        for weights in weightings[: None if power else 1] or _weightings(chart, budget.share(0.5)):
            weightings += [weights] * (power == 1)
            found = _checked(community, weights, power, budget)
            if found.condition is sp.true:
                return found
            if found.condition is not sp.false and (
                best is None or signs.assumed.always(found.condition, given=best.condition)
            ):
                best = found
        if best or budget.spent:
            break
    return best


def _checked(community: Community, weights: Weights, power: int, budget: Budget) -> Dissipation:
    chart, A, signs = community.chart, community.A, community.signs
    sizes, box = [chart.pulled(size) for size in chart.sizes], dict(A.domain.items())
    total, plain = tuple(1 + dot(row, sizes) for row in weights), multiplied_out(sp.Add(1, *sizes))
    open_ends = [end for end in ends_of(A.domain) if end.is_finite and end not in community.forms]
    barrier = sp.Add(*(sp.log(1 + end.distance) - sp.log(end.distance) for end in open_ends))
    roots = [sp.sqrt(1 + size) for size in sizes]
    W = tuple((N**power if power else sp.Add(1, *roots)) + _BARRIER * barrier for N in total)

    def costs(i: int) -> Iterator[sp.Expr]:
        yield from ((1 + u**2) ** (_SLOW / 2) for u in unbounded_coordinates(A.domain))
        yield from (end.size**_SLOW for end in open_ends)
        yield from (h[i] for form in community.forms.values() for h in (form.f, form.variance))
        # Together these are at least a multiple of ΓW/W, with its jumps.
        yield A.variation(i, barrier)
        if power:
            yield from (A.variation(i, total[i]) * plain ** (power - 2), plain**power * int(len(set(W)) > 1))
        else:
            yield from (A.variation(i, root) / root for root in roots)

    falls: list[Decay] = []

    def conditions() -> Iterator[sp.Basic]:
        yield from (signs.above_zero(weight) for row in weights for weight in row)
        for i in A.regimes:
            falls.append(Decay.of(A.within(i, W[i]) + A.jumps(i, W), box, budget))
            for condition in chain([falls[i].condition], map(falls[i].outweighs, costs(i))):
                yield from map(signs.tidy, sp.And.make_args(condition))

    condition = every(conditions())
    return Dissipation(W, total, power, tuple(falls), condition)


def _weightings(chart: Chart, budget: Budget) -> Iterator[Weights]:
    """Suggestions: equal weights, those of a food chain, and those of a convex program."""
    count, seen = len(chart.original.regimes), set[Weights]()
    guesses = (((sp.S.One,) * len(chart.sizes),) * count, (_down_the_chain(chart),) * count)
    for weights in chain(guesses, _programmed(chart, budget) if chart.sizes else ()):
        if weights not in seen:
            seen.add(weights)
            yield weights


def _typical(f: sp.Expr, chart: Chart) -> sp.Expr:
    return f.xreplace(dict.fromkeys(f.free_symbols - set(chart.original.state), _TYPICAL))


def _down_the_chain(chart: Chart) -> tuple[sp.Expr, ...]:
    """Where one size gains by a term that another loses, its weight is so small that the total loses."""
    A, places = chart.original, range(len(chart.sizes))
    ratios = {pair: set[sp.Expr]() for pair in permutations(places, 2)}
    for i in A.regimes:
        drifts = [terms(A.within(i, size), A.state) for size in chart.sizes]
        for (k, j), found in ratios.items():
            flows = (
                (gain, -drifts[j].get(shape, sp.S.Zero)) for shape, gain in drifts[k].items() if shape != 1
            )
            found.update(a / b for a, b in flows if sign(_typical(a, chart)) == sign(_typical(b, chart)) == 1)
    inverses = [sp.S.One] * len(places)
    for _ in places[1:]:
        inverses = [
            sp.S.One + sum(2 * r * inverses[j] for j in places for r in ratios.get((k, j), ()))
            for k in places
        ]
    return tuple(sp.cancel(1 / inverse) for inverse in inverses)


def _programmed(chart: Chart, budget: Budget) -> Iterator[Weights]:
    """First the same weights in all regimes, and then their own."""
    A, count = chart.original, len(chart.sizes)
    box = {x: (_typical(low, chart), _typical(high, chart)) for x, (low, high) in A.domain.items()}
    for parts in dict.fromkeys([(tuple(A.regimes),), tuple((i,) for i in A.regimes)]):
        basis = [[size * int(i in part) for i in A.regimes] for part in parts for size in chart.sizes]
        rows = {(sp.Add(*chart.sizes), *drifts) for drifts in zip(*map(A, basis), strict=True)}
        with suppress(OutOfReach):
            demands = [Demand([_typical(f, chart) for f in row], box) for row in sp.ordered(rows)]
            for _, *found in islice(suggestions(demands, range(len(basis) + 1), box, budget), 3):
                yield tuple(
                    tuple(found[k * count : (k + 1) * count]) for k, part in enumerate(parts) for _ in part
                )
