"""A model at given step sizes, as the arrays that the kernels read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from rsdp_verify.errors import InputError
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.kernels.layout import Program
from rsdp_verify.simulation.program import Step, translate
from rsdp_verify.simulation.transitions import Floats, transition_matrix

Integers = NDArray[np.int64]

MOST_ROWS = 2**16
_FIRST_ROWS = 64
_LONGEST_HOLD = 1e300


class _Row(NamedTuple):
    """A regime is held for an exponential time with mean `holding_scale` steps, then left for a target."""

    regime: int
    step: Step
    values: Sequence[float]
    holding_scale: float
    targets: Sequence[int] | Integers
    weights: Sequence[float] | Floats


@dataclass
class Table:
    """Row 0 leads to the starting regime. A countable chain's rows are the regimes nearest to that one."""

    regimes: Integers
    programs: tuple[Program, ...]
    program_of_row: Integers
    numbers: Floats
    holding_scale: Floats
    first_jump: Integers
    jump_cumulative: Floats
    jump_target: Integers
    closed_rows: int
    explorer: _Explorer | None
    _grown: Table | None = field(default=None, repr=False)

    def grown(self) -> Table:
        """The table with more regimes of its countable chain; the rows that it has keep their places."""
        assert self.explorer is not None
        if self._grown is None:
            self._grown = self.explorer.table(4 * (len(self.regimes) - 1))
        return self._grown


def build_table(model: Model, deltas: Sequence[float], regime: int | None) -> Table:
    """The chain moves on the last step size's grid. Without `regime`, a finite chain starts stationary."""
    steps = translate(model.regimes, model.state)
    if isinstance(model.chain, CountableChain):
        rules = [(rule.when, step) for rule, step in zip(model.regimes, steps, strict=True)]
        return _Explorer(model.chain, rules, deltas, regime or 1).table(_FIRST_ROWS)
    jumps = transition_matrix(float_rates(model.chain), deltas[-1])
    staying = jumps.diagonal().copy()
    np.fill_diagonal(jumps, 0.0)
    rows = []
    for i, step in enumerate(steps):
        # Rounded up to whole steps, an exponential time with this rate is the geometric holding time.
        leaving = jumps[i].sum()
        rate = -math.log1p(-leaving) if leaving < 0.5 else -math.log(max(staying[i], 1e-300))
        targets = np.flatnonzero(jumps[i])
        values = [to_float(number.value) for number in step.numbers]
        rows.append(
            _Row(i + 1, step, values, 1 / max(rate, 1 / _LONGEST_HOLD), targets + 1, jumps[i, targets])
        )
    if regime is None:
        law = [to_float(share) for share in model.chain.stationary()]
        return _assemble(rows, range(1, len(rows) + 1), law, deltas, None)
    return _assemble(rows, [regime], [1.0], deltas, None)


def float_rates(chain: FiniteChain) -> Floats:
    rates = np.array([[to_float(rate) for rate in row] for row in chain.rates])
    if not np.isfinite(rates).all():
        raise InputError("generator", "a rate is too large for floating point", "Change the unit of time.")
    return rates


def to_float(constant: sp.Basic) -> float:
    """The nearest float; 1 or 0 for a condition; NaN for what is not a real number."""
    if constant.is_Rational:
        try:
            return int(constant.p) / int(constant.q)
        except OverflowError:
            return math.inf if constant.p > 0 else -math.inf
    if constant in (sp.true, sp.false):
        return float(bool(constant))
    value = constant.evalf(20, maxn=5000) if isinstance(constant, sp.Expr) else sp.nan
    return float(value) if value.is_Float or value.is_Rational else math.nan


def at_point(expression: sp.Basic, values: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """The expression at the point, or NaN where sympy refuses to build it."""
    try:
        if isinstance(expression, sp.Piecewise):
            taken = (value for value, when in expression.args if at_point(when, values) is sp.true)
            return at_point(next(taken, sp.nan), values)
        if expression.args and expression.has(sp.Piecewise):
            return expression.func(*(at_point(argument, values) for argument in expression.args))
        return expression.xreplace(values)
    except (TypeError, ValueError, ZeroDivisionError):
        return sp.nan


@dataclass(frozen=True)
class _Explorer:
    """Lists a countable chain's regimes breadth first. The chain runs jump by jump and is not truncated."""

    chain: CountableChain
    rules: Sequence[tuple[sp.Basic, Step]]
    deltas: Sequence[float]
    start: int

    def table(self, size: int) -> Table:
        if size > MOST_ROWS:
            raise InputError(
                "chain",
                f"a path went beyond the {MOST_ROWS:,} regimes nearest to its start, "
                "so the chain seems to be transient or to explode",
                "Check the jump rates, or simulate a shorter time.",
            )
        regimes, row_of = [self.start], {self.start: 1}
        rows: list[_Row] = []
        while len(rows) < min(size, len(regimes)):
            regime = regimes[len(rows)]
            here = {self.chain.index: sp.Integer(regime)}
            rates = self._rates(regime)
            for target in rates:
                if target not in row_of:
                    regimes.append(target)
                    row_of[target] = len(regimes)
            total = sum(rates.values(), sp.S.Zero)
            scale = min(to_float(1 / total) / self.deltas[-1], _LONGEST_HOLD) if rates else _LONGEST_HOLD
            step = next(step for when, step in self.rules if at_point(when, here) is sp.true)
            values = [to_float(at_point(number.value, here)) for number in step.numbers]
            weights = [to_float(rate / total) for rate in rates.values()]
            rows.append(_Row(regime, step, values, scale, [row_of[target] for target in rates], weights))
        return _assemble(rows, [1], [1.0], self.deltas, self)

    def _rates(self, regime: int) -> dict[int, sp.Expr]:
        """The positive rates by target, as sympy numbers: rates such as 100^i soon outgrow floats."""
        here = {self.chain.index: sp.Integer(regime)}
        rates: dict[int, sp.Expr] = {}
        for k, jump in enumerate(self.chain.jumps, 1):
            if at_point(jump.when, here) is sp.false:
                continue
            rate = at_point(jump.rate, here)
            rate = rate if rate.is_Rational else rate.evalf(20)
            target = jump.target or regime + (jump.offset or 0)
            place = f"jump {k}, in regime {regime}"
            if not (rate.is_Rational or rate.is_Float) or rate < 0:
                raise InputError(place, "the rate is negative or undefined", "A rate must be a number >= 0.")
            if rate > 0 and target < 1:
                raise InputError(place, f"the jump leads to {target}", "Exclude that regime with `when`.")
            if rate > 0 and target != regime:
                rates[target] = rates.get(target, 0) + rate
        return rates


def _assemble(
    regime_rows: Sequence[_Row],
    starts: Sequence[int],
    start_weights: Sequence[float],
    deltas: Sequence[float],
    explorer: _Explorer | None,
) -> Table:
    rows = [regime_rows[0]._replace(regime=0, targets=starts, weights=start_weights), *regime_rows]
    # A row that is never left still needs somewhere to jump.
    rows = [
        row if len(row.targets) else row._replace(targets=[k], weights=[1.0]) for k, row in enumerate(rows)
    ]
    programs: dict[Program, int] = {}
    program_of_row = [programs.setdefault(row.step.program, len(programs)) for row in rows]
    numbers = np.zeros((len(rows), len(deltas), max(len(row.values) for row in rows)))
    sizes = np.array(deltas)[:, None]
    with np.errstate(all="ignore"):
        for k, row in enumerate(rows):
            _, powers, offsets = zip(*row.step.numbers, strict=True)
            numbers[k, :, : len(powers)] = np.array(offsets) + np.array(row.values) * sizes ** np.array(
                powers
            )
    open_rows = (k for k, row in enumerate(rows) if np.max(row.targets) >= len(rows))
    return Table(
        regimes=np.array([row.regime for row in rows], dtype=np.int64),
        programs=tuple(programs),
        program_of_row=np.array(program_of_row, dtype=np.int64),
        numbers=numbers,
        holding_scale=np.array([row.holding_scale for row in rows]),
        first_jump=np.cumsum([0, *(len(row.targets) for row in rows)], dtype=np.int64),
        jump_cumulative=np.concatenate([np.cumsum(row.weights) / np.sum(row.weights) for row in rows]),
        jump_target=np.concatenate([row.targets for row in rows]).astype(np.int64),
        closed_rows=next(open_rows, len(rows)),
        explorer=explorer,
    )
