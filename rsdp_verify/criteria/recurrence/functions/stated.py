"""The Lyapunov function that a model states. Nothing about it is taken on trust."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice, product
from math import inf
from random import Random

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.interior import point_inside
from rsdp_verify.bounds.limsup import Neighbourhood
from rsdp_verify.bounds.nonlinear.point_text import coordinates
from rsdp_verify.bounds.nonlinear.regularity import regularity
from rsdp_verify.criteria.criterion import in_every_regime
from rsdp_verify.criteria.recurrence.functions.averaging import steady
from rsdp_verify.criteria.recurrence.functions.inwards import DECAYS, GROWTHS, everywhere, falling_far_out
from rsdp_verify.criteria.recurrence.functions.proper import is_proper
from rsdp_verify.criteria.recurrence.inequality import Inequality, point_text, readable
from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, standard, substitute
from rsdp_verify.exact.enclose.points import approach, ball_at
from rsdp_verify.exact.evaluation import OutOfReach, Point, value_at
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import is_analytic_along
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.inequalities import decide
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.domain import Box
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime

MOST_PATHS = 150
_FAR_OUT = sp.Integer(2) ** 30
_RATES = (sp.S.One, sp.Rational(1, 100), sp.Rational(1, 10**6))


@dataclass(frozen=True)
class Examination:
    """`inequality` is the strongest that was proved, even if V does not fall."""

    is_smooth: Verdict
    is_proper: Verdict
    falls: Verdict
    inequality: Inequality | None = None


def is_smooth(A: Generator, V: Sequence[sp.Expr], budget: Budget) -> Verdict:
    """V and its gradient are locally Lipschitz, which is enough for Itô's formula as an inequality."""

    def verdict(value: sp.Expr) -> Verdict:
        found = _regularity([value], A.domain, say("$V$"), budget)
        return (
            _regularity(A.gradient(standard(value)), A.domain, say("$∇V$"), budget)
            if found.is_proved
            else found
        )

    verdicts = {value: verdict(value) for value in set(V)}
    return in_every_regime(verdicts[value] for value in V)


def _regularity(entries: Sequence[sp.Expr], domain: Box, name: str, budget: Budget) -> Verdict:
    found = regularity(Regime(tuple(map(readable, entries)), ()), domain, Goal(budget.share(0.5))).verdict
    if found.is_refuted and found.witness:
        point = found.witness["x"]
        place = point_text(dict(zip(domain.state, point if len(domain) > 1 else [point], strict=True)))
        return Verdict.refuted(say("{} is undefined or not Lipschitz at {}", name, place), found.witness)
    doubt = say("{} is not shown to be defined and locally Lipschitz", name)
    return Verdict.proved() if found.is_proved else Verdict.undecided(doubt)


def examine(model: Model, budget: Budget) -> Examination:
    A, stated = Generator.of(model), [regime.lyapunov for regime in model.regimes]
    smooth = is_smooth(A, stated, budget.share(0.3))
    if not smooth.is_proved:
        unknown = Verdict.undecided(say("it needs a smooth $V$"))
        return Examination(smooth, unknown, unknown)
    V = tuple(map(standard, stated))
    proper = {value: _properness(value, A.domain, budget.share(0.3)) for value in set(V)}
    refutations = (_refutation(f, A.domain, i, budget.share(0.2)) for i, f in enumerate(A(V), start=1))
    falls = next((verdict for verdict in refutations if verdict is not None), None)
    found = None if falls is not None else _strongest(A, V, budget.share(0.8))
    if falls is None:
        falls = Verdict.proved(found.text()) if found else Verdict.undecided("no bound was found")
    found = found or everywhere(A, V, GROWTHS, budget)
    return Examination(smooth, in_every_regime(proper[value] for value in V), falls, found)


def _strongest(A: Generator, V: ByRegime, budget: Budget) -> Inequality | None:
    if len(A.state) > 1:
        found = everywhere(A, V, DECAYS, budget, thorough=False)
        found = found or next(filter(None, (falling_far_out(A, V, rate, budget) for rate in _RATES)), None)
        if found:
            return found
    return everywhere(A, V, DECAYS, budget.share(0.5)) or steady(
        A, V, Neighbourhood.all_around(A.domain, budget)
    )


def _properness(V: sp.Expr, domain: Box, budget: Budget) -> Verdict:
    for path, value in _limits(V, domain, budget.share(0.3)):
        if value is not sp.oo:
            return Verdict.refuted(say("$V$ tends to {} along {}", value, _path_text(path)), _witness(path))
    return Verdict.proved() if is_proper(V, domain, budget) else Verdict.undecided("it is not shown")


def _refutation(drift: sp.Expr, domain: Box, regime: int, budget: Budget) -> Verdict | None:
    """A path to the boundary along which the drift has a limit of at least 0, and a point on it."""
    for path, value in _limits(drift, domain, budget):
        if sign(value) in (0, 1):
            reason = say("in regime {}, $𝒜V$ tends to {} along {}", regime, value, _path_text(path))
            point = _positive_point(drift, path, domain)
            if point is None:
                return Verdict.refuted(reason, _witness(path) | {"regime": regime})
            there = say("{}; it is {} at {}", reason, value_at(drift, point), point_text(point))
            return Verdict.refuted(there, _witness(point) | {"regime": regime})
    return None


def _limits(f: sp.Expr, domain: Box, budget: Budget) -> Iterator[tuple[Point, sp.Expr]]:
    """Along paths on which each variable rests or runs to an end, the simplest first."""
    ends, found = ends_of(domain), []
    for t in (0, Fraction(7, 5), Fraction(-7, 5)):
        rest = point_inside(domain, [t] * len(domain))
        found += [rest | {end.x: end.where(FAR)} for end in ends]
    found += [_highest_path(f, end, domain) for end in ends if len(domain) > 1]
    moves = ([rest[x], *(end.where(FAR) for end in ends if end.x == x)] for x in domain.state)
    found += [dict(zip(domain.state, path, strict=True)) for path in islice(product(*moves), 1, MOST_PATHS)]
    for path in map(dict, dict.fromkeys(tuple(path.items()) for path in found)):
        with suppress(OutOfReach):
            if (
                not budget.spent
                and is_analytic_along([f], path)
                and (value := limit(substitute(f, path))) is not None
            ):
                yield path, value


def _highest_path(f: sp.Expr, end: End, domain: Box) -> dict[sp.Symbol, sp.Expr]:
    """To that end, with the other variables at rest where f seems to be largest."""

    def height(rest: dict[sp.Symbol, sp.Expr]) -> float:
        value = ball_at(f, rest | {end.x: end.where(_FAR_OUT)})
        return float(value) if value.is_finite() else -inf

    random = Random(0)
    rests = (point_inside(domain, [Fraction(random.randint(-32, 32), 4) for _ in domain]) for _ in range(40))
    return max(rests, key=height) | {end.x: end.where(FAR)}


def _positive_point(f: sp.Expr, path: Point, domain: Box) -> Point | None:
    for point, _ in islice(approach(path, domain.state), 60):
        with suppress(OutOfReach):
            is_inside = domain.contains([point[x] for x in domain.state])
            if is_inside and is_analytic_along([f], point) and sign(value_at(f, point)) == 1:
                return point
    return None


def _path_text(path: Point) -> str:
    return say("{} as $r → ∞$", point_text(path))


def _witness(point: Point) -> dict[str, object]:
    return {"x": coordinates(point, tuple(point))}


def holds_everywhere(
    model: Model, V: Sequence[sp.Expr], bounds: Sequence[sp.Expr], budget: Budget
) -> Verdict:
    """Whether 𝒜V is at most the regime's bound on the whole domain. The coefficients must be continuous."""
    A, verdicts = Generator.of(model), []
    for regular in (
        is_smooth(A, V, budget.share(0.3)),
        _regularity(bounds, A.domain, "the bound", budget.share(0.3)),
    ):
        if not regular.is_proved:
            return Verdict.undecided(regular.reason)
    for i, (drift, bound) in enumerate(zip(A(tuple(map(standard, V))), bounds, strict=True)):
        excess = drift - standard(bound)
        verdict = decide(excess, dict(A.domain.items()), 0, budget.share(1 / (len(bounds) - i)))
        if verdict.is_refuted:
            path = {
                x: (verdict.witness or {}).get(str(x), rest)
                for x, rest in point_inside(A.domain, [0] * model.dimension).items()
            }
            if point := _positive_point(excess, path, A.domain):
                reason = say("$𝒜V$ exceeds it by {} at {}", value_at(excess, point), point_text(point))
                verdict = Verdict.refuted(reason, _witness(point) | {"regime": i + 1})
        verdicts.append(verdict)
    return in_every_regime(verdicts, "it holds on the whole domain")
