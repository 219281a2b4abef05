"""The inequalities that make a number a bound for one regime.

J is the Jacobian of the drift, S_k that of the k-th noise column, and S = ΣS_kᵀS_k. A bound on these at every
point gives the two-point inequality, by Jensen's inequality along the segment. Each test answers True if the
bound is certain, False if it is not, and None if the checker has no method for such coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence

from rsdp_verify.certificate.checker.matrices import (
    Matrix,
    combination,
    diagonal,
    is_positive,
    product,
    transposed,
)
from rsdp_verify.certificate.checker.polynomials import Ratio, degree
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real

MAX_DENOMINATOR_DEGREE = 24  # of all the coefficients of a regime together


class Regime:
    """Coefficients for which there is no exact test, and no proof in the certificate."""

    def has_rate(self, rate: Real, step: Real) -> bool | None:
        """J + Jᵀ + S + δJᵀJ ⪯ rate. At δ = 0 this is monotonicity, and otherwise m(δ) ≤ 1 + δ·rate."""
        return None

    def has_beta(self, beta: Real) -> bool | None:
        """Both inequalities of (H) hold with every number above β."""
        return None

    def has_ell_squared(self, bound: Real) -> bool | None:
        """JᵀJ ⪯ bound."""
        return None

    def has_lipschitz(self, L: Real, split: Real) -> bool | None:
        """|Jv| + √(vᵀSv) ≤ L|v|, for L ≥ 0."""
        return None

    def has_additive_noise(self) -> bool | None:
        """Asked only where the coefficients are not rational, like the next."""
        return None

    def rests_at_zero(self) -> bool | None:
        return None


class AffineRegime(Regime):
    """The drift Ax + a and the noise columns B_k x + s_k, in any dimension."""

    def __init__(self, drift: Sequence[Ratio], columns: Sequence[Sequence[Ratio]]) -> None:
        self.size = len(drift)
        self.A, *slopes = (
            [[f.coefficient(j) for j in range(self.size)] for f in c] for c in (drift, *columns)
        )
        self.B = [B for B in slopes if not _vanishes(B)]
        self.noise_gram = combination(((ONE, product(transposed(B), B)) for B in self.B), self.size)
        self.first_order, self.drift_gram = self.step_terms(diagonal(ONE, self.size))

    def step_terms(self, R: Matrix) -> tuple[Matrix, Matrix]:
        """The coefficients of δ and δ² in (I + δA)ᵀR(I + δA) + δΣB_kᵀRB_k, for a symmetric R."""
        RA = product(R, self.A)
        parts = [RA, transposed(RA), *(product(transposed(B), product(R, B)) for B in self.B)]
        return combination(((ONE, part) for part in parts), self.size), product(transposed(self.A), RA)

    def _at_most(self, bound: Real, *terms: tuple[Real, Matrix]) -> bool:
        gap = [(bound, diagonal(ONE, self.size)), *((-weight, matrix) for weight, matrix in terms)]
        return is_positive(combination(gap, self.size), strictly=False)

    def has_rate(self, rate: Real, step: Real) -> bool:
        return self._at_most(rate, (ONE, self.first_order), (step, self.drift_gram))

    def has_beta(self, beta: Real) -> bool:
        # The growth inequality has the same quadratic part, and the rest is at most εx² and a constant.
        return self.has_rate(beta, ZERO)

    def has_ell_squared(self, bound: Real) -> bool:
        return self._at_most(bound, (ONE, self.drift_gram))

    def has_lipschitz(self, L: Real, split: Real) -> bool:
        """By Cauchy–Schwarz, (u + v)² ≤ u²/t + v²/(1 − t) for 0 < t < 1. A part that is 0 needs no share."""
        parts = [(split, self.drift_gram), (ONE - split, self.noise_gram)]
        parts = [(share, gram) for share, gram in parts if not _vanishes(gram)]
        if not (ZERO <= split <= ONE and all(share > ZERO for share, _ in parts)):
            return False
        return self._at_most(L * L, *((ONE / share, gram) for share, gram in parts))


class RationalRegime(Regime):
    """One dimension, with polynomial or rational coefficients."""

    def __init__(self, drift: Ratio, noise: Sequence[Ratio]) -> None:
        self.drift, *self.noise = (f.with_positive_denominator() for f in (drift, *noise))
        self.slope = self.drift.derivative()
        self.noise_gram = _sum_of_squares([f.derivative() for f in self.noise])

    def rate(self, step: Real) -> Ratio:
        factor = Ratio.of(TWO) if step.is_zero else Ratio.of(TWO) + Ratio.of(step) * self.slope
        return factor * self.slope + self.noise_gram

    def has_rate(self, rate: Real, step: Real) -> bool:
        return (Ratio.of(rate) - self.rate(step)).is_nonnegative()

    def has_beta(self, beta: Real) -> bool:
        room = Ratio({(0, 0): beta}) - Ratio({(0,): TWO}) * self.drift - _sum_of_squares(self.noise)
        return room.is_above_every_negative_parabola() and self.has_rate(beta, ZERO)

    def has_ell_squared(self, bound: Real) -> bool:
        return (Ratio.of(bound) - self.slope * self.slope).is_nonnegative()

    def has_lipschitz(self, L: Real, split: Real) -> bool:
        """Both L − b′ and L + b′ must be at least √S. The split is not needed."""
        rooms = [Ratio.of(L) - self.slope, Ratio.of(L) + self.slope]
        if self.noise_gram.top:
            rooms += [room * room - self.noise_gram for room in rooms]
        return all(room.is_nonnegative() for room in rooms)


def regime_of(drift: Sequence[Ratio | None], columns: Sequence[Sequence[Ratio | None]]) -> Regime:
    """The coefficients alone decide what is checked and what is trusted."""
    b, *sigma = ([f for f in column if f is not None] for column in (drift, *columns))
    everything = [f for column in (b, *sigma) for f in column]
    if len(everything) < len(drift) * (1 + len(columns)):
        return Regime()
    if all(f.has_degree_at_most(1) for f in everything):
        return AffineRegime(b, sigma)
    if len(drift) == 1 and sum(degree(f.bottom) for f in everything) <= MAX_DENOMINATOR_DEGREE:
        return RationalRegime(everything[0], everything[1:])
    return Regime()


def _vanishes(matrix: Matrix) -> bool:
    return all(entry.is_zero for row in matrix for entry in row)


def _sum_of_squares(functions: Sequence[Ratio]) -> Ratio:
    return sum((f * f for f in functions), Ratio.of(ZERO))
