"""Approximate Perron vectors. Nothing here is trusted: `pairs` proves its bounds from whatever comes out.

The matrices are irreducible with nonnegative entries off the diagonal. A positive x is the Perron vector
when the ratios (Mx)_i/x_i all agree.
"""

from __future__ import annotations

from typing import TypeAlias

from flint import arb, arb_mat, ctx

from rsdp_verify.exact import sparse
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.floats import Entries, midpoints
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.sparse import SparseBalls

Matrix: TypeAlias = arb_mat | SparseBalls

MOST_STEPS, REPEATS = 400, 6


def images(matrix: Matrix, x: list[arb]) -> list[arb]:
    if isinstance(matrix, SparseBalls):
        return [sum([entry * x[j] for j, entry in row.items()], arb(0)) for row in matrix.rows]
    return list((matrix * arb_mat(len(x), 1, x)).entries())


def ratios(matrix: Matrix, x: list[arb]) -> list[arb]:
    return [image / entry for image, entry in zip(images(matrix, x), x, strict=True)]


def inverse_iteration(
    matrix: Matrix, x: list[arb], tolerance: arb, budget: Budget
) -> tuple[list[arb], list[arb]]:
    """Noda's iteration at full precision, which converges from any positive start: x and its ratios."""
    current = ratios(matrix, x)
    for _ in range(MOST_STEPS):
        centres = [ratio.mid() for ratio in current]
        if max(centres) - min(centres) < tolerance or (len(x) > 30 and budget.spent):
            break
        solved = _positive_solve(matrix, max(centres) + tolerance / 256, x)
        if solved is None:
            break
        top = max(solved)
        x = [(entry / top).mid() for entry in solved]
        current = ratios(matrix, x)
    return x, current


def _positive_solve(matrix: Matrix, shift: arb, x: list[arb], without: int | None = None) -> list[arb] | None:
    """A positive y with (shift − M)y ≈ x. The regime `without` is cut off from the others."""
    size = len(x)
    if isinstance(matrix, SparseBalls) and (order := sparse.elimination_order(matrix.rows)) is not None:
        rows = [
            {j: -m.mid() for j, m in row.items() if without not in (i, j)}
            for i, row in enumerate(matrix.rows)
        ]
        for i, row in enumerate(rows):
            row[i] = row.get(i, 0) + (arb(1) if i == without else shift.mid())
        solved = sparse.solve(rows, x, order)
    else:
        shifted = -(matrix.dense() if isinstance(matrix, SparseBalls) else matrix)
        # Scaling by x keeps the tiny entries accurate.
        left, right = arb_mat(size, size), arb_mat(size, size)
        for i, entry in enumerate(x):
            shifted[i, i] += shift
            left[i, i], right[i, i] = 1 / entry, entry
            if without is not None:
                shifted[i, without] = shifted[without, i] = int(i == without)
        factors = (left * shifted * right).solve(
            arb_mat(size, 1, [1] * size), nonstop=True, algorithm="approx"
        )
        solved = [factor * entry for factor, entry in zip(factors.entries(), x, strict=True)]
    solved = [entry.mid() for entry in solved]
    return solved if all(entry.is_finite() and entry > 0 for entry in solved) else None


class FloatGuide:
    """Double-precision help for large matrices, in coordinates where the Perron vector is all ones."""

    def __init__(self, matrix: Entries) -> None:
        with np.errstate(all="ignore"):
            scaled, self._log_vector = _balanced(matrix)
            jumps = scaled.where(scaled.rows != scaled.columns)
            self._scaled = jumps.plus_diagonal(-jumps.row_sums())
            # Newton's matrix: the first entry of the vector stays fixed, and the root takes its column.
            self._bordered = self._scaled.where(self._scaled.columns != 0).plus(range(matrix.size), 0, -1.0)

    def vector(self, matrix: Matrix, tolerance: arb) -> list[arb]:
        """Newton steps with high-precision residuals, for as long as they help."""
        x = [
            arb(entry).exp().mid()
            for entry in np.nan_to_num(self._log_vector - self._log_vector.max()).tolist()
        ]
        best, best_gap, newton = x, arb.pos_inf(), self._bordered.solver(repeated=True)
        for _ in range(ctx.prec):
            current = [ratio.mid() for ratio in ratios(matrix, x)]
            least = min(current)
            gap = (max(current) - least).mid()
            if not gap < best_gap / 4:
                break
            best, best_gap = x, gap
            if gap < tolerance:
                break
            steps = newton(midpoints((least - ratio) / gap for ratio in current))
            steps[0] = 0
            x = [(entry + entry * gap * step).mid() for entry, step in zip(x, steps.tolist(), strict=True)]
            if not all(entry.is_finite() and entry > 0 for entry in x):
                break
        return best

    def anchor(self) -> int:
        """Where the product of the left and right Perron vectors is largest."""
        return int((-self._bordered.transposed().solver()(np.eye(1, self._scaled.size)[0])).argmax())

    def weights(self, x: list[arb], anchor: int) -> list[arb]:
        """A guess at w with w = 0 at the anchor and (root − M)w = x elsewhere."""
        minor = self._scaled.where((self._scaled.rows != anchor) & (self._scaled.columns != anchor))
        factors = minor.plus(anchor, anchor, 1.0).solver()(-np.ones(len(x)))
        factors[anchor] = 0
        return [(entry * factor).mid() for entry, factor in zip(x, factors.tolist(), strict=True)]


def _balanced(matrix: Entries) -> tuple[Entries, Floats]:
    """Noda's iteration in floats: the matrix scaled by its Perron vector, and that vector's logarithm."""
    scaled, log_vector = matrix, np.zeros(matrix.size)
    fastest = np.abs(matrix.where(matrix.rows == matrix.columns).row_sums()).max()
    margin, below, earlier, drop = 1e-14 * fastest, -np.inf, np.inf, np.inf
    # Sparse factors cost far more than a solution with them.
    repeats = REPEATS if sparse.is_sparse(matrix.size, len(matrix.values)) else 1
    for _ in range(MOST_STEPS):
        sums = scaled.row_sums()
        below, above = max(below, sums.min()), sums.max()
        # On a long cycle the upper bound only creeps down. Bisect then: a shift below the root shows itself.
        bisect = earlier - above > max(0.4 * drop, 100 * margin)
        earlier, drop = above, earlier - above
        shift = (above + below) / 2 if bisect else above + margin
        solve, step = scaled.plus_diagonal(-shift).solver(), np.ones(matrix.size)
        for _ in range(repeats):
            step = solve(-step)
            if not (step > 0).all() or not (step := step / step.max()).min() > 1e-100:
                break
        if np.isfinite(step).all() and (step > 0).all():
            scaled = scaled.times(step[scaled.columns] / step[scaled.rows])
            log_vector += np.log(step)
            if step.min() > 1 - 1e-9:
                break
        elif bisect:
            below = shift
        elif not (margin := 100 * margin) < fastest:
            break
    return scaled, log_vector


def exact_weights(matrix: Matrix, root: arb, x: list[arb], anchor: int) -> list[arb]:
    """As `FloatGuide.weights`, at full precision."""
    solved = _positive_solve(matrix, root.upper(), x, anchor) or [arb(0)] * len(x)
    return [*solved[:anchor], arb(0), *solved[anchor + 1 :]]


def exact_anchor(matrix: Matrix, root: arb, x: list[arb], tolerance: arb) -> int:
    """As `FloatGuide.anchor`, at full precision."""
    left = _positive_solve(matrix.transpose(), root.upper() + tolerance, [1 / entry for entry in x]) or x
    return max(range(len(x)), key=lambda i: (left[i] * x[i]).mid())
