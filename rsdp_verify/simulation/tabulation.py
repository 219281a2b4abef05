"""From a model to its table at any step size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.coordinates import in_logarithms
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation.confinement import Confinement
from rsdp_verify.simulation.exploration import Explorer
from rsdp_verify.simulation.floats import float_law, float_rates, to_float
from rsdp_verify.simulation.implicit_steps import Solvability
from rsdp_verify.simulation.programs.translation import is_affine, translate
from rsdp_verify.simulation.tables import Row, Table, assemble
from rsdp_verify.simulation.transitions import transition_matrix

_FIRST_ROWS = 64


class Described(NamedTuple):
    """What is run, in words."""

    title: str
    notes: tuple[str, ...]
    ways_to_diverge: str


_BALL = "Each step ends within {} of 0. If the state is usually larger than that, give a larger `--radius`."
PLAIN = Described(EULER.title, (), "overflowed or met an undefined coefficient")


class Tabulator:
    """It does once whatever does not depend on the step size. Its `model` is in the coordinates stepped."""

    def __init__(self, model: Model, scheme: Scheme = EULER, coordinates: object = "auto") -> None:
        self.scheme, self.confinement = scheme, Confinement.of(model, coordinates)
        self.model = model = in_logarithms(model, self.confinement.logarithmic)
        self._stages = [self.confinement.guarded(scheme.stages(r, model.state)) for r in model.regimes]
        self._steps = translate(self._stages, model.domain, model.noise_dimension)
        self.solvability = Solvability(model, scheme)
        if isinstance(model.chain, FiniteChain):
            self._rates = float_rates(model.chain)
            self._values = [[to_float(number.value) for number in step.numbers] for step in self._steps]

    @cached_property
    def is_affine(self) -> bool:
        stages = (stage for own in self._stages for stage in own)
        return self.model.domain.is_whole_space and all(is_affine(s, self.model.state) for s in stages)

    @property
    def described(self) -> Described:
        ways = ["overflowed", *["left the domain"] * self.confinement.can_be_left]
        ways += ["had an implicit step that was not solved"] * self.solvability.is_needed
        title = self.scheme.label[0].upper() + self.scheme.label[1:]
        notes = self.confinement.notes
        if (radius := self.scheme.radius_at(sp.Symbol("δ"))) is not None:
            notes += (say(_BALL, radius),)
        return Described(title, notes, f"{', '.join(ways)} or met an undefined coefficient")

    def table(self, deltas: Sequence[float], regime: int | None) -> Table:
        """The chain moves on the last step size's grid. Without `regime`, a finite one starts stationary."""
        for delta in deltas:
            self.solvability.require(delta)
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
        return list(float_law(finite_chain(self.model)))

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
