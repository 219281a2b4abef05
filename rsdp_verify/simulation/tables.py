"""A model at given step sizes, as the arrays that the kernels read."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rsdp_verify.simulation.floats import Floats, Integers
from rsdp_verify.simulation.kernels.layout import Program
from rsdp_verify.simulation.programs.translation import Step

Grower = Callable[[int, Callable[[], None]], "Table"]

_SLOWEST_RATE = 1e-300
_GROWING = threading.Lock()


class Row(NamedTuple):
    """A regime is held for an exponential time, at this rate for each step, then left for a target row."""

    regime: int
    step: Step
    values: Sequence[float]
    leaving_rate: float
    targets: Sequence[int]
    weights: Sequence[float]


@dataclass
class Table:
    """Row 0 leads to the starting regime. A countable chain's table can `grow`."""

    regimes: Integers
    programs: tuple[Program, ...]
    program_of_row: Integers
    numbers: Floats
    holding_scale: Floats
    first_jump: Integers
    jump_cumulative: Floats
    jump_target: Integers
    closed_rows: int
    grow: Grower | None
    _grown: Table | None = field(default=None, repr=False)

    def grown(self, on_pause: Callable[[], None]) -> Table:
        """The table with more regimes; the rows that it has keep their places."""
        assert self.grow is not None
        with _GROWING:
            if self._grown is None:
                self._grown = self.grow(4 * (len(self.regimes) - 1), on_pause)
            return self._grown


def assemble(
    regime_rows: Sequence[Row],
    starts: Sequence[int],
    start_weights: Sequence[float],
    deltas: Sequence[float],
    grow: Grower | None,
) -> Table:
    rows = [regime_rows[0]._replace(regime=0, targets=starts, weights=start_weights), *regime_rows]
    # A row that is never left still needs somewhere to jump.
    rows = [row if row.targets else row._replace(targets=[k], weights=[1.0]) for k, row in enumerate(rows)]
    programs: dict[Program, int] = {}
    program_of_row = [programs.setdefault(row.step.program, len(programs)) for row in rows]
    numbers = np.zeros((len(rows), len(deltas), max(len(row.values) for row in rows)))
    for k, row in enumerate(rows):
        entries = list(zip(row.step.numbers, row.values, strict=True))
        numbers[k, :, : len(entries)] = [
            [n.offset + value * d**n.power for n, value in entries] for d in deltas
        ]
    open_rows = (k for k, row in enumerate(rows) if max(row.targets) >= len(rows))
    return Table(
        regimes=np.array([row.regime for row in rows], dtype=np.int64),
        programs=tuple(programs),
        program_of_row=np.array(program_of_row, dtype=np.int64),
        numbers=numbers,
        holding_scale=np.array([1 / max(row.leaving_rate, _SLOWEST_RATE) for row in rows]),
        first_jump=np.cumsum([0, *(len(row.targets) for row in rows)], dtype=np.int64),
        jump_cumulative=np.array([share for row in rows for share in _cumulative(row.weights)]),
        jump_target=np.array([target for row in rows for target in row.targets], dtype=np.int64),
        closed_rows=next(open_rows, len(rows)),
        grow=grow,
    )


def _cumulative(weights: Sequence[float]) -> list[float]:
    sums = list(accumulate(weights))
    return [partial / sums[-1] for partial in sums]
