"""Approximate Perron vectors. Nothing here is trusted: `perron` proves its bounds from whatever comes out.

The matrices are irreducible with nonnegative entries off the diagonal. A positive x is the Perron vector
when the ratios (Mx)_i/x_i all agree.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import arb, arb_mat, ctx

from rsdp_verify.exact.budget import Budget

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]

MOST_STEPS = 400


def column(vector: list[arb]) -> arb_mat:
    return arb_mat(len(vector), 1, vector)


def ratios(matrix: arb_mat, x: list[arb]) -> list[arb]:
    return [image / entry for image, entry in zip((matrix * column(x)).entries(), x, strict=True)]


def shifted(matrix: arb_mat, shift: arb) -> arb_mat:
    """shift − M."""
    result = -matrix
    for i in range(matrix.nrows()):
        result[i, i] += shift
    return result


def _midpoint_ratios(matrix: arb_mat, x: list[arb]) -> list[arb]:
    return [ratio.mid() for ratio in ratios(matrix, x)]


def inverse_iteration(matrix: arb_mat, x: list[arb], tolerance: arb, budget: Budget) -> list[arb]:
    """Noda's iteration at full precision. It converges from any positive start, however stiff the matrix."""
    for _ in range(MOST_STEPS):
        current = _midpoint_ratios(matrix, x)
        if max(current) - min(current) < tolerance or (budget.spent and len(x) > 30):
            break
        solved = scaled_solve(shifted(matrix, max(current) + tolerance / 256), x)
        if solved is None:
            break
        top = max(solved)
        x = [(entry / top).mid() for entry in solved]
    return x


def scaled_solve(matrix: arb_mat, x: list[arb]) -> list[arb] | None:
    """A positive y with My ≈ x. Scaling by x keeps the tiny entries accurate."""
    size = len(x)
    left, right = arb_mat(size, size), arb_mat(size, size)
    for i, entry in enumerate(x):
        left[i, i], right[i, i] = 1 / entry, entry
    factors = (left * matrix * right).solve(column([arb(1)] * size), nonstop=True, algorithm="approx")
    solved = [(factor * entry).mid() for factor, entry in zip(factors.entries(), x, strict=True)]
    return solved if all(entry.is_finite() and entry > 0 for entry in solved) else None


class FloatGuide:
    """Double-precision help for large matrices, in coordinates where the Perron vector is all ones."""

    def __init__(self, matrix: Floats) -> None:
        import numpy as np

        size = len(matrix)
        with np.errstate(all="ignore"):
            self.scaled, self.log_vector = _balanced(matrix)
            np.fill_diagonal(self.scaled, 0)
            np.fill_diagonal(self.scaled, -self.scaled.sum(axis=1))
            # Newton's matrix: the first entry of the vector stays fixed, and the root takes its column.
            bordered = np.column_stack([-np.ones(size), self.scaled[:, 1:]])
            self.newton = _solve(bordered, np.eye(size))

    def vector(self, matrix: arb_mat, tolerance: arb) -> list[arb]:
        """Newton steps with high-precision residuals, for as long as they help."""
        import numpy as np

        x = [
            arb(entry).exp().mid()
            for entry in np.nan_to_num(self.log_vector - self.log_vector.max()).tolist()
        ]
        best, best_gap = x, arb.pos_inf()
        for _ in range(ctx.prec):
            current = _midpoint_ratios(matrix, x)
            least = min(current)
            gap = (max(current) - least).mid()
            if not gap < best_gap / 4:
                break
            best, best_gap = x, gap
            if gap < tolerance:
                break
            steps = self.newton @ np.array([float((least - ratio) / gap) for ratio in current])
            steps[0] = 0
            x = [(entry + entry * gap * step).mid() for entry, step in zip(x, steps.tolist(), strict=True)]
            if not all(entry.is_finite() and entry > 0 for entry in x):
                break
        return best

    def anchor(self) -> int:
        """Where the product of the left and right Perron vectors is largest."""
        return int((-self.newton[0]).argmax())

    def weights(self, x: list[arb], anchor: int) -> list[arb]:
        """A guess at w with w = 0 at the anchor and (root − M)w = x elsewhere."""
        import numpy as np

        others = np.arange(len(x)) != anchor
        factors = np.zeros(len(x))
        factors[others] = _solve(-self.scaled[others][:, others], np.ones(len(x) - 1))
        return [(entry * factor).mid() for entry, factor in zip(x, factors.tolist(), strict=True)]


def _balanced(matrix: Floats) -> tuple[Floats, Floats]:
    """Noda's iteration in floats: the matrix scaled by its Perron vector, and that vector's logarithm."""
    import numpy as np

    size = len(matrix)
    scaled, log_vector = matrix.copy(), np.zeros(size)
    margin = 1e-14 * np.abs(matrix.diagonal()).max()
    below, gap = -np.inf, np.inf
    for _ in range(MOST_STEPS):
        sums = scaled.sum(axis=1)
        below, above = max(below, sums.min()), sums.max()
        # On a long cycle the upper bound only creeps down. Bisect then: a shift below the root shows itself.
        bisect = above - below > max(0.6 * gap, 100 * margin)
        gap = above - below
        shift = (above + below) / 2 if bisect else above + margin
        step = _solve(shift * np.eye(size) - scaled, np.ones(size))
        if np.isfinite(step).all() and (step > 0).all():
            step /= step.max()
            scaled *= step[None, :] / step[:, None]
            log_vector += np.log(step)
            if step.min() > 1 - 1e-9:
                break
        elif bisect:
            below = shift
        elif not (margin := 100 * margin) < np.abs(matrix.diagonal()).max():
            break
    return scaled, log_vector


def _solve(matrix: Floats, right: Floats) -> Floats:
    import numpy as np

    try:
        return np.asarray(np.linalg.solve(matrix, right), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.full(right.shape, np.nan)


def exact_weights(matrix: arb_mat, root: arb, x: list[arb], anchor: int) -> list[arb]:
    """As `FloatGuide.weights`, at full precision."""
    rows = shifted(matrix, root.upper()).tolist()
    minor = [row[:anchor] + row[anchor + 1 :] for i, row in enumerate(rows) if i != anchor]
    solved = scaled_solve(arb_mat(minor), x[:anchor] + x[anchor + 1 :]) or [arb(0)] * len(minor)
    return [*solved[:anchor], arb(0), *solved[anchor:]]


def exact_anchor(matrix: arb_mat, root: arb, x: list[arb], tolerance: arb) -> int:
    """As `FloatGuide.anchor`, at full precision."""
    left = (
        scaled_solve(shifted(matrix, root.upper() + tolerance).transpose(), [1 / entry for entry in x]) or x
    )
    return max(range(len(x)), key=lambda i: (left[i] * x[i]).mid())
