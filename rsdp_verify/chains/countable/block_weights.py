"""The linear program for a nondecreasing ξ^F > 0 with Aξ^F ≪ 0. Only exact numbers decide."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate, pairwise

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.chains.countable.blocks import Matrix
from rsdp_verify.chains.countable.periodic_guesses import perron_root, short_fraction
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.formula import weighted_sum
from rsdp_verify.exact.libraries import np, scipy
from rsdp_verify.exact.quantity import Quantity, minimum

BITS = 256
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

    def _midpoints(self) -> arb_mat:
        matrix = arb_mat([[entry.ball().mid() for entry in row] for row in self.generator])
        for k, beta in enumerate(self.betas):
            matrix[k, k] += beta.ball().mid()
        return matrix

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

        with precision(BITS):
            A = self._midpoints()
            if not (root := perron_root(np.array(A.tolist(), dtype=float))) < 0:
                return None
            trials = [(-share * root, _flattest(A, -share * root)) for share in SHARES]
            scored = [(decay / float(xi[-1]), xi) for decay, xi in trials if xi is not None]
            for score, weights in sorted(scored, key=lambda trial: -trial[0]):
                rises = [max(0.0, float(high - low)) for low, high in pairwise(weights)]
                for digits in ROUNDINGS:
                    xi = list(accumulate([sp.S.One, *(short_fraction(rise, digits) for rise in rises)]))
                    wanted = score * (1 - TOLERATED_LOSS) if digits < ROUNDINGS[-1] else 0
                    if self.decay(xi).lower / xi[-1] > wanted:
                        return xi
        return None

    def obstruction(self) -> list[sp.Rational] | None:
        """A y ≥ 0, not 0, with yᵀAξ ≥ 0 for each step ξ = (0, …, 0, 1, …, 1), and so for their mixtures."""

        size = len(self.betas)
        steps = [[sp.Integer(int(j >= k)) for j in range(size)] for k in range(size)]
        images = [self._image(step) for step in steps]
        margins = np.c_[[[-float(entry) for entry in image] for image in images], np.ones(size)]
        last, free = np.eye(size + 1)[-1], [(0, None)] * size + [(None, None)]
        found = scipy.optimize.linprog(-last, margins, np.zeros(size), [1 - last], [1], bounds=free)
        for digits in ROUNDINGS if found.success else ():
            y = [short_fraction(max(weight, 0) / found.x[:-1].max(), digits) for weight in found.x[:-1]]
            sums = (_combination(y, image, self.digits) for image in images)
            if all(total.lower >= 0 or total.compare(0) == 0 for total in sums):
                return y
        return None


def _flattest(A: arb_mat, decay: float) -> list[arb] | None:
    """About the least nondecreasing ξ ≥ 1 with Aξ ≤ −decay·ξ, by policy iteration from below.

    Each entry either repeats the one before it or makes its own row an equality, whichever asks for more.
    Unlike a solver in floats, this sees rates that lie eighteen orders of magnitude apart.
    """
    size = A.nrows()
    xi, tight, slack = [arb(1)] * size, [False] * size, 1 + arb(2) ** (-BITS // 2)
    rows = [[A[k, j] + decay * (j == k) for j in range(size)] for k in range(size)]
    if not all(rows[k][k] < 0 for k in range(size)):
        return None
    repeats = [[(j == k) - (j == k - 1) for j in range(size)] for k in range(size)]
    for _ in range(4 * size):
        wanted = [
            xi[k] - sum(a * x for a, x in zip(rows[k], xi, strict=True)) / rows[k][k] for k in range(size)
        ]
        floors = [arb(1), *xi[:-1]]
        if not (short := [k for k in range(size) if wanted[k].max(floors[k]) > xi[k] * slack]):
            return xi
        for k in short:
            tight[k] = bool(wanted[k] > floors[k])
        # ξ_1 = 1 in the least solution, or a multiple of it would be less.
        if tight[0]:
            return None
        system = arb_mat([rows[k] if tight[k] else repeats[k] for k in range(size)])
        try:
            raised = system.solve(arb_mat(size, 1, [1] + [0] * (size - 1)), algorithm="approx").entries()
        except ZeroDivisionError:
            return None
        if not all(new * slack > old for new, old in zip(raised, xi, strict=True)):
            return None
        xi = [entry.mid() for entry in raised]
    return None


def _combination(weights: list[sp.Rational], values: list[Quantity], digits: int) -> Quantity:
    terms = [(abs(w), value if w > 0 else -value) for w, value in zip(weights, values, strict=True) if w != 0]
    return weighted_sum([w for w, _ in terms], [value for _, value in terms], digits)
