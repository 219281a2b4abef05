"""The factors of an explicit step from inside a ball, at one step size."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import ConvexFactors, Setting, State
from rsdp_verify.schemes.factors.second_opinion import hold_rate

DIGITS = 12


class BallFactors(ConvexFactors):
    """The rates rise with the step and with the radius, so both are rounded up."""

    def __init__(self, setting: Setting, delta: sp.Expr, radius: sp.Expr) -> None:
        self._step, size = (Quantity.of(value, DIGITS).upper for value in (delta, radius**2))
        self._delta, self._regimes, self._rates = (
            delta,
            setting.regimes,
            dict.fromkeys(setting.regimes, UNKNOWN),
        )
        side = Quantity.of(radius / sp.sqrt(len(setting.state)), DIGITS).lower
        self._cube = Box(setting.state, ((-side, side),) * len(setting.state))
        for done, regime in enumerate(self._rates):
            turn = setting.budget.share(0.5 / (len(self._rates) - done))
            with suppress(OutOfTime):
                arguments = regime, setting.state, self._step, size, turn.share(0.7)
                self._rates[regime] = setting.worker.run(_search, *arguments, budget=turn)

    @property
    def are_finite(self) -> bool:
        return all(rate.upper.is_Rational for rate in self._rates.values())

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        return False

    def confirm(self, delta: sp.Rational) -> None:
        for regime, rate in self._rates.items():
            hold_rate(regime, regime, self._cube, sp.S.Zero, self._step, to_ball(rate.upper))

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        assert delta == self._delta
        return [to_ball(self._rates[regime].upper if upper else -1 / delta) for regime in self._regimes]


def _search(regime: Regime, state: State, delta: sp.Rational, size: sp.Rational, budget: Budget) -> Quantity:
    from rsdp_verify.bounds.nonlinear.step_factor import step_rate

    return step_rate(regime, state, delta, budget, size - sum(x**2 for x in state))
