"""Rigorous products with a generator Q and with exp(tQ): in balls, or faster in floats with error bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul
from typing import TYPE_CHECKING

from flint import arb, arb_mat

if TYPE_CHECKING:
    from rsdp_verify.exact.perron.search import Floats

ROUNDING = 2.0**-52
# Far below every error bound, and far above the subnormal floats, which are slow.
NEGLIGIBLE = 1e-100
TAYLOR_DEGREE, TAYLOR_RADIUS = 10, 1 / 8
MOST_FACTORS = 24


@dataclass(frozen=True)
class FloatMatrix:
    """Within `error` of a matrix whose norm is at most `norm`. Both are greatest absolute row sums."""

    centre: Floats
    error: float
    norm: float

    def __mul__(self, balls: arb_mat) -> arb_mat:
        import numpy as np

        entries, shape = balls.entries(), (balls.nrows(), balls.ncols())
        centres = np.array([float(entry) for entry in entries]).reshape(shape)
        radii = np.array([float(entry.rad()) for entry in entries]).reshape(shape)
        with np.errstate(all="ignore"):
            product = self.centre @ centres
            relative = self.error + (shape[0] + 4) * ROUNDING * (self.norm + self.error)
            errors = 1.01 * (relative * abs(centres).max(axis=0) + self.norm * radii.max(axis=0))
            errors += NEGLIGIBLE * (1 + self.norm)
        if not (np.isfinite(product).all() and np.isfinite(errors).all()):
            return arb_mat(*shape, [arb.nan()] * len(entries))
        return arb_mat([list(map(arb, row, errors.tolist())) for row in product.tolist()])


class BallSemigroup:
    def __init__(self, generator: arb_mat) -> None:
        self.generator = generator
        self._fastest = max(abs(generator[i, i]).mid() for i in range(generator.nrows()))
        self._at_powers_of_two: dict[int, arb_mat] = {}

    def at(self, t: arb) -> arb_mat:
        """A stiff chain needs many squarings, which short binary fractions t can share."""
        if t.is_exact() and t * self._fastest > 4:
            mantissa, exponent = map(int, t.man_exp())
            if mantissa.bit_count() <= MOST_FACTORS:
                bits = (k for k in range(mantissa.bit_length()) if mantissa >> k & 1)
                return reduce(mul, (self._at_power_of_two(exponent + k) for k in bits))
        return (self.generator * t).exp()

    def _at_power_of_two(self, k: int) -> arb_mat:
        known, least = self._at_powers_of_two, k
        while least not in known and arb((1, least)) * self._fastest > 1:
            least -= 1
        if least not in known:
            known[least] = (self.generator * arb((1, least))).exp()
        for j in range(least, k):
            known[j + 1] = known[j] * known[j]
        return known[k]


class FloatSemigroup:
    """exp(tQ) by scaling and squaring. It is stochastic, so each squaring at most doubles the error."""

    def __init__(self, generator: arb_mat) -> None:
        import numpy as np

        entries, size = generator.entries(), generator.nrows()
        centre = np.array([float(entry) for entry in entries]).reshape(size, size)
        norm = 1.01 * float(abs(centre).sum(axis=1).max()) + NEGLIGIBLE
        error = ROUNDING * norm + 1.01 * size * max(float(entry.rad()) for entry in entries)
        self.generator = FloatMatrix(centre, error, norm + error)
        self._product_error = (size + 4) * ROUNDING

    @cached_property
    def _powers(self) -> Floats:
        import numpy as np

        unit = self.generator.centre / self.generator.norm
        powers = np.empty((TAYLOR_DEGREE + 1, *unit.shape))
        powers[0] = np.eye(len(unit))
        for k in range(TAYLOR_DEGREE):
            powers[k + 1] = _flushed(powers[k] @ unit)
        return powers

    def at(self, t: arb) -> FloatMatrix:
        import numpy as np

        reach = float(t) * self.generator.norm
        if not (reach < 1e15 and t.rel_accuracy_bits() > 53):
            return FloatMatrix(np.zeros_like(self.generator.centre), 1.0, 1.0)
        squarings = max(0, math.frexp(reach / TAYLOR_RADIUS)[1])
        x = math.ldexp(reach, -squarings)
        weights = [x**k / math.factorial(k) for k in range(TAYLOR_DEGREE + 1)]
        centre = np.tensordot(weights, self._powers, 1)
        # The k-th power is off by k products and k inputs, and Σ k xᵏ/k! < 1/4. The second term
        # covers the sum's own rounding, that of x and the weights, and the series' tail, below 1e-17.
        error = (self._product_error + self.generator.error / self.generator.norm) / 4 + 32 * ROUNDING
        for _ in range(squarings):
            if error > 1:
                return FloatMatrix(np.zeros_like(centre), 1.0, 1.0)
            centre = _flushed(centre @ centre)
            error = 1.001 * (2 * error + error**2 + self._product_error * (1 + error) ** 2)
        return FloatMatrix(centre, error, 1.0)


def averaged(values: list[list[arb]], exit_rates: Sequence[arb], h: arb) -> list[list[arb]]:
    """Encloses exp(tQ)·values for t from 0 to h: a mean that leaves row i with probability below hq_i."""
    ranges = [reduce(arb.union, column) for column in zip(*values, strict=True)]
    return [
        [
            x.union(x + h * q * (whole - x)) if h * q < 1 else whole
            for x, whole in zip(row, ranges, strict=True)
        ]
        for row, q in zip(values, exit_rates, strict=True)
    ]


def _flushed(matrix: Floats) -> Floats:
    matrix[abs(matrix) < NEGLIGIBLE] = 0
    return matrix
