"""The linear program for a nondecreasing ξ^F > 0 with Aξ^F ≪ 0. Floats search; exact numbers decide."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

import sympy as sp

from rsdp_verify.criteria.countable.blocks import Matrix
from rsdp_verify.criteria.countable.folding import perron_root, short_fraction
from rsdp_verify.exact.formula import weighted_sum
from rsdp_verify.exact.quantity import Quantity, minimum

if TYPE_CHECKING:
    from rsdp_verify.criteria.countable.folding import Floats

SHARES = (0.999, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 1e-2, 1e-3, 1e-5)
ROUNDINGS = (1, 2, 4, 8, 15)
# A shorter ξ^F may cost this share of λ/spread.
TOLERATED_LOSS = 0.02


@dataclass(frozen=True)
class Program:
    """A = Q^F + diag β^F, whose entries are finite."""

    generator: Matrix
    betas: list[Quantity]
    digits: int

    def _floats(self) -> Floats:
        import numpy as np

        return np.array([list(map(float, row)) for row in self.generator]) + np.diag(
            list(map(float, self.betas))
        )

    def _image(self, xi: list[sp.Rational]) -> list[Quantity]:
        """Aξ."""
        rows = enumerate(zip(self.generator, self.betas, strict=True))
        return [
            _combination([*(x - xi[i] for x in xi), xi[i]], [*row, beta], self.digits)
            for i, (row, beta) in rows
        ]

    def decay(self, xi: list[sp.Rational]) -> Quantity:
        return minimum(
            _combination([-1 / x], [y], self.digits) for x, y in zip(xi, self._image(xi), strict=True)
        )

    def solution(self) -> list[sp.Rational] | None:
        """One with ξ_1 = 1 and nearly the largest λ/spread, which sets the threshold."""
        A = self._floats()
        if not (root := perron_root(A)) < 0:
            return None
        trials = [
            (-share * root / xi[-1], xi)
            for share in SHARES
            if (xi := _flattest(A, -share * root)) is not None
        ]
        for score, weights in sorted(trials, key=lambda trial: -trial[0]):
            for digits in ROUNDINGS:
                xi = list(accumulate([sp.S.One, *(short_fraction(w, digits) for w in weights[1:])], max))
                if self.decay(xi).lower / xi[-1] > (
                    score * (1 - TOLERATED_LOSS) if digits < ROUNDINGS[-1] else 0
                ):
                    return xi
        return None

    def obstruction(self) -> list[sp.Rational] | None:
        """A y ≥ 0, not 0, with yᵀAξ ≥ 0 for each step ξ = (0, …, 0, 1, …, 1), and so for their mixtures."""
        import numpy as np
        from scipy.optimize import linprog

        size = len(self.betas)
        steps = [[sp.Integer(int(j >= k)) for j in range(size)] for k in range(size)]
        images = [self._image(step) for step in steps]
        margins = np.c_[[[-float(entry) for entry in image] for image in images], np.ones(size)]
        last, free = np.eye(size + 1)[-1], [(0, None)] * size + [(None, None)]
        found = linprog(-last, margins, np.zeros(size), [1 - last], [1], bounds=free)
        for digits in ROUNDINGS if found.success else ():
            y = [short_fraction(max(weight, 0) / found.x[:-1].max(), digits) for weight in found.x[:-1]]
            sums = (_combination(y, image, self.digits) for image in images)
            if all(total.lower >= 0 or total.compare(0) == 0 for total in sums):
                return y
        return None


def _flattest(A: Floats, decay: float) -> list[float] | None:
    """The least nondecreasing ξ ≥ 1 with Aξ ≤ −decay·ξ."""
    import numpy as np

    if (A.sum(axis=1) + decay <= 0).all():
        return [1.0] * len(A)
    from scipy.optimize import linprog

    size, rows = len(A), A + decay * np.eye(len(A))
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    falls = np.eye(size - 1, size) - np.eye(size - 1, size, 1)
    found = linprog(np.ones(size), np.r_[rows, falls], np.zeros(2 * size - 1), bounds=(1, None))
    return list(map(float, found.x / found.x[0])) if found.success else None


def _combination(weights: list[sp.Rational], values: list[Quantity], digits: int) -> Quantity:
    terms = [(abs(w), value if w > 0 else -value) for w, value in zip(weights, values, strict=True) if w != 0]
    return weighted_sum([w for w, _ in terms], [value for _, value in terms], digits)
