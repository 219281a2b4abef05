"""Bounds on the growth rate of log|gap| in a nonlinear regime, from the convex hull of its Jacobians.

The rate has the concave term −|t|²/2 or −|t|², where t_k = ⟨u, S_k u⟩ for the direction u. A tangent at t = c
replaces it by a linear one. What is left is convex in the Jacobians, so their supremum serves for all pairs.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.derive import regime_bounds
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.exponents.tilt_search import suggested_tilt
from rsdp_verify.criteria.stability.rates import highest, quotients
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.formula import evaluate
from rsdp_verify.exact.quantity import Mark, Quantity, joint_mark
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.suprema.numbers import rounded_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.logarithms import Patch
from rsdp_verify.schemes.factors.theta import tilted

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
        beta = Quantity.of(beta.upper).given(beta.valid_when)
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
    guesses = {i: suggested_tilt(regimes[i], c.model.domain, c.bounds[i].witnesses) for i in varying}
    levels = (guesses[i][1] if i in guesses else float(rate.rate.upper) for i, rate in enumerate(rates))
    if not sum(float(mu) * level for mu, level in zip(c.stationary, levels, strict=True)) < 0:
        raise Undecided("at the slopes that were sampled, the mean rate is not negative")
    tilts = {i: tilt for i, (tilt, _) in guesses.items() if any(tilt)}
    if c.model.dimension == 1:
        q = quotients(c)
        along = (q.slope - q.along(tilts[i]) if i in tilts else sp.S.Zero for i in range(len(regimes)))
        tops = highest(c, tuple(along), of_pairs=True)
    for done, (i, tilt) in enumerate(tilts.items()):
        if c.model.dimension == 1:
            rate = Quantity.of(_above(tops[i].upper) + _square(tilt) / 2).marked(Mark.UPPER)
        else:
            beta = _tilted_beta(c, regimes[i], tilt, c.budget.share(1 / (len(tilts) - done)))
            rate = _shifted(beta, _square(tilt), c.digits)
        rates[i] = PairRate(tilt, rate) if rate.upper < rates[i].rate.upper else rates[i]
    return rates


def _tilted_beta(c: Constants, regime: Regime, tilt: Tilt, budget: Budget) -> Quantity:
    """That of the drift b − 2σc."""
    model, own = c.model, tilted(regime, tilt)
    (bounds,) = regime_bounds([own], model.state, model.domain, model.assumptions, None, c.digits, budget)
    if bounds.fault:
        raise Contradiction(bounds.fault)
    return bounds.beta


@once
def hulls(c: Constants) -> list[list[Patch]]:
    """In one dimension: for each regime, patches that hold all its difference quotients (a, |s|²).

    The slope a may be unbounded below. Raises `Undecided` unless the other ends are finite.
    """
    rates, q, found = best_rates(c), quotients(c), []
    margin = -c.average([each.rate for each in rates]).upper
    # |s|² is not concave, so its least value comes from that of ⟨c, s⟩.
    functions = (q.alike(-q.slope), q.alike(q.slope), tuple(-q.along(r.tilt) for r in rates), q.noise_growth)
    tops = ([_above(value.upper) for value in highest(c, f, of_pairs=True)] for f in functions)
    for i, (own, low, high, against, most) in enumerate(zip(rates, *tops, strict=True), start=1):
        if sp.oo in (high, most):
            raise Undecided(say("in regime {}, no bound on the slopes of $b$ and $σ$ was found", i))
        least = against**2 / own.cost if against < 0 else sp.S.Zero
        found.append(_strips(Patch(-low, high, least, most), own, margin))
    return found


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
    return rounded_up(value, END_DIGITS)
