"""Bounds on the growth rate of log|gap| in a nonlinear regime, from the convex hull of its Jacobians.

The rate has the concave term −|t|²/2 or −|t|², where t_k = ⟨u, S_k u⟩ for the direction u. A tangent at t = c
replaces it by a linear one. What is left is convex in the Jacobians, so their supremum serves for all pairs.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import sympy as sp
from flint import arb

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.derive import regime_bounds
from rsdp_verify.bounds.quotients import Difference, dot
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.bounds.second_opinion import Sample
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.exponents.mean_logarithm import Patch
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.formula import evaluate
from rsdp_verify.exact.quantity import Mark, Quantity, joint_mark
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.suprema.enclosure import Contradiction, Goal
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime

Tilt = tuple[sp.Expr, ...]
MOST_STRIPS, END_DIGITS = 48, 12
_VALUE = sp.Dummy()


@dataclass(frozen=True)
class PairRate:
    """log|gap| drifts at `rate` at most. `tilt` is the c, with one number for each noise."""

    tilt: Tilt
    rate: Quantity

    @property
    def cost(self) -> sp.Expr:
        return _square(self.tilt)


def _square(tilt: Tilt) -> sp.Expr:
    return sp.Add(*(value**2 for value in tilt))


def _scalar_slopes(regime: Regime, c: Constants) -> Tilt | None:
    """The s_k, if column k of the noise is s_k·x plus a constant."""
    noise = as_affine(Regime((sp.S.Zero,) * c.model.dimension, regime.diffusion), c.model.state)
    if noise is None or any(any(B - B[0, 0] * B**0) for B in noise.B):
        return None
    return tuple(B[0, 0] for B in noise.B)


def _shifted(beta: Quantity, shift: sp.Expr, digits: int) -> Quantity:
    """β/2 + shift, as a bound from above."""
    mark = joint_mark([beta.mark, Mark.UPPER])
    if beta.exact is None and not beta.is_bounded and beta.upper.is_finite:
        beta = Quantity.of(beta.upper)
    return evaluate(_VALUE / 2 + shift, {_VALUE: beta}, digits).marked(mark)


def has_additive_noise(c: Constants) -> bool:
    return not any(entry.has(*c.model.state) for r in c.model.regimes for row in r.diffusion for entry in row)


@once
def plain_rates(c: Constants) -> list[PairRate]:
    """Those that need no search. With β alone c is 0, and for the noise s·x the best c is s."""
    found = []
    for regime, beta in zip(c.model.regimes, c.beta, strict=True):
        tilt = _scalar_slopes(regime, c) or (sp.S.Zero,) * len(regime.diffusion[0])
        found.append(PairRate(tilt, _shifted(beta, -_square(tilt), c.digits)))
    return found


@once
def best_rates(c: Constants) -> list[PairRate]:
    """The coefficients must be locally Lipschitz. Raises `Undecided` if sampled slopes leave no hope."""
    rates, regimes = list(plain_rates(c)), c.model.regimes
    varying = [i for i, regime in enumerate(regimes) if _scalar_slopes(regime, c) is None]
    if c.request.is_free or not varying:
        return rates
    from rsdp_verify.criteria.exponents.tilt_search import suggested_tilt

    guesses = {i: suggested_tilt(regimes[i], c.model.domain, c.bounds[i].witnesses) for i in varying}
    levels = (guesses[i][1] if i in guesses else float(rate.rate.upper) for i, rate in enumerate(rates))
    if not sum(float(mu) * level for mu, level in zip(c.stationary, levels, strict=True)) < 0:
        raise Undecided("at the slopes that were sampled, the mean rate is not negative")
    tilts = {i: tilt for i, (tilt, _) in guesses.items() if any(tilt)}
    for done, (i, tilt) in enumerate(tilts.items()):
        budget = c.budget.share(1 / (len(tilts) - done))
        if c.model.dimension == 1:
            top = _extremes(c, regimes[i], [(sp.S.One, *(-value for value in tilt))], budget)[0]
            rate = Quantity.of(top + _square(tilt) / 2).marked(Mark.UPPER)
        else:
            rate = _shifted(tilted(c, regimes[i], tilt, budget)[1].beta, _square(tilt), c.digits)
        rates[i] = PairRate(tilt, rate) if rate.upper < rates[i].rate.upper else rates[i]
    return rates


def tilted(c: Constants, regime: Regime, tilt: Tilt, budget: Budget) -> tuple[Regime, RegimeBounds]:
    """The regime with the drift b − 2σc, and its constants."""
    known, model = _tilted_regimes(c), c.model
    if not any(tilt):
        return regime, c.bounds[model.regimes.index(regime)]
    if (regime, tilt) not in known:
        drift = (
            b - sp.Add(*(2 * value * entry for value, entry in zip(tilt, row, strict=True)))
            for b, row in zip(regime.drift, regime.diffusion, strict=True)
        )
        own = Regime(tuple(drift), regime.diffusion, domain=regime.domain)
        (bounds,) = regime_bounds([own], model.state, model.domain, model.assumptions, None, c.digits, budget)
        if bounds.fault:
            raise Contradiction(bounds.fault)
        known[regime, tilt] = own, bounds
    return known[regime, tilt]


@once
def _tilted_regimes(c: Constants) -> dict[tuple[Regime, Tilt], tuple[Regime, RegimeBounds]]:
    return {}


@once
def hulls(c: Constants) -> list[list[Patch]]:
    """In one dimension: for each regime, patches that hold all its difference quotients (a, |s|²).

    The slope a may be unbounded below. Raises `Undecided` unless the other ends are finite.
    """
    rates, found = best_rates(c), []
    margin = -c.average([each.rate for each in rates]).upper
    for i, (regime, own) in enumerate(zip(c.model.regimes, rates, strict=True)):
        budget = c.budget.share(0.6 / (len(rates) - i))
        box = _box(c, regime, own.tilt, budget)
        if sp.oo in (box.high, box.most):
            raise Undecided(say("in regime {}, no bound on the slopes of $b$ and $σ$ was found", i + 1))
        found.append(_strips(box, own, margin))
    return found


def _box(c: Constants, regime: Regime, tilt: Tilt, budget: Budget) -> Patch:
    flat, one = (sp.S.Zero,) * len(tilt), sp.S.One
    if affine := as_affine(regime, c.model.state):
        return Patch.point(affine.A[0, 0], affine.noise_gram[0, 0])
    if (slopes := _scalar_slopes(regime, c)) is not None:
        low, high = _extremes(c, regime, [(-one, *flat), (one, *flat)], budget)
        return Patch(-low, high, _square(slopes), _square(slopes))
    along = (sp.S.Zero, *(-value for value in tilt))
    low, high, against, most = _extremes(c, regime, [(-one, *flat), (one, *flat), along, None], budget)
    return Patch(-low, high, against**2 / _square(tilt) if against < 0 else sp.S.Zero, most)


def _strips(box: Patch, own: PairRate, margin: sp.Number) -> list[Patch]:
    """The box, cut by a ≤ rate − |c|²/2 + |c||s|. The steps of the cut cost a small share of the margin."""
    if not any(own.tilt) or box.least == box.most or not own.rate.is_bounded:
        return [box]
    slope, top = _above(sp.sqrt(own.cost)), _above(own.rate.upper - own.cost / 2)
    first, last = -_above(-sp.sqrt(box.least)), min(_above(sp.sqrt(box.most)), (box.high - top) / slope)
    if last <= first:
        return [box]
    count = min(int(12 * slope * (last - first) / margin) + 1, MOST_STRIPS) if margin > 0 else MOST_STRIPS
    edges = [first + (last - first) * k / count for k in range(count + 1)]
    strips = [box._replace(high=top + slope * b, least=a**2, most=b**2) for a, b in pairwise(edges)]
    rest = [box._replace(least=last**2)] * bool(last**2 < box.most)
    return [strip for strip in strips if strip.high >= box.low] + rest


def _above(value: sp.Expr) -> sp.Number:
    """A short rational that is at least the value."""
    end = Quantity.of(value).upper
    return sp.Rational(round_up(end, END_DIGITS)) if end.is_Rational else end if end is -sp.oo else sp.oo


Weights = Sequence[sp.Expr] | None


def _extremes(c: Constants, regime: Regime, wanted: Sequence[Weights], budget: Budget) -> list[sp.Number]:
    """In one dimension, bounds on the slopes of these combinations of b and σ. None stands for |σ′|²."""
    found, sample = [], Sample(regime, c.model.domain, c.bounds[c.model.regimes.index(regime)].witnesses)
    for done, weights in enumerate(wanted):
        top, turn = sp.oo, budget.share(1 / (len(wanted) - done))
        with suppress(OutOfTime):
            top = _above(
                c.worker.run(_search, regime, c.model.domain, weights, turn, budget=c.assumed.budget)
            )

        def quotient(d: Difference, weights: Weights = weights) -> arb:
            if weights is None:
                return dot(d.noise, d.noise) / dot(d.step, d.step)
            return dot([to_ball(weight) for weight in weights], [*d.drift, *d.noise]) / d.step[0]

        sample.hold_pairs("a slope", quotient, top)
        found.append(top)
    return found


def _search(regime: Regime, domain: Box, weights: Weights, budget: Budget) -> sp.Expr:
    from rsdp_verify.bounds.nonlinear.field import field_of
    from rsdp_verify.exact.suprema.search import supremum

    if weights is None:
        problem = field_of(regime, domain.state, domain).gram(drift=0, noise=1)
    else:
        combination = sp.Add(*(w * entry for w, entry in zip(weights, regime.coefficients, strict=True)))
        field = field_of(Regime((combination,), ((),)), domain.state, domain)
        problem = field.highest(field.J[0][0])
    return supremum(problem, Goal(budget, wants_closed_form=False, absolute=Fraction(1, 10**8))).upper
