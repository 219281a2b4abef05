"""The first point at which a condition on t > 0 fails, with every point below it proved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Protocol

import sympy as sp

from rsdp_verify.exact.budget import Budget

# Closer to the limit than this, further digits are worth only a few more attempts.
CLOSE = sp.Rational(1, 10**9)
ATTEMPTS_WHEN_CLOSE = 40
MOST_DOUBTS = 6
SMALLEST_SHARE = sp.Rational(1, 2**400)


class Probe(NamedTuple):
    """`holds` is proved, or None. `margin` only guides the search: it is near 0 where `holds` changes."""

    holds: bool | None
    margin: sp.Rational | None = None


class Condition(Protocol):
    def probe(self, t: sp.Expr) -> Probe: ...

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        """True only if it holds at every t > 0 from `start` to `end`, both included."""
        ...


def _rounded(t: sp.Rational, unit: sp.Rational) -> sp.Rational:
    """A short binary fraction within `unit` above t."""
    grid = sp.Integer(2) ** (unit.p.bit_length() - unit.q.bit_length() - 1)
    return -(-t // grid) * grid


@dataclass(frozen=True)
class Search:
    tolerance: sp.Rational
    budget: Budget
    most_cells: int = 100_000
    rounded: Callable[[sp.Rational, sp.Rational], sp.Rational] = _rounded
    is_costly: bool = False
    """Whether to give up early where rounding errors, and not the condition, end the progress."""

    @property
    def _most_doubts(self) -> float:
        return MOST_DOUBTS if self.is_costly else inf

    def covered(
        self, condition: Condition, reached: sp.Rational, width: sp.Rational, last: sp.Number = sp.oo
    ) -> sp.Rational:
        """Extends a proof for all t below `reached` by cells, up to `last`. The first is `width` long."""
        goal, growth, attempts_left = last, 2, self.most_cells
        narrowest = width * SMALLEST_SHARE
        while reached < goal and attempts_left and not self.budget.spent:
            if width < max(narrowest, reached * self.tolerance / 4):
                break
            if self.is_costly and 8 * width < min(reached / 16, goal - reached):
                break
            is_close = goal < last and goal - reached < CLOSE * reached
            attempts_left = min(attempts_left - 1, ATTEMPTS_WHEN_CLOSE if is_close else attempts_left)
            end = goal if reached + width * 5 / 4 >= goal else self.rounded(reached + width, width / 16)
            holds = condition.probe(end).holds
            if holds and condition.covers(reached, end):
                reached, width, growth = end, (end - reached) * growth, min(2 * growth, 4)
            elif holds or reached == 0:
                width, growth = (end - reached) / (2 if reached else 8), 1
            else:
                goal = self._last_holding(condition, reached, end)
        return reached

    def _last_holding(self, condition: Condition, good: sp.Rational, bad: sp.Rational) -> sp.Rational:
        """Secant steps while they shrink, and bisection otherwise."""
        older, newer, strides = good, bad, [sp.oo, sp.oo]
        doubts = 0
        while (
            bad - good > (unit := self.tolerance * good)
            and doubts < self._most_doubts
            and not self.budget.spent
        ):
            t = (good + bad) / 2
            f, g = condition.probe(older).margin, condition.probe(newer).margin
            if f is not None and g is not None and f != g:
                secant = newer - g * (newer - older) / (g - f)
                if good - unit < secant < bad + unit and abs(secant - newer) < strides[-2] / 2:
                    t = min(max(secant, good + unit / 2), bad - unit / 2)
            t = _rounded(t, unit / 8)
            older, newer, strides = newer, t, [strides[-1], abs(t - newer)]
            holds = condition.probe(t).holds
            good, bad = (t, bad) if holds else (good, t)
            doubts += holds is None
        return good

    def failing(self, condition: Condition, above: sp.Rational) -> sp.Number:
        """A point a little beyond `above` at which the condition is proved to fail, or ∞."""
        near, far, doubts = sp.S.Zero, above * self.tolerance, 0
        while condition.probe(t := _rounded(above + far, far / 16)).holds is not False:
            doubts += condition.probe(t).holds is None
            if far > 1000 * above or doubts >= self._most_doubts or self.budget.spent:
                return sp.oo
            near, far = far, far * (16 if far < above / 16 else 2)
        while near and far > near * (2 if self.is_costly else sp.Rational(9, 8)) and not self.budget.spent:
            middle = _rounded(above + (near + far) / 2, far / 64)
            if condition.probe(middle).holds is False:
                t, far = middle, middle - above
            else:
                near = middle - above
        return t
