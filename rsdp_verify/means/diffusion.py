"""π(f) for the diffusion: exact if possible, else infinite if that is proved, and else enclosed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from rsdp_verify.analysis import analyse
from rsdp_verify.bounds.generator import ByRegime
from rsdp_verify.bounds.interior import joint_span
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.recurrence.inequality import named
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.budget import OUT_OF_TIME, Budget, Watch
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.enclose.intervals import end_number
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, INFINITE, UNKNOWN, Quantity
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.means.balances import exact_mean, orthant_bounds
from rsdp_verify.means.heavy_tails import absorbing_parts, heavy_sizes, magnitude, outgrows
from rsdp_verify.means.observable import Observable
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.closure.coefficients import degree_of
from rsdp_verify.schemes.closure.stationary import MOST_UNKNOWNS, ClosedMoments

_HIGHEST_TESTED_ORDER = 12
_ENOUGH_ON_AN_ORTHANT = sp.Rational(1, 200)
_ENCLOSED = say("bounded from both sides through Poisson's equation")
_CLOSED = say("the moment equations close, and the moment is proved finite")


@dataclass(frozen=True)
class Value:
    """A mean with the way it was found, or None with the reason. `shares` are E[f; Λ = i], where known."""

    quantity: Quantity | None
    reason: str
    shares: tuple[Quantity | None, ...] = ()
    evidence: dict[str, Any] = field(default_factory=dict)


def closed_value(moments: ClosedMoments, o: Observable) -> Value | None:
    """The solution of the moment equations. The caller shows that it is finite."""
    p = o.polynomial
    if p is None or moments.closure.unknowns(degree_of(p)) > MOST_UNKNOWNS:
        return None
    found = moments.solved(lambda equations: [equations.mean(p), *equations.shares(p)])
    return None if found is None else Value(found[0], _CLOSED, tuple(found[1:]))


def infinite_value(
    o: Observable, order: sp.Expr, budget: Budget, may_be_confined: bool = False
) -> Value | None:
    """Given that E|x|^order is infinite. An ergodic diffusion `may_be_confined` to part of the line."""
    f, sizes = standard(o.f), heavy_sizes(o.domain.state, o.affine, order)
    reason = say("the moments of the state are infinite from the order {} on", f"{float(order):.7g}")
    parts = list(absorbing_parts(o.generator)) if may_be_confined else []
    for box in (o.domain, *parts):
        for side in (1, -1):
            if outgrows(side * f, sizes, box, budget) and (
                box is o.domain or _holds(o, ERGODIC, budget).is_proved
            ):
                return Value(INFINITE if side > 0 else -INFINITE, reason)
    if outgrows(magnitude(f), sizes, o.domain, budget):
        return Value(None, say("it is not integrable: $E|f| = ∞$, since {}", reason))
    return None


def moment_limit(model: Model, budget: Budget) -> tuple[sp.Expr, sp.Expr]:
    """The moments of |x| are finite below the first order, and infinite from the second on."""
    found = analyse(model, criteria=["gap_exponent"], timeout=budget.timeout)
    if (limit := found.moment_limit) is None or limit.mark.is_bound:
        return sp.S.Zero, sp.oo
    is_heavy = found.heavy_tails is not None and found.heavy_tails.is_proved
    return limit.lower, limit.upper if is_heavy else sp.oo


def _holds(o: Observable, conclusion: str, budget: Budget) -> Verdict:
    return verdict_and_necessary(o.model, conclusion, None, None, DEFAULT_DIGITS, budget)[0]


class Diffusion:
    """Every value holds for each invariant measure, of which there is proved to be at least one."""

    def __init__(self, observable: Observable, budget: Budget) -> None:
        self.o, self.model, self.budget = observable, observable.model, budget
        self._regimes = range(len(self.model.regimes))

    def values(self) -> Iterator[Value]:
        """Ever better ones."""
        watch = Watch(self.budget)
        if self.model.is_countable:
            yield Value(None, "means are computed only for finitely many regimes")
        elif not self.o.is_defined(self.budget.share(0.3)):
            yield Value(None, "the expression is not shown to be defined on the whole domain")
        elif (closed := self._closed()) is not None:
            yield closed
        elif self._exists.proved_when is sp.false:
            cause = (
                "there is no invariant measure"
                if self._exists.is_refuted
                else "no invariant measure is proved"
            )
            yield Value(None, say("{} ({})", cause, OUT_OF_TIME if watch.ran_out else self._exists.reason))
        else:
            yield from self._not_closed(watch)

    def _not_closed(self, watch: Watch) -> Iterator[Value]:
        found = None
        try:
            if not self.o.has_massless_jumps(self.budget.share(0.2)):
                yield Value(None, "it jumps where the invariant measure may have mass")
                return
            infinite = self._infinite()
            for found in [infinite] if infinite else self._solved((self.o.f,) * len(self._regimes)):
                yield found
        except OutOfReach as reason:
            yield found or Value(None, reason.args[0] if reason.args else "no method covers it")
        else:
            yield found or Value(None, self._obstacle(watch))

    def _obstacle(self, watch: Watch) -> str:
        if self.model.free_symbols:
            return "no formula was found for it; give each parameter a value"
        return say("it is not shown to be integrable{}", say(" ({})", OUT_OF_TIME) if watch.ran_out else "")

    @cached_property
    def _exists(self) -> Verdict:
        return _holds(self.o, INVARIANT_MEASURE, self.budget.share(0.9))

    @cached_property
    def _moments(self) -> ClosedMoments | None:
        closure, others = self.o.closure, list((self.o.polynomial or {}).values())
        return None if closure is None else ClosedMoments(closure, others=others)

    @cached_property
    def _moment_limit(self) -> tuple[sp.Expr, sp.Expr]:
        is_known = self.o.closure and self.o.domain == self.model.domain and not self.model.free_symbols
        return moment_limit(self.model, self.budget.share(0.3)) if is_known else (sp.S.Zero, sp.oo)

    def _closed(self) -> Value | None:
        if self._moments is None or self.o.polynomial is None:
            return None
        finite = self._moments.finite_when(order := degree_of(self.o.polynomial))
        exists = finite if self.o.affine and order and finite is not sp.false else self._exists.proved_when
        if finite is sp.false and exists is not sp.false and order < self._moment_limit[0]:
            finite = sp.true
        if sp.false in (finite, exists) or (found := closed_value(self._moments, self.o)) is None:
            return None
        return self._provided(found, finite & exists)

    def _provided(self, found: Value, condition: sp.Basic) -> Value | None:
        if not self.model.free_symbols:
            return found
        admissible = Admissible(self.model.assumptions, self.budget)
        condition &= well_posed(self.model, admissible).proved_when
        if (condition := admissible.classify(condition).proved_when) is sp.false:
            return None
        quantity, *shares = (q and q.given(condition) for q in (found.quantity, *found.shares))
        return replace(found, quantity=quantity, shares=tuple(shares))

    def _infinite(self) -> Value | None:
        if self._moments is None or self.model.free_symbols:
            return None
        highest = _HIGHEST_TESTED_ORDER if self.o.polynomial is None else degree_of(self.o.polynomial)
        limit = self._moment_limit[1]
        order = limit if limit.is_infinite or limit.q < 1000 else sp.Rational(round_up(limit, 6))
        if order is sp.oo or order > highest:
            order = min(order, sp.S(self._moments.infinite_from(highest) or sp.oo))
        return None if order is sp.oo else infinite_value(self.o, order, self.budget.share(0.4), True)

    def _solved(self, f: ByRegime, absolute: float = 0.0) -> Iterator[Value]:
        """By Poisson's equation."""
        f, A = tuple(map(standard, f)), self.o.generator
        if (exact := exact_mean(A, f, self.budget.share(0.25))) is not None:
            h = joined(say("${} = {}$", *pair) for pair in named("h", exact.h).items())
            found = Value(Quantity.of(exact.mean), say("$f + 𝒜h$ is constant for {}", h), (), {"h": exact.h})
            is_defined = sp.And(*(sp.Ne(d, 0) for d in exact.denominators if d.free_symbols))
            yield from filter(None, [self._provided(found, is_defined & self._exists.proved_when)])
        elif not self.model.free_symbols:
            yield from self._enclosed(f, absolute)

    def _enclosed(self, f: ByRegime, absolute: float) -> Iterator[Value]:
        from rsdp_verify.bounds.poisson.means import improving_bounds

        known, bounds = UNKNOWN, None
        for known in orthant_bounds(self.o.generator, f, self.budget.share(0.8)):
            yield Value(known, _ENCLOSED)
            if known.is_within(_ENOUGH_ON_AN_ORTHANT):
                return
        least, most = map(end_number, joint_span(f, self.o.domain))
        least, most = max(least, known.lower), min(most, known.upper)
        for hint in self._lyapunov_functions():
            for bounds in improving_bounds(self.o.generator, f, self.budget, None, absolute, hint):
                both = Quantity.between(max(bounds.lower, least), min(bounds.upper, most))
                if both.is_bounded:
                    yield Value(both, _ENCLOSED, evidence={"bounds": bounds})
            if bounds is not None:
                return

    def _lyapunov_functions(self) -> Iterator[ByRegime | None]:
        from rsdp_verify.criteria.recurrence.functions.inwards import returning

        yield None
        if len(self.o.domain) > 1:
            stated = tuple(regime.lyapunov for regime in self.model.regimes)
            if None not in stated and self.o.domain == self.model.domain:
                yield stated
            yield from (part.V for part in returning(self.o.generator, self.budget.share(0.4)))

    def by_regime(self, whole: Value) -> Iterator[Value]:
        """With ever more of its shares. The last is what the others leave."""
        total, shares = whole.quantity, list[Quantity | None]([None] * len(self._regimes))
        if whole.shares or total is None or not (total.is_formula or total.is_bounded):
            return
        width = 0.0 if total.is_formula else float(total.upper - total.lower) / 2
        for i in self._regimes[:-1]:
            with suppress(OutOfReach):
                for part in self._solved(tuple(self.o.f * int(i == j) for j in self._regimes), width):
                    shares[i] = part.quantity
                    yield replace(whole, shares=tuple(shares))
        if None not in shares[:-1]:
            yield replace(whole, shares=(*shares[:-1], difference(total, *filter(None, shares))))


def proved_values(observable: Observable, budget: Budget) -> Iterator[Value]:
    """For a worker process."""
    return Diffusion(observable, budget).values()


def difference(whole: Quantity, *parts: Quantity) -> Quantity:
    terms = [whole, *(-part for part in parts)]
    if all(term.exact is not None for term in terms):
        return Quantity.of(sp.factor(sp.Add(*(term.exact for term in terms)))).following(*terms)
    lower, upper = sp.Add(*(term.lower for term in terms)), sp.Add(*(term.upper for term in terms))
    return Quantity.between(lower, upper).following(*terms)
