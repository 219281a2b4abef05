"""Proofs of β, ℓ², L and m(δ) for the regimes that have no exact test."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rsdp_verify.certificate.checker.calculus.claims import claim_on
from rsdp_verify.certificate.checker.calculus.forms import power
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.regimes import proved
from rsdp_verify.certificate.checker.rules.constants import bounded_matrix, combined
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.search.openings import shears
from rsdp_verify.certificate.search.sampling import Samples, short

# What is given away, as a share of the constant's scale, and how many leaves that is worth: on a line, and
# in several variables, where a tiny room is worth trying only if it takes next to no cuts.
LADDER = ((1e-8, 150, 0), (1e-5, 500, 10), (3e-4, 3000, 150), (3e-3, np.inf, 2500))
MOST_HALVINGS = 4


class RegimeProofs:
    """`hints` are points at which the provers found their highest values."""

    def __init__(self, dossier: Dossier, i: int, hints: Sequence[Sequence[Any]] = ()) -> None:
        self._dossier, self._i, self._rung, self._patience = dossier, i, 0, np.inf
        self._samples = Samples([dossier.system.box(i)], hints)

    @cached_property
    def _is_regular(self) -> bool:
        return self._dossier.make_regular([self._i])

    def estimate(self, kind: str, step: Fraction = Fraction(0), split: Fraction = Fraction(1)) -> float:
        system = self._dossier.system
        matrix = bounded_matrix(system[self._i], kind, step, split)
        matrix = combined((power(system.weight(self._i), -1), matrix))
        found, claim = self._samples.top_eigenvalue(matrix), claim_on(system.box(self._i), matrix)
        # The peaks of a network lie along the axes of its inputs, which samples of the state may miss.
        for move in (moves := list(shears(claim))):
            (claim,) = claim.after(move)
        rows = [[claim.matrix[max(j, k)][min(j, k)] for k in range(len(matrix))] for j in range(len(matrix))]
        return max(found, self._samples.top_eigenvalue(rows)) if moves else found

    def prove(self, kind: str, value: float | None, scale: float, lowest_rung: int = 0, **more: Any) -> bool:
        """A little above `value`, or above an estimate of its own."""
        with suppress(Rejected):
            if self._is_regular and value is None:
                value = self.estimate(kind, **more)
            for rung in range(max(self._rung - 1, lowest_rung), len(LADDER)) if self._is_regular else ():
                room = LADDER[rung][0] * scale + 1e-13 * abs(value or 0)
                level = short((value or 0) + room, room / 4)
                effort = min(self._patience, LADDER[rung][1 + (len(self._dossier.system.state) > 1)])
                effort /= 5 if rung < self._rung else 1
                if self._dossier.offer("bound", effort, regime=self._i + 1, of=kind, bound=level, **more):
                    self._rung = rung
                    return True
        self._patience = 150  # one bound is trusted now, so the others are worth little
        return False

    def prove_lipschitz(self, L: float, common: float) -> None:
        """Only the `common` L is used. With noise in several dimensions, one split must serve everywhere."""
        with suppress(Rejected):
            own = self._dossier.system[self._i]
            if len(own.state) == 1 or not any(
                "variable" in f.heads for column in own.columns for f in column
            ):
                self.prove("L", max(L, common * 0.999), common or 1)
                return
            lower, upper = Fraction(0), Fraction(1)
            for _ in range(12):  # the estimate is convex in the share
                a, b = (short(float(lower + (upper - lower) * t), 1e-5) for t in (0.45, 0.55))
                lower, upper = (
                    (lower, b) if self.estimate("L", split=a) < self.estimate("L", split=b) else (a, upper)
                )
            self.prove("L", max(common * 0.999, self.estimate("L", split=a) ** 0.5), common, split=a)

    def prove_steps(self, steps: Sequence[Fraction], scale: float) -> None:
        """Rates at these steps, and at enough between them that the chords stay close."""
        system, rung = self._dossier.system, int(len(self._dossier.system.state) > 1)
        if "rate" not in system[self._i].proved:
            return
        steps = sorted(set(steps))
        if not all(self.prove("rate", None, scale, 2 * rung, step=step) for step in reversed(steps)):
            return
        waiting = [(a, b, 0) for a, b in zip([Fraction(0), *steps], steps, strict=False)]
        for a, b, depth in waiting:
            middle = short(float(a + b) / 2, float(b - a) / 20)
            excess = float(proved(system, self._i, "rate", middle) or 0) - self.estimate("rate", middle)
            nearness = min(float(1 - middle / step) for step in steps if step > middle)
            if excess > scale * (nearness / 4 + LADDER[self._rung][0] * 2) and depth < MOST_HALVINGS:
                self.prove("rate", None, scale, 2 * rung, step=middle)
                waiting += [(a, middle, depth + 1), (middle, b, depth + 1)]
