"""Matrices in double precision, dense or sparse."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from flint import arb, arb_mat

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.libraries import Floats, Integers, Mask, clarabel, np, scipy
from rsdp_verify.exact.sparse import SparseBalls, is_sparse

ROUNDING = 2.0**-52


def midpoints(balls: Iterable[arb]) -> Floats:
    return np.fromiter(map(float, balls), np.float64)


def cone_minimum(costs: Any, A: Any, b: Any, cones: list[Any], budget: Budget, **options: int) -> Floats:
    """Towards the least ⟨costs, x⟩ with b − Ax in Clarabel's `cones`: its last point, which only suggests."""
    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": False, "time_limit": budget.remaining, **options}.items():
        setattr(settings, name, value)
    sparse = scipy.sparse.csc_matrix
    problem = sparse((len(costs), len(costs))), np.asarray(costs), sparse(A), np.asarray(b)
    return np.array(clarabel.DefaultSolver(*problem, cones, settings).solve().x)


class Entries(NamedTuple):
    """A square matrix as values with their places. Values at one place add up."""

    size: int
    rows: Integers
    columns: Integers
    values: Floats

    @classmethod
    def of(cls, matrix: arb_mat | SparseBalls) -> Entries:
        size = matrix.nrows()
        if isinstance(matrix, SparseBalls):
            rows, columns = np.array([(i, j) for i, row in enumerate(matrix.rows) for j in row]).T
        else:
            rows, columns = np.divmod(np.arange(size * size), size)
        return cls(size, rows, columns, midpoints(matrix.entries()))

    def plus(self, rows: Any, columns: Any, values: Any) -> Entries:
        added = np.broadcast_arrays(rows, columns, values)
        return Entries(self.size, *(np.append(*pair) for pair in zip(self[1:], added, strict=True)))

    def plus_diagonal(self, values: Any) -> Entries:
        return self.plus(range(self.size), range(self.size), values)

    def where(self, kept: Mask) -> Entries:
        return Entries(self.size, self.rows[kept], self.columns[kept], self.values[kept])

    def times(self, factors: Any) -> Entries:
        return self._replace(values=self.values * factors)

    def transposed(self) -> Entries:
        return self._replace(rows=self.columns, columns=self.rows)

    def row_sums(self) -> Floats:
        return np.asarray(np.bincount(self.rows, self.values, self.size), np.float64)

    def array(self) -> Any:
        """numpy's, or scipy's sparse one where that pays."""
        if is_sparse(self.size, len(self.values)):
            return scipy.sparse.csc_array(
                (self.values, (self.rows, self.columns)), shape=(self.size, self.size)
            )
        return np.bincount(self.rows * self.size + self.columns, self.values, self.size**2).reshape(
            self.size, -1
        )

    def solver(self, repeated: bool = False) -> Callable[[Floats], Floats]:
        """For right-hand sides. If the matrix is singular, its answers are not finite."""
        matrix = self.array()
        try:
            if not isinstance(matrix, np.ndarray):
                return scipy.sparse.linalg.splu(matrix).solve  # type: ignore[no-any-return]
            if repeated:
                return np.linalg.inv(matrix).__matmul__
        except (RuntimeError, np.linalg.LinAlgError):
            return lambda right: right * np.nan

        def solve(right: Floats) -> Floats:
            try:
                return np.asarray(np.linalg.solve(matrix, right), np.float64)
            except np.linalg.LinAlgError:
                return right * np.nan

        return solve
