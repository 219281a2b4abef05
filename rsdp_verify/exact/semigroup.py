"""Rigorous products with a generator Q and with exp(tQ): in balls, or faster in floats with error bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any

from flint import arb, arb_mat

from rsdp_verify.exact.floats import ROUNDING, Entries, midpoints
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.sparse import SparseBalls, is_sparse

# Far below every error bound, and far above the subnormal floats, which are slow.
NEGLIGIBLE = 1e-100
FLUSHED = ROUNDING / 10_000
TAYLOR_DEGREE, TAYLOR_RADIUS = 10, 1 / 8
MOST_FACTORS = 24


@dataclass(frozen=True)
class FloatMatrix:
    """Within `error` of a matrix whose norm is at most `norm`. Both are greatest absolute row sums.

    `centre` is anything that multiplies an array by `@`. `error` covers all rounding but one product's.
    """

    centre: Any
    error: float
    norm: float

    def __mul__(self, balls: arb_mat) -> arb_mat:
        entries, shape = balls.entries(), (balls.nrows(), balls.ncols())
        centres = midpoints(entries).reshape(shape)
        radii = midpoints(map(arb.rad, entries)).reshape(shape)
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


@dataclass(frozen=True)
class _Exponential:
    """The Taylor polynomial of exp(x·unit), times some matrices. It is applied, and never multiplied out."""

    unit: Any
    x: float
    factors: Sequence[Floats] = ()

    def __matmul__(self, values: Floats) -> Floats:
        total = values
        for k in range(TAYLOR_DEGREE, 0, -1):
            total = values + self.unit @ total * (self.x / k)
        for factor in self.factors:
            total = factor @ total
        return total


class FloatSemigroup:
    """exp(tQ) by the binary digits of t, so that all times share one sequence of squares.

    It is stochastic, so in a product the errors of the factors add up, to first order.
    """

    def __init__(self, generator: arb_mat | SparseBalls) -> None:
        self.entries = Entries.of(generator)
        self._size, centre = generator.nrows(), self.entries.array()
        norm = 1.01 * float(abs(centre).sum(axis=1).max()) + NEGLIGIBLE
        error = ROUNDING * norm + 1.01 * self._size * float(
            midpoints(map(arb.rad, generator.entries())).max()
        )
        self.generator = FloatMatrix(centre, error, norm + error)
        self._unit, self._product_error = centre / self.generator.norm, (self._size + 4) * ROUNDING
        # Step k of Horner's rule adds x/k times the error of a product and of its input, on a vector of norm
        # below e^x. The last term covers the sums, the rounding of x/k, and the series' tail, below 1e-17.
        self._taylor_error = (self._product_error + error / self.generator.norm) / 4 + 32 * ROUNDING
        self._squares: list[tuple[Floats, float]] = []

    def _square(self, k: int) -> tuple[Floats, float]:
        """exp(2ᵏ·TAYLOR_RADIUS·unit), and its error."""
        if not self._squares:
            identity = self.entries.times(0).plus_diagonal(1).array()
            first = _Exponential(self._unit, TAYLOR_RADIUS) @ identity
            self._squares.append((_flushed(first), self._joint(self._taylor_error, 0)))
        while len(self._squares) <= k:
            centre, error = self._squares[-1]
            self._squares.append((_flushed(centre @ centre), self._joint(error, error)))
        return self._squares[k]

    def _joint(self, first: float, second: float) -> float:
        return 1.001 * (first + second + first * second + self._product_error * (1 + first) * (1 + second))

    def at(self, t: arb) -> FloatMatrix:
        reach = float(t) * self.generator.norm
        if not (0 <= reach * self._product_error < 1 / 100 and t.rel_accuracy_bits() > 53):
            return FloatMatrix(self._unit * 0, 1.0, 1.0)
        whole, rest = divmod(reach, TAYLOR_RADIUS)
        squares = [self._square(k) for k in range(int(whole).bit_length()) if int(whole) >> k & 1]
        # The semigroup moves by at most the error in `reach`.
        error = reduce(self._joint, (e for _, e in squares), self._taylor_error) + 2 * ROUNDING * reach
        return FloatMatrix(_Exponential(self._unit, rest, [centre for centre, _ in squares]), error, 1.0)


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


def _flushed(matrix: Any) -> Any:
    """Without the entries that are lost in the rounding of a product anyway, and sparse while that pays."""
    if isinstance(matrix, np.ndarray):
        matrix[abs(matrix) < FLUSHED] = 0
        return matrix
    matrix.data[abs(matrix.data) < FLUSHED] = 0
    matrix.eliminate_zeros()
    return matrix if is_sparse(matrix.shape[0], matrix.nnz // 2) else matrix.toarray()
