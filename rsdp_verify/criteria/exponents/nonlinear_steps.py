"""The steps at which a scheme makes the logarithm of the gap fall, where the gap's factor is only bounded."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits
from rsdp_verify.criteria.contraction.log_mean import LogMean, finite_mean
from rsdp_verify.criteria.exponents.linear_steps import scalar_threshold
from rsdp_verify.criteria.exponents.mean_logarithm import MeanLogarithm
from rsdp_verify.criteria.exponents.quotients import best_rates, hulls, tilted
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.first_failure import Condition
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import Setting
from rsdp_verify.schemes.factors.explicit import ExplicitFactors

_BITS = 128
_NOT_PROVED = Verdict.undecided("the condition is not proved at this step")


def threshold(c: Constants, theta: sp.Expr) -> Quantity:
    """Its lower end may be 0. Raises `Undecided` if a constant is missing."""
    if c.model.dimension == 1:
        return scalar_threshold(c, hulls(c), theta, _solvable(c, theta), False, c.budget)
    factors, conditions, start = _tilted(c)
    known = Quantity(None, start, sp.oo)
    if not start > 0:
        return Quantity(None, sp.S.Zero, sp.oo)
    return limits.LimitSearch(conditions, factors, start, limits.Effort(searches=3), c.budget).tighten(known)


def holds_at(c: Constants, theta: sp.Expr, delta: sp.Expr) -> Verdict:
    if c.model.dimension > 1:
        factors, conditions, _ = _tilted(c)
        return limits.holds_at(conditions, factors, delta, c.budget.share(0.5))
    regimes = hulls(c)
    with precision(_BITS):
        probe = MeanLogarithm([mass.ball() for mass in c.stationary], regimes, theta, False).probe(delta)
    is_proved = probe.holds and _solvable(c, theta).compare(delta) == 1
    return Verdict.proved("one step lowers the mean logarithm of the gap") if is_proved else _NOT_PROVED


def _solvable(c: Constants, theta: sp.Expr) -> Quantity:
    steepest = max(Quantity.of(theta * patch.high).upper for patches in hulls(c) for patch in patches)
    return Quantity(None, 1 / steepest, sp.oo) if steepest > 0 else INFINITE


@once
def _tilted(c: Constants) -> tuple[ExplicitFactors, limits.Conditions, sp.Number]:
    """The factors m̃ of the drifts b − 2σc, the condition Σμ(log m̃ + 2δ|c|²) < 0, and a step that meets it."""
    rates = best_rates(c)
    if not any(any(each.tilt) for each in rates):
        raise Undecided(say("here it is no sharper than `log_contraction`"))
    pairs = zip(c.model.regimes, rates, strict=True)
    regimes, bounds = zip(*(tilted(c, r, own.tilt, c.budget.share(0.3)) for r, own in pairs), strict=True)
    constants = [(each.beta, each.drift_lipschitz) for each in bounds]
    if not all(value.upper.is_Rational for pair in constants for value in pair):
        raise Undecided(say("no Lipschitz constant of $b$ and $σ$ was found"))
    factors = ExplicitFactors(Setting(regimes, c.model.state, constants, c.worker, c.budget))
    cost = c.average([Quantity.of(2 * each.cost) for each in rates]).upper
    slope, bend = (
        c.average([Quantity.of(pair[k].upper ** (k + 1)) for pair in constants]).upper for k in (0, 1)
    )

    def conditions(upper: bool) -> Condition:
        mean = finite_mean(c.stationary)
        return LogMean(lambda logs, delta: mean(logs, delta) + to_ball(delta * cost), factors, upper)

    return factors, conditions, -(slope + cost) / (2 * bend) if bend > 0 else sp.S.Zero
