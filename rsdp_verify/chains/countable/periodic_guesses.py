"""Guesses, in floats, at positive functions that repeat up to a geometric factor. Nothing here is a proof."""

from __future__ import annotations

from fractions import Fraction
from math import isnan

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
    """Q far out, on the functions zⁱh_i with periodic h. A reset leads to a negligible value if z > 1."""

    def __init__(self, rates: Rates) -> None:
        self.index, self.period, first = rates.index, rates.period, rates.settled + FAR
        self._jumps = [
            (i, move, rate)
            for move, sequence in rates.of.items()
            for i in range(first, first + self.period)
            if (rate := value(sequence, i))
        ]

    def matrix(self, z: float) -> Floats:

        matrix = np.zeros((self.period,) * 2)
        for i, move, rate in self._jumps:
            own, next_ = (i - 1) % self.period, (move.from_(i) - 1) % self.period
            matrix[own, own] -= rate
            if not move.is_reset:
                matrix[own, next_] += rate * np.exp(min(move.length * np.log(z), 200))
        return matrix

    def function(self, h: Floats, z: sp.Rational, digits: int) -> Sequence:
        weights = enumerate((short_fraction(float(weight), digits) for weight in h), start=1)
        return Sequence.from_pieces(
            self.index, ((Run(k, None, self.period), w * z**self.index) for k, w in weights)
        )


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
