"""Bounds on λ_max(A + Σ w·gᵀg) over many boxes at once, where A and the rows g are affine in some atoms.

On a box each atom is an affine function of the position plus an error, so the entries stay in a zonotope with
one edge for each variable and each error. The objective is convex, so it is largest at a corner. Only the
longest edges are kept; the others become errors of single entries, and then a shift of the diagonal.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import inf
from operator import add

import sympy as sp

from rsdp_verify.exact.enclose.affine_forms import LinearModel
from rsdp_verify.exact.enclose.float_intervals import TINY, Intervals, float_ends
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.suprema.atoms import Decomposition, linear_terms
from rsdp_verify.exact.suprema.eigenvalues import entrywise_bounds, top_eigenvalue_bounds

_EDGES_OF_A_GUESS = 3


def transposed(stack: Floats) -> Floats:
    return np.swapaxes(stack, -1, -2)


def finite(stack: Floats) -> Floats:
    """Finite matrices, for guesses that prove nothing."""
    return np.clip(np.nan_to_num(stack), -1e100, 1e100)


class Pencil:
    """Arrays of entries end in the axes (row, column), with the rows of A first and then the g."""

    def __init__(self, parts: Decomposition) -> None:
        skeleton, places = parts.skeleton, {name: k for k, name in enumerate([sp.S.One, *parts.atoms])}
        self.atoms, self.size = [sp.S.One, *parts.atoms.values()], skeleton.size
        exact = np.zeros((len(places), len(skeleton.entries)), dtype=object) * sp.S.Zero
        for k, entry in enumerate(skeleton.entries):
            for coefficient, name in linear_terms(entry, set(parts.atoms)):
                exact[places[name], k] += coefficient
        ends = np.array([float_ends(c) for c in exact.flat]).T.reshape(2, len(places), -1, self.size)
        self._coefficients = Intervals(*ends)
        self._weights = np.array([float_ends(weight)[1] for weight in skeleton.weights])
        # No sum below has more terms than there are atoms, rows and variables, of which few are allowed.
        self._rounding = (2 * len(places) + len(ends[0, 0]) + 40) * 2.0**-52

    def weights(self, factors: Floats, errors: Floats) -> Floats:
        """For a stack (corner, box) of the g and their errors, weights that give an upper bound."""
        return np.broadcast_to(self._weights, factors.shape[:-1])

    def over_ranges(self, low: Floats, high: Floats, edges: int) -> Floats:
        """As `bounds`, for atoms that vary on their own. The ends have a row for each atom, 1 the first."""
        ranges = [Intervals(*ends) for ends in zip(low, high, strict=True)]
        with np.errstate(all="ignore"):
            return self._at_corners(list(map(_without_slopes, ranges)), edges, proved=True)

    def bounds(self, models: Sequence[LinearModel], edges: int, proved: bool) -> Floats:
        """One for each box, from the models of `atoms`. If not `proved`, a guess from a few corners."""
        # Slopes tie the atoms together, but on a wide box they reach beyond the ranges.
        both = models, [_without_slopes(model.values) for model in models]
        return np.asarray(np.minimum(*(self._at_corners(atoms, edges, proved) for atoms in both)))

    def _at_corners(self, models: Sequence[LinearModel], edges: int, proved: bool) -> Floats:
        size, diagonal = self.size, np.eye(self._coefficients.low.shape[1], self.size, dtype=bool)
        ranges = self._ranges(models)
        centre, moves, error = self._zonotope(models, edges)
        # Only the upper end of a diagonal entry matters, so its lower end may be infinite.
        capped = diagonal & (error == inf)
        centre, moves = np.where(capped, ranges.high, centre), np.where(capped, 0.0, moves)
        error = np.where(capped, 0.0, error)
        weights = self.weights(centre[None, :, size:], (error + np.abs(moves).sum(axis=0))[:, size:])[0]
        vector = np.linalg.eigh(finite(self._matrices(centre, weights)))[1][..., -1:]
        tried = len(moves) if proved else min(len(moves), _EDGES_OF_A_GUESS)
        signs = np.array(list(product((-1.0, 1.0), repeat=tried)))[..., None] * np.ones(len(centre))
        if tried < len(moves):
            pull = np.hstack([vector, 2 * weights[..., None] * (centre[:, size:] @ vector)])
            best = np.where((moves[tried:] @ vector * pull).sum(axis=(-2, -1)) < 0, -1.0, 1.0)
            signs = np.hstack([signs, np.broadcast_to(best, (len(signs), *best.shape))])
        corners = centre + np.einsum("ckb,kbij->cbij", signs, moves)
        matrices = self._majorants(corners, error, np.abs(vector) + 0.02)
        if not proved:
            return np.where(np.isfinite(matrices).all(axis=(0, 2, 3)), _guesses(matrices).max(axis=0), inf)
        return np.asarray(
            np.minimum(top_eigenvalue_bounds(matrices).max(axis=0), entrywise_bounds(ranges, weights))
        )

    def _ranges(self, models: Sequence[LinearModel]) -> Intervals:
        low, high = self._coefficients.low, self._coefficients.high
        terms = (
            Intervals(m.values.low[:, None, None], m.values.high[:, None, None]) * Intervals(*ends)
            for m, *ends in zip(models, low, high, strict=True)
        )
        return reduce(add, terms)

    def _zonotope(self, models: Sequence[LinearModel], edges: int) -> tuple[Floats, Floats, Floats]:
        """The centre, the longest edges, and for each entry a bound on all the rest."""
        middle, radius = self._coefficients.ball()
        occurs = (self._coefficients.low != 0) | (self._coefficients.high != 0)
        centres, slopes, errors = (
            np.array([getattr(model, part) for model in models]) for part in ("centre", "slopes", "error")
        )
        is_unbounded = np.tensordot(errors == inf, occurs, (0, 0))
        errors = np.where(errors < inf, errors, 0.0)
        moves = np.concatenate(
            [np.tensordot(slopes, middle, (0, 0)), errors[..., None, None] * middle[:, None]]
        )
        ranking = np.argsort(-np.abs(moves).sum(axis=(-2, -1)), axis=0)
        moves = moves[ranking, np.arange(ranking.shape[1])]
        reach = np.abs(centres) + np.abs(slopes).sum(axis=1) + errors
        doubt = np.where(occurs, 2 * radius + self._rounding * np.abs(middle), 0.0)
        error = np.abs(moves[edges:]).sum(axis=0) + np.tensordot(reach, doubt, (0, 0)) + TINY
        return np.tensordot(centres, middle, (0, 0)), moves[:edges], np.where(is_unbounded, inf, error)

    def _matrices(self, entries: Floats, weights: Floats) -> Floats:
        factor = entries[..., self.size :, :]
        return np.asarray(entries[..., : self.size, :] + transposed(factor) @ (weights[..., None] * factor))

    def _majorants(self, corners: Floats, error: Floats, scales: Floats) -> Floats:
        """For each corner, a matrix that dominates as a quadratic form all those within the error of it."""
        size, sizes = self.size, np.abs(corners)
        weights = self.weights(corners[..., size:, :], error[:, size:])
        cross = transposed(sizes[..., size:, :] + error[:, size:] / 2) @ (
            weights[..., None] * error[:, size:]
        )
        total = error[:, :size] + 2 * cross + self._rounding * self._matrices(sizes, weights)
        # 2|vᵢvⱼ| ≤ vᵢ²sⱼ/sᵢ + vⱼ²sᵢ/sⱼ moves the errors to the diagonal, for any positive scales s.
        shifts = (total + transposed(total)) @ scales / scales * (0.5 + 2.0**-30) + TINY
        return np.asarray(self._matrices(corners, weights) + np.where(np.eye(size, dtype=bool), shifts, 0.0))


def _without_slopes(values: Intervals) -> LinearModel:
    centre, radius = values.ball()
    return LinearModel(centre, np.zeros((0, len(centre))), radius, values)


def _guesses(stack: Floats) -> Floats:
    return np.asarray(np.linalg.eigvalsh(finite(stack))[..., -1])
