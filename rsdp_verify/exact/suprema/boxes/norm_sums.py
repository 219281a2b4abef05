"""The supremum of |Fv| + |Gv| over points and unit vectors v, for two matrices of functions.

With A = FᵀF and B = GᵀG, its square at a point is the least λ_max((1 + t)A + (1 + 1/t)B) over t > 0. Every t
gives an upper bound, so each box takes the one that suits its centre.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import inf

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.enclose.affine_forms import LinearModel, weighted_sum
from rsdp_verify.exact.enclose.float_intervals import Floats, up
from rsdp_verify.exact.enclose.intervals import BITS, ball_span, end_number
from rsdp_verify.exact.suprema.boxes.branch_and_bound import BoxSearch
from rsdp_verify.exact.suprema.boxes.subdivision import Subdivision
from rsdp_verify.exact.suprema.cells import cells
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, largest
from rsdp_verify.exact.suprema.problem import Problem, Rows
from rsdp_verify.exact.suprema.sampling import Sampler

_LARGEST_LOG_RATIO = 21.0
_FINE_HALVINGS, _ROUGH_HALVINGS = 32, 16


@lru_cache(maxsize=16)
def _box_search(problem: Problem, tolerance: Fraction) -> BoxSearch:
    """A second attempt goes on from the boxes that the first one left."""
    return BoxSearch(problem, _Sampler(problem), _Subdivision)


def squared_norm_sum(first: Rows, second: Rows, known: Supremum, goal: Goal) -> Supremum:
    """sup (|Fv| + |Gv|)², of which `known` is an enclosure. A quick goal only raises the lower end."""
    zeros = (sp.S.Zero,) * len(first[0])
    rows = (*(row + zeros for row in first), *(zeros + row for row in second))
    parts = cells(Problem((zeros * 2,) * (2 * len(zeros)), rows, (sp.S.One,) * len(rows)))
    if not all(part.variables for part in parts):
        return known
    searches = [_box_search(part, goal.tolerance) for part in parts]
    found = []
    for search in searches:
        summits = search.sampler.summits(goal.budget.share(0.3 / len(parts)))
        lowest = largest(search.sampler.confirmed(summit) for summit in summits.T[:2])
        found.append(search.found.meet(Supremum(lowest.lower, known.upper, lowest.witness)))
    for k, search in enumerate(() if goal.is_quick else searches):
        share = goal.above(largest([known, *found]).lower).share(1 / (len(parts) - k))
        found[k] = search.run(found[k], share)
    return known.meet(largest(found))


def _form(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.maximum(np.einsum("bij,bi,bj->b", matrices, vectors, vectors), 0.0))


def _top_vectors(matrices: Floats) -> Floats:
    if matrices.shape[-1] != 2:
        return np.asarray(np.linalg.eigh(matrices)[1][..., -1])
    angle = np.arctan2(2 * matrices[:, 0, 1], matrices[:, 0, 0] - matrices[:, 1, 1]) / 2
    return np.stack([np.cos(angle), np.sin(angle)], axis=1)


def _balance(matrices: Floats, halvings: int) -> tuple[Floats, list[Floats]]:
    """For a stack of diag(A, B): the best t, and the top eigenvectors just below it and just above it."""
    size = matrices.shape[-1] // 2
    A, B = matrices[:, :size, :size], matrices[:, size:, size:]

    def top(t: Floats) -> Floats:
        return _top_vectors(A + B / t[:, None, None])

    middle, step = np.zeros(len(matrices)), _LARGEST_LOG_RATIO
    for _ in range(halvings):
        t, step = np.exp(middle), step / 2
        v = top(t)
        middle += np.where(_form(A, v) * t * t < _form(B, v), step, -step)
    return np.exp(middle), [top(np.exp(middle + side * step)) for side in (-1, 1)]


def _best_directions(matrices: Floats, halvings: int) -> tuple[Floats, Floats]:
    """The squared sums, and unit vectors that reach them. Where two eigenvalues cross, a mixture is best."""
    size = matrices.shape[-1] // 2
    A, B = matrices[:, :size, :size], matrices[:, size:, size:]
    t, (u, w) = _balance(matrices, halvings)
    w = np.where((u * w).sum(axis=1, keepdims=True) < 0, -w, w)
    share, step = np.full(len(t), 0.5), 0.5
    for _ in range(halvings):
        v, step = u + share[:, None] * (w - u), step / 2
        share += np.where(_form(A, v) * t * t < _form(B, v), step, -step)
    v /= np.linalg.norm(v, axis=1, keepdims=True)
    return (np.sqrt(_form(A, v)) + np.sqrt(_form(B, v))) ** 2, v


class _Sampler(Sampler):
    def heights(self, points: Floats) -> Floats:
        matrices, valid = self.matrices(points)
        return np.where(valid, _best_directions(matrices, _ROUGH_HALVINGS + 4)[0], -inf)

    def confirmed(self, point: Floats) -> Supremum:
        problem = self.problem
        exact = {x: end_number(Fraction(c)) for x, c in zip(problem.variables, point.tolist(), strict=True)}
        v = _best_directions(self.matrices(point[:, None])[0], _FINE_HALVINGS)[1][0].tolist()
        with precision(2 * BITS):
            balls = {x: to_ball(value) for x, value in exact.items()}
            if not all(to_ball(g, balls) > 0 for g in problem.constraints):
                return Supremum()
            factor = arb_mat([[to_ball(entry, balls) for entry in row] for row in problem.factor])
            columns = (arb_mat([[c] for c in part]) for part in (v + [0] * len(v), [0] * len(v) + v))
            squares = [_square(factor * column) for column in columns]
            if not all(square.is_finite() for square in squares):
                return Supremum()
            total = sum(square.nonnegative_part().sqrt() for square in squares)
            quotient = total * total / _square(arb_mat([[c] for c in v]))
        with precision(64):
            return Supremum(end_number(ball_span(quotient)[0]), witness=exact)


def _square(column: arb_mat) -> arb:
    return (column.transpose() * column)[0, 0]


class _Subdivision(Subdivision):
    def _entries(self, models: Sequence[LinearModel], proved: bool) -> Sequence[LinearModel]:
        size = self.chart.problem.size
        half = size // 2
        centre, error = (
            np.array([getattr(m, part) for m in models]).T.reshape(-1, size, size)
            for part in ("centre", "error")
        )
        # A block that vanishes at the centre need not vanish on the box.
        padded = centre + np.eye(size) * np.minimum(error, 1e100).sum(axis=-1, keepdims=True)
        t = _balance(np.clip(padded, -1e100, 1e100), _FINE_HALVINGS if proved else _ROUGH_HALVINGS)[0]
        p, q = up(1 + t), up(1 + up(1 / t))
        return [
            weighted_sum(p, models[i * size + j], q, models[(half + i) * size + half + j])
            for i in range(half)
            for j in range(half)
        ]
