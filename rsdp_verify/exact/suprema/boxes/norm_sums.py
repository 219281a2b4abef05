"""The supremum of |Fv| + |Gv| over points and unit vectors v, for two matrices of functions.

With A = FᵀF and B = GᵀG, its square at a point is the least λ_max((1 + t)A + (1 + 1/t)B) over t > 0. Every t
gives an upper bound, so each corner of a box takes the one that suits it.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.enclose.float_intervals import up
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.suprema.boxes.branch_and_bound import box_search
from rsdp_verify.exact.suprema.boxes.pencils import Pencil, finite, transposed
from rsdp_verify.exact.suprema.cells import cells
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, largest
from rsdp_verify.exact.suprema.problem import Problem, Rows
from rsdp_verify.exact.suprema.sampling import Sampler
from rsdp_verify.exact.suprema.vertices import ARGUMENT

_EXTREME_RATIO, _ACCURACY, _ROUNDS = 1e9, 1e-10, 30


def squared_norm_sum(
    first: Rows, second: Rows, known: Supremum, goal: Goal, constraints: tuple[sp.Expr, ...] = ()
) -> Supremum:
    """sup (|Fv| + |Gv|)², of which `known` is an enclosure. A quick goal only raises the lower end."""
    zeros, count = (sp.S.Zero,) * len(first[0]), max(len(first), len(second))
    rows = tuple(row for part in (first, second) for row in (*part, *[zeros] * (count - len(part))))
    parts = cells(Problem((zeros,) * len(zeros), rows, (sp.S.One,) * len(rows), constraints))
    # A constant matrix still needs a point at which to be taken.
    parts = [
        part if part.variables else replace(part, constraints=(*part.constraints, ARGUMENT)) for part in parts
    ]
    searches = [box_search(part, _Sampler, NormSumPencil) for part in parts]
    found = [search.sampler.highest(goal.budget.share(0.3 / len(parts))) for search in searches]
    for k, search in enumerate(() if goal.is_quick else searches):
        share = goal.above(largest([known, *found]).lower).share(1 / (len(parts) - k))
        found[k] = search.run(found[k].meet(Supremum(upper=known.upper)), share)
    return known.meet(largest(found))


def _grams(factors: Floats) -> Floats:
    """A and B, from a stack of F above G."""
    return np.array([transposed(half) @ half for half in np.split(finite(factors), 2, axis=-2)])


def _squares(grams: Floats, vectors: Floats) -> Floats:
    """|Fv|² and |Gv|²."""
    return np.asarray(np.maximum(np.einsum("k...ij,...i,...j->k...", grams, vectors, vectors), 1e-200))


def _balance(grams: Floats) -> tuple[Floats, Floats, Floats]:
    """For a stack (corner, box) of A and B: a good t, its λ_max, and the two vectors that bracket it.

    A vector gives the minorant (1 + t)|Fv|² + (1 + 1/t)|Gv|². One that still falls and one that rises are
    kept, and t goes to the lowest point above both. A corner stops early if another of its box is higher.
    """
    vectors = np.linalg.eigh(grams[::-1])[1][..., -1]
    sides = np.array([_squares(grams, v) for v in vectors])
    best, value = np.ones(grams.shape[1:3]), np.full(grams.shape[1:3], inf)
    for _ in range(_ROUNDS):
        a, b = sides[:, 0], sides[:, 1]
        crossing = np.nan_to_num((b[0] - b[1]) / (a[1] - a[0]))
        t = np.clip(np.clip(crossing, *np.sqrt(b / a)[::-1]), 1 / _EXTREME_RATIO, _EXTREME_RATIO)
        lower = ((1 + t) * a + (1 + 1 / t) * b).max(axis=(0, 1))
        where = np.nonzero(value > lower * (1 + _ACCURACY))
        t, pair = t[where], grams[:, where[0], where[1]]
        if not len(t):
            break
        values, tops = np.linalg.eigh((1 + t[:, None, None]) * (pair[0] + pair[1] / t[:, None, None]))
        best[where] = np.where(values[:, -1] < value[where], t, best[where])
        value[where] = np.minimum(values[:, -1], value[where])
        squares = _squares(pair, tops[..., -1])
        side = (squares[0] * t * t > squares[1]).astype(int)
        sides[side, :, *where], vectors[side, *where] = squares.T, tops[..., -1]
    return best, value, vectors


class _Sampler(Sampler):
    def _rows(self) -> Rows:
        return self.problem.factor

    def _tops(self, matrices: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(_balance(_grams(matrices[None]))[1][0] * (1 - 2 * _ACCURACY))

    def _reached(self, guess: Floats, matrix: arb_mat) -> arb:
        """Where two eigenvalues cross, the best direction is a mixture of their vectors."""
        with np.errstate(all="ignore"):
            grams, angle = _grams(guess[None, None]), 0.0
            pair = _balance(grams)[2][:, 0, 0]
            for width in (2, 4e-3, 8e-6):
                angles = angle + np.linspace(-width, width, 1001)
                mixtures = np.array([np.cos(angles), np.sin(angles)]).T @ pair
                sums = np.sqrt(_squares(grams[:, 0], mixtures)).sum(axis=0)
                k = np.nanargmax(sums / (np.linalg.norm(mixtures, axis=1) + 1e-15))
                angle, v = angles[k], mixtures[k].tolist()
        image = (matrix * arb_mat([[c] for c in v])).entries()
        top, bottom = (
            _length(image[: len(image) // 2]) + _length(image[len(image) // 2 :]),
            _length(list(map(arb, v))),
        )
        return top * top / (bottom * bottom)


def _length(vector: list[arb]) -> arb:
    square = sum((c * c for c in vector), arb(0))
    return square.nonnegative_part().sqrt() if square.is_finite() else arb.nan()


class NormSumPencil(Pencil):
    def weights(self, factors: Floats, errors: Floats) -> Floats:
        # A block that vanishes at a corner need not vanish within the error.
        padding = np.array([half.sum(axis=(-2, -1)) for half in np.split(finite(errors), 2, axis=-2)])
        t = _balance(_grams(factors) + (padding**2)[:, None, :, None, None] * np.eye(self.size))[0]
        return np.repeat(np.stack([up(1 + t), up(1 + up(1 / t))], axis=-1), factors.shape[-2] // 2, axis=-1)
