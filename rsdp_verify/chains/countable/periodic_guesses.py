"""Guesses, in floats, at positive functions that repeat up to a geometric factor. Nothing here is a proof."""

from __future__ import annotations

from fractions import Fraction
from math import exp, isnan, log

import sympy as sp

from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence

LARGEST_FLOAT = 1e100
FAR = 10**6


def value(f: Sequence, k: int) -> float:
    with precision(128):
        found = float(f.ball_at(k).mid())
    return max(-LARGEST_FLOAT, min(LARGEST_FLOAT, found)) if not isnan(found) else 0.0


def short_fraction(number: float, digits: int = 6) -> sp.Rational:
    """A fraction with a small denominator that agrees to about that many digits."""
    exact = Fraction(number)
    for bound in (10**k for k in range(400)):
        if abs((near := exact.limit_denominator(bound)) - exact) <= abs(exact) / 10**digits:
            break
    return sp.Rational(near.numerator, near.denominator)


class FoldedGenerator:
    """The rows of (Q + diag β)ξ/zⁱ at some regimes, for ξ = zⁱh_i.

    The weights h_1, …, h_last are the unknowns, and the final `period` of them repeat.
    """

    def __init__(self, rates: Rates, beta: Sequence, regimes: list[int], last: int, period: int) -> None:
        self.index, self.last, self.period = rates.index, last, period
        self.owners = [self._column(i) for i in regimes]
        self.entries = [(row, self._column(i), 0, value(beta, i)) for row, i in enumerate(regimes)]
        for move, sequence in rates.of.items():
            for row, i in enumerate(regimes):
                if rate := value(sequence, i):
                    j = move.from_(i)
                    self.entries += [(row, self._column(j), j - i, rate), (row, self._column(i), 0, -rate)]

    @classmethod
    def far_out(cls, rates: Rates) -> FoldedGenerator:
        """Of Q alone, with one row for each weight. A reset leads to a negligible value if z > 1."""
        period = rates.period
        first = (rates.settled + FAR) // period * period + 1
        return cls(rates, Sequence.of(0, rates.index), list(range(first, first + period)), period, period)

    def _column(self, i: int) -> int:
        return (i if i <= self.last else self.last - (self.last - i) % self.period) - 1

    def matrix(self, z: float) -> Floats:
        matrix = np.zeros((len(self.owners), self.last))
        for row, column, power, entry in self.entries:
            matrix[row, column] += entry * exp(min(power * log(z), 200))
        return matrix

    def function(self, h: Floats, z: sp.Rational, digits: int) -> Sequence:
        runs = (
            Run(k, k) if k <= self.last - self.period else Run(k, None, self.period)
            for k in range(1, self.last + 1)
        )
        pieces = (
            (run, short_fraction(float(weight), digits) * z ** (run.first if run.is_single else self.index))
            for run, weight in zip(runs, h, strict=True)
        )
        return Sequence.from_pieces(self.index, pieces)


def perron_root(matrix: Floats) -> float:

    return float(np.linalg.eigvals(matrix).real.max())


def subinvariant(matrix: Floats, level: float) -> Floats | None:
    """A positive h with min h = 1 and matrix·h < level·h, for a level above the Perron root."""

    size = len(matrix)
    try:
        h = np.linalg.solve(level * np.eye(size) - matrix, np.ones(size))
    except np.linalg.LinAlgError:
        return None
    return h / h.min() if np.isfinite(h).all() and h.min() > 0 and h.max() < LARGEST_FLOAT * h.min() else None
