"""Guesses, in floats, at test functions zⁱh_i whose weights h end up periodic. Nothing here is a proof."""

from __future__ import annotations

from collections.abc import Iterator
from math import exp, lcm, log

import sympy as sp

from rsdp_verify.chains.countable.periodic_guesses import perron_root, short_fraction, subinvariant, value
from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence

FREE_WEIGHTS = (1, 3, 8, 24, 64)
LONGEST_PERIOD = 60
FACTORS = tuple(
    map(sp.Rational, ("65/64", "17/16", "9/8", "5/4", "7/5", "3/2", "7/4", "2", "5/2", "3", "4", "8"))
)
MOST_ROUNDS = 10
# More weights must raise λ by this factor to be worth the longer formula.
WORTHWHILE = 1.02


def trial_functions(rates: Rates, beta: Sequence, budget: Budget) -> Iterator[Sequence]:
    """The constant, a bounded function, and one that grows."""
    yield Sequence.of(1, rates.index)
    period = lcm(rates.period, beta.period)
    if period > LONGEST_PERIOD:
        return
    level = 0.0
    rows = [Rows(rates, beta, count + period, period) for count in FREE_WEIGHTS]
    for factors, slack in (((sp.S.One,), 0.05), (FACTORS, 0.002)):
        best = None
        for own in rows:
            if budget.spent:
                break
            # The longest folds only try the factor that has served best.
            tried = factors if own.last < 40 or best is None else (best[1],)
            for z in tried:
                found = own.weights(float(z), slack)
                if found is not None and found[0] < level * WORTHWHILE:
                    level, best = found[0], (own, z, found[1])
        if best is not None:
            yield best[0].function(best[2], best[1], -level * slack)


class Rows:
    """(Q + diag β)ξ/zⁱ at sample regimes, where h_1, …, h_last are unknown and the final `period` repeat."""

    def __init__(self, rates: Rates, beta: Sequence, last: int, period: int) -> None:
        self.index, self.last, self.period = rates.index, last, period
        edges = {run.first for f in (beta, *rates.of.values()) for run, _ in f.pieces[:200]}
        starts = {*(last * 4**k for k in range(1, 12)), *edges}
        near = range(1, last + min(rates.reach, 50) + period + 1)
        regimes = sorted({*near, *(start + k for start in starts for k in range(period))})
        self._owners = [self._column(i) for i in regimes]
        self._entries = [(row, self._column(i), 0, value(beta, i)) for row, i in enumerate(regimes)]
        for move, sequence in rates.of.items():
            for row, i in enumerate(regimes):
                if rate := value(sequence, i):
                    j = move.from_(i)
                    self._entries += [(row, self._column(j), j - i, rate), (row, self._column(i), 0, -rate)]
        self._fastest = max(abs(entry) for row, *_, entry in self._entries if row < len(near))

    def _column(self, i: int) -> int:
        return (i if i <= self.last else self.last - (self.last - i) % self.period) - 1

    def weights(self, z: float, slack: float) -> tuple[float, Floats] | None:
        """A level −λ < 0 and its weights. Each weight answers to the worst of the regimes that share it."""

        matrix, owners = np.zeros((len(self._owners), self.last)), np.array(self._owners)
        for row, column, power, entry in self._entries:
            matrix[row, column] += entry * exp(min(power * log(z), 200))
        shared = [np.flatnonzero(owners == k) for k in range(self.last)]
        chosen = [rows[0] for rows in shared]
        for _ in range(MOST_ROUNDS):
            level = perron_root(matrix[chosen]) * (1 - slack)
            if not level < 0 or (h := subinvariant(matrix[chosen], level)) is None:
                return None
            image = matrix @ h
            if (image <= level * h[owners]).all():
                return level, h
            chosen = [rows[image[rows].argmax()] for rows in shared]
        return None

    def function(self, h: Floats, z: sp.Rational, tolerance: float) -> Sequence:
        """With weights rounded so that λ changes by about `tolerance`."""
        digits = min(15, max(2, round(log(self._fastest / tolerance, 10)) + 1))
        runs = (
            Run(k, k) if k <= self.last - self.period else Run(k, None, self.period)
            for k in range(1, self.last + 1)
        )
        pieces = (
            (run, short_fraction(float(weight), digits) * z ** (run.first if run.is_single else self.index))
            for run, weight in zip(runs, h, strict=True)
        )
        return Sequence.from_pieces(self.index, pieces)
