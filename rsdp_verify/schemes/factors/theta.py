"""The factors m_ij(δ) of the θ-method, for the gap of U = Y − θδb(Y, i), where i is the earlier regime."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from itertools import permutations

import sympy as sp
from flint import arb, ctx, fmpq

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.exact.balls import from_fmpq, precision, to_fmpq
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import Gauge, PairFactors, Setting, State
from rsdp_verify.schemes.factors.cells import ConstantRate
from rsdp_verify.schemes.factors.cuts import Cut, CutRate, Region, Stiffness
from rsdp_verify.schemes.factors.pairs import Found, Pair, Sides, slopes_of
from rsdp_verify.schemes.factors.second_opinion import hold_rate
from rsdp_verify.schemes.solvability import one_sided_constants, step_limit

# How many times over the earlier drift may have to count, to outweigh the later noise or drift.
_MULTIPLES = tuple(map(sp.Rational, (0, 1, "3/2", 2, 3, 4, 8, 16, 64, 1024)))
_SHARP = 1e-9
# A lower u than this is not worth a search.
_STEEP = -1000


class SearchedRate:
    """Cuts bound it from above, and the forms at the points that the searches found from below."""

    def __init__(self, pair: Pair, worker: Worker) -> None:
        self._pair, self._worker, self._steps = pair, worker, set[sp.Rational]()
        self._witnesses = list(map(ConstantRate, pair.sides_near({})))
        self.bounds: CutRate | None = None

    def _search(self, method: Callable[..., Found], budget: Budget, *arguments: sp.Expr | int) -> Quantity:
        with suppress(OutOfTime):
            found = self._worker.run(
                method, self._pair, budget.share(0.7), *map(sp.S, arguments), budget=budget
            )
            self._witnesses += map(ConstantRate, found.witnesses)
            return found.value
        return UNKNOWN

    def _first_finite(
        self, weights: Callable[[sp.Rational], tuple[sp.Expr | int, ...]], least: int, budget: Budget
    ) -> tuple[fmpq, fmpq] | None:
        for multiple in _MULTIPLES[least : least + 1 if self._pair.is_explicit else None]:
            value = self._search(Pair.combination, budget.share(0.6), *weights(multiple))
            if value.upper.is_Rational:
                return to_fmpq(multiple), to_fmpq(value.upper)
            if budget.spent:
                break
        return None

    def start(
        self, top: sp.Number, size: sp.Number, beta: sp.Number, w: Stiffness | None, budget: Budget | None
    ) -> None:
        """From the bounds given: u ≤ top, v ≤ size² and p + 2u ≤ beta. With a budget it seeks the others."""
        pair, found = self._pair, (fmpq(1), to_fmpq(beta)) if beta.is_Rational else None
        if budget and not w and (own := self._first_finite(lambda k: (0, -k, 0, 1), 0, budget.share(0.4))):
            w = Stiffness(own[0], max(own[1], fmpq(0)))
        if budget and not found:
            found = self._first_finite(lambda k: (2 * k, 0, 1, 0), 1, budget.share(0.7))
        if found and not any(map(any, pair.sides.J)):
            # Here p ≥ 0, so the cut bounds u too.
            top = min(top, from_fmpq(found[1] / found[0] / 2))
        if budget and pair.gauge is not Gauge.GAP and not pair.is_explicit and top > _STEEP:
            top = min(top, self._search(Pair.combination, budget, 1, 0, 0, 0).upper)
        if not top.is_Rational:
            return
        most = to_fmpq(size) if size.is_Rational else None
        region = Region(to_fmpq(min(top, size)), most, len(pair.state) == 1)
        self.bounds = CutRate(region, w, [Cut(fmpq(0), found[1], found[0])] if found else [])

    def above(self, start: fmpq, end: fmpq | None, power: int) -> arb:
        return arb.nan() if self.bounds is None else self.bounds.above(start, end, power)

    def below(self, delta: fmpq) -> arb:
        rates = (witness.below(delta) for witness in self._witnesses)
        return reduce(arb.max, (rate for rate in rates if rate.is_finite()), -1 / arb(delta)).lower()

    def explicit_at(self, delta: sp.Expr, upper: bool) -> arb:
        """A bound on the rate, if that rises with the step."""
        step = to_fmpq(Quantity.of(delta).upper if upper else Quantity.of(delta).lower)
        return self.above(step, step, 1) if upper else self.below(step)

    def is_sharp_at(self, delta: sp.Rational) -> bool:
        with precision(128):
            upper, lower = self.above(to_fmpq(delta), to_fmpq(delta), 1), self.below(to_fmpq(delta))
            return self.bounds is None or delta in self._steps or bool(upper - lower <= _SHARP * abs(upper))

    def search_at(self, delta: sp.Rational, budget: Budget) -> None:
        self._steps.add(delta)
        rate = self._search(Pair.rate, budget, delta).upper
        if self.bounds is not None and rate.is_Rational:
            insort(self.bounds.cuts, Cut(*map(to_fmpq, (delta, rate, 1 + delta * rate))))


def tilted(regime: Regime, tilt: Sequence[sp.Expr], share: sp.Expr = sp.S.One) -> Regime:
    """With the drift share·b − 2σc."""
    pairs = zip(regime.drift, regime.diffusion, strict=True)
    drift = (share * b - sp.Add(*(2 * c * s for c, s in zip(tilt, row, strict=True))) for b, row in pairs)
    return Regime(tuple(drift), regime.diffusion, domain=regime.domain)


def couples_regimes(
    regimes: Sequence[Regime], state: State, theta: sp.Rational, gauge: Gauge, indices: State = ()
) -> bool:
    """Whether m_ij depends on j. For scalar affine regimes it is n_j/d_i, whose products telescope.

    A regime that holds one of the `indices` is a rule for many.
    """
    if not theta or (len(state) == 1 and all(as_affine(regime, state) for regime in regimes)):
        return False
    first, *others = {slopes_of(regime, state, gauge, 1 - theta) for regime in regimes}
    return bool(others) or any(e.has(*indices) for rows in first for row in rows for e in row)


class ThetaFactors(PairFactors):
    """If the step `solves_first`, the drift solved for and the noise that follows are of one regime."""

    def __init__(self, setting: Setting, theta: sp.Rational, solves_first: bool = False) -> None:
        self._setting, self._theta = setting, theta
        regimes, state = setting.regimes, setting.state
        self.are_exact = all(as_affine(regime, state) for regime in regimes)
        # For affine regimes it is the linear part that counts in every gauge.
        self._gauge = Gauge.GAP if self.are_exact else setting.gauge
        self.in_pairs = not solves_first and (
            bool(theta and setting.tilts) or couples_regimes(regimes, state, theta, self._gauge)
        )
        drifts, space = [regime.drift for regime in regimes if theta], Box.whole_space(state)
        self._kappas = one_sided_constants(drifts, space, setting.worker, setting.budget.share(0.3), True)
        for drift, (beta, _) in zip(drifts, setting.constants, strict=False):
            kappa, is_number = self._kappas[drift], not beta.is_formula and beta.condition is None
            if kappa.exact is None and is_number and beta.upper / 2 < kappa.upper:
                self._kappas[drift] = Quantity(None, kappa.lower, beta.upper / 2)
        self.solvable = step_limit(self._kappas, state, theta)
        self._above = lru_cache(4096)(lambda rate, bits, *cell: rate.above(*cell))

    def _tilt(self, j: int) -> Sequence[sp.Expr]:
        return self._setting.tilts[j] if self._setting.tilts and any(self._setting.tilts[j]) else ()

    def _box(self, j: int) -> Box:
        """An implicit equation is solved on the whole space."""
        domain = None if self._theta else self._setting.regimes[j].domain
        return domain or Box.whole_space(self._setting.state)

    def pair(self, i: int, j: int) -> Pair:
        regimes, state, theta, gauge = self._setting.regimes, self._setting.state, self._theta, self._gauge
        later = tilted(regimes[j], self._tilt(j), 1 - theta) if self._tilt(j) else regimes[j]
        J, S = slopes_of(later, state, gauge, sp.S.One if self._tilt(j) else 1 - theta)
        unit = tuple(tuple(sp.S.One if x == y else sp.S.Zero for y in state) for x in state)
        Z = unit if gauge is Gauge.GAP else tuple((x,) for x in state)
        radius = self._setting.radius
        ball = () if radius is None else (radius**2 - sum(x**2 for x in state),)
        sides = Sides(Z, slopes_of(regimes[i], state, gauge, theta)[0], J, S)
        return Pair(sides, state, gauge, (*self._box(j).constraints, *ball))

    @cached_property
    def _rates(self) -> dict[tuple[int, int], ConstantRate | SearchedRate]:
        """Those of the (i, i) come first, in order."""
        count, budget = len(self._setting.regimes), self._setting.budget
        others = permutations(range(count), 2) if self.in_pairs else ()
        pairs = {place: self.pair(*place) for place in (*((i, i) for i in range(count)), *others)}
        places = {pair: place for place, pair in reversed(pairs.items())}
        rates: dict[Pair, ConstantRate | SearchedRate] = {}
        for done, (pair, place) in enumerate(places.items()):
            if all(entry.is_number for entry in pair.sides.entries):
                rates[pair] = ConstantRate(pair.sides)
            else:
                rates[pair] = rate = SearchedRate(pair, self._setting.worker)
                # A ball serves one step, for which the search there is enough.
                turn = None if self._setting.radius else budget.share(0.5 / (len(places) - done))
                rate.start(*self._known(*place), turn)
        return {place: rates[pair] for place, pair in pairs.items()}

    def _known(self, i: int, j: int) -> tuple[sp.Number, sp.Number, sp.Number, Stiffness | None]:
        """What the constants of the two regimes say about u, √v, p + 2u and w."""
        theta, regimes = self._theta, self._setting.regimes
        (beta, ell), later_ell = self._setting.constants[i], self._setting.constants[j][1].upper
        top = size = sp.S.Zero
        if theta:
            top, size = theta * self._kappas[regimes[i].drift].upper, theta * ell.upper
        if self._tilt(j):
            return top, size, sp.oo, None
        w = None
        if theta == 1 or (theta and regimes[i].drift == regimes[j].drift):
            w = Stiffness(to_fmpq((1 / theta - 1) ** 2), fmpq(0), is_exact=True)
        elif later_ell.is_Rational:
            w = Stiffness(fmpq(0), to_fmpq(((1 - theta) * later_ell) ** 2))
        return top, size, beta.upper if i == j and self._gauge is Gauge.GAP else sp.oo, w

    def above(self, i: int, j: int, start: sp.Rational, end: sp.Number, power: int) -> arb:
        rate = self._rates[i, j if self.in_pairs else i]
        return self._above(rate, ctx.prec, to_fmpq(start), None if end is sp.oo else to_fmpq(end), power)

    def below(self, i: int, j: int, delta: sp.Rational) -> arb:
        return self._rates[i, j if self.in_pairs else i].below(to_fmpq(delta))

    def confirm(self, delta: sp.Rational) -> None:
        regimes, state, radius = self._setting.regimes, self._setting.state, self._setting.radius
        side = radius and Quantity.of(radius / sp.sqrt(len(state)), 12).lower
        for rate, (i, j) in {rate: place for place, rate in self._rates.items()}.items():
            if isinstance(rate, SearchedRate) and self._gauge is not Gauge.FAR:
                box = Box(state, ((-side, side),) * len(state)) if side else self._box(j)
                claim = self._theta, delta, self.above(i, j, delta, delta, 1)
                hold_rate(regimes[i], regimes[j], box, *claim, self._gauge is Gauge.ORIGIN, self._tilt(j))

    def evidence(self) -> dict[int, dict[sp.Rational, sp.Number]]:
        return {
            i: {from_fmpq(cut.step): from_fmpq(cut.level) for cut in rate.bounds.cuts}
            for (i, _), rate in self._rates.items()
            if isinstance(rate, SearchedRate) and rate.bounds and not self._theta
        }

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        if self.solvable.compare(delta) != 1:
            return False
        rates = (rate for rate in dict.fromkeys(self._rates.values()) if isinstance(rate, SearchedRate))
        wanted = [rate for rate in rates if not rate.is_sharp_at(delta)]
        for done, rate in enumerate(wanted):
            rate.search_at(delta, budget.share(1 / (len(wanted) - done)))
        self._above.cache_clear()
        return bool(wanted)
