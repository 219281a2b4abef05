"""From a model to its table at any step size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation.exploration import Explorer
from rsdp_verify.simulation.floats import float_law, float_rates, to_float
from rsdp_verify.simulation.program import is_affine, translate
from rsdp_verify.simulation.tables import Row, Table, assemble
from rsdp_verify.simulation.transitions import transition_matrix

_FIRST_ROWS = 64


class Tabulator:
    """It does once whatever does not depend on the step size."""

    def __init__(self, model: Model, scheme: Scheme = EULER) -> None:
        self.model, self.scheme = model, scheme
        self._steps = translate(model.regimes, model.state, scheme)
        if isinstance(model.chain, FiniteChain):
            self._rates = float_rates(model.chain)
            self._values = [[to_float(number.value) for number in step.numbers] for step in self._steps]

    @cached_property
    def is_affine(self) -> bool:
        return is_affine(self.model.regimes, self.model.state)

    def table(self, deltas: Sequence[float], regime: int | None) -> Table:
        """The chain moves on the last step size's grid. Without `regime`, a finite one starts stationary."""
        chain = self.model.chain
        if isinstance(chain, CountableChain):
            rules = [(rule.when, step) for rule, step in zip(self.model.regimes, self._steps, strict=True)]
            return Explorer(chain, rules, deltas, regime or 1).table(_FIRST_ROWS, lambda: None)
        rows = self._finite_rows(deltas[-1])
        if regime is not None:
            return assemble(rows, [regime], [1.0], deltas, None)
        return assemble(rows, range(1, len(rows) + 1), self._law, deltas, None)

    @cached_property
    def _law(self) -> list[float]:
        assert isinstance(self.model.chain, FiniteChain)
        return list(float_law(self.model.chain))

    def _finite_rows(self, delta: float) -> list[Row]:
        jumps = transition_matrix(self._rates, delta)
        staying = jumps.diagonal().copy()
        np.fill_diagonal(jumps, 0.0)
        rows = []
        for i, (step, values) in enumerate(zip(self._steps, self._values, strict=True)):
            # Rounded up to whole steps, an exponential time with this rate is the geometric holding time.
            leaving = jumps[i].sum()
            rate = -math.log1p(-leaving) if leaving < 0.5 else -math.log(max(staying[i], 1e-300))
            targets = np.flatnonzero(jumps[i])
            rows.append(Row(i + 1, step, values, rate, (targets + 1).tolist(), jumps[i, targets].tolist()))
        return rows
