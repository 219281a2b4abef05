"""The regimes of a countable chain, listed as paths reach them. The chain is never truncated."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.simulation.floats import to_float
from rsdp_verify.simulation.programs.translation import Step
from rsdp_verify.simulation.tables import Row, Table, assemble

MOST_ROWS = 2**16
_LONGEST_EXACT_RATE = 256  # bits


@dataclass(frozen=True)
class Explorer:
    chain: CountableChain
    rules: Sequence[tuple[sp.Basic, Step]]
    deltas: Sequence[float]
    start: int

    def table(self, size: int, on_pause: Callable[[], None]) -> Table:
        """The first `size` regimes breadth first from the start, so a larger table extends a smaller one."""
        if size > MOST_ROWS:
            raise InputError(
                "chain",
                f"a path went beyond the {MOST_ROWS:,} regimes nearest to its start, "
                "so the chain seems to be transient or to explode",
                "Check the jump rates, or simulate a shorter time.",
            )
        regimes, row_of = [self.start], {self.start: 1}
        rows: list[Row] = []
        while len(rows) < min(size, len(regimes)):
            on_pause()
            regime = regimes[len(rows)]
            rates = self._rates(regime)
            for target in rates:
                if target not in row_of:
                    regimes.append(target)
                    row_of[target] = len(regimes)
            total, weights = _total_and_shares(tuple(rates.values()))
            step = next(step for when, step in self.rules if self._at(regime, when) is sp.true)
            values = [to_float(self._at(regime, number.value)) for number in step.numbers]
            targets = [row_of[target] for target in rates]
            rows.append(Row(regime, step, values, total * self.deltas[-1], targets, weights))
        return assemble(rows, [1], [1.0], self.deltas, self.table)

    def _rates(self, regime: int) -> dict[int, sp.Expr]:
        """The positive rates by target, as sympy numbers: rates such as 100^i soon outgrow floats."""
        rates: dict[int, sp.Expr] = {}
        for k, jump in enumerate(self.chain.jumps, 1):
            if self._at(regime, jump.when) is sp.false:
                continue
            rate = self._at(regime, jump.rate)
            if not rate.is_Rational or max(abs(rate.p), rate.q).bit_length() > _LONGEST_EXACT_RATE:
                rate = rate.evalf(20)
            target = jump.target or regime + (jump.offset or 0)
            place = f"jump {k}, in regime {regime}"
            if not (rate.is_Rational or rate.is_Float) or rate.is_negative:
                raise InputError(place, "the rate is negative or undefined", "A rate must be a number >= 0.")
            if rate and target < 1:
                raise InputError(place, f"the jump leads to {target}", "Exclude that regime with `when`.")
            if rate and target != regime:
                rates[target] = rates[target] + rate if target in rates else rate
        return rates

    def _at(self, regime: int, expression: sp.Basic) -> sp.Basic:
        """The expression in that regime, or NaN where sympy refuses to build it."""
        if not expression.args and not expression.is_Symbol:
            return expression
        try:
            if isinstance(expression, sp.Piecewise):
                taken = (value for value, when in expression.args if self._at(regime, when) is sp.true)
                return self._at(regime, next(taken, sp.nan))
            if expression.has(sp.Piecewise):
                return expression.func(*(self._at(regime, argument) for argument in expression.args))
            return expression.xreplace({self.chain.index: sp.Integer(regime)})
        except (TypeError, ValueError, ZeroDivisionError):
            return sp.nan


@lru_cache(maxsize=64)
def _total_and_shares(rates: tuple[sp.Expr, ...]) -> tuple[float, list[float]]:
    total = sp.Add(*rates)
    return to_float(total), [to_float(rate / total) for rate in rates]
