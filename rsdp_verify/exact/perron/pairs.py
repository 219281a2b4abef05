"""Rigorous Perron pairs of Q + diag(d), for an irreducible generator Q."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq_mat

from rsdp_verify.exact.balls import bits_for, precision, rising_precisions, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.floats import Entries, midpoints
from rsdp_verify.exact.matrices import (
    LARGEST_UNGUIDED_SIZE,
    Rows,
    ball_matrix,
    is_rational,
    plus_diagonal,
    rational_matrix,
)
from rsdp_verify.exact.perron import search
from rsdp_verify.exact.perron.closed_forms import exact_root, exact_vector, is_singular
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sparse import Sparse, SparseBalls, is_sparse, nonzero


@dataclass(frozen=True)
class PerronPair:
    """The eigenvalue of largest real part, and its positive right eigenvector scaled to maximum 1."""

    root: Quantity
    vector: tuple[Quantity, ...]


@dataclass(frozen=True)
class Approximation:
    """A positive vector x close to the Perron vector of `matrix`, and a proved ball for the root."""

    matrix: search.Matrix
    x: list[arb]
    root: arb
    tolerance: arb
    guide: search.FloatGuide | None

    def vector(self) -> list[arb] | None:
        """Balls for the Perron vector scaled to maximum 1, or None if x is not close enough to prove them."""
        if self.guide is not None:
            anchor = self.guide.anchor()
            if found := self._vector_from(self.guide.weights(self.x, anchor), anchor):
                return found
        anchor = search.exact_anchor(self.matrix, self.root, self.x, self.tolerance)
        return self._vector_from(search.exact_weights(self.matrix, self.root, self.x, anchor), anchor)

    def _vector_from(self, w: list[arb], anchor: int) -> list[arb] | None:
        """Let A be root − M without the anchor's row and column, and scale ξ to agree with x at the anchor.

        Then A(ξ − x) is the residual Mx − root·x. If w > 0 and Aw > 0, then A has a nonnegative inverse,
        so |ξ − x| ≤ w · max |residual|/Aw.
        """
        images, weight_images = search.images(self.matrix, self.x), search.images(self.matrix, w)
        error = arb(0)
        for i, x_i in enumerate(self.x):
            if i != anchor:
                margin = self.root * w[i] - weight_images[i]
                if not (w[i] > 0 and margin > 0):
                    return None
                error = error.max((abs(images[i] - self.root * x_i) / margin).upper())
        balls = [x_i + arb(0, 1) * error * w_i for x_i, w_i in zip(self.x, w, strict=True)]
        top = reduce(arb.max, balls)
        return [ball / top for ball in balls] if all(ball > 0 for ball in balls) else None


class PerronSolver:
    """Keeps one generator in the forms that the many diagonals of an analysis need."""

    def __init__(self, rates: Rows, budget: Budget) -> None:
        self.rates = rates
        self.budget = budget
        self._balls: dict[int, search.Matrix] = {}

    @cached_property
    def _sparse(self) -> Sparse | None:
        entries = nonzero(self.rates)
        return entries if is_sparse(len(entries), sum(map(len, entries))) else None

    @cached_property
    def _fractions(self) -> fmpq_mat | None:
        return rational_matrix(self.rates) if is_rational(self.rates) else None

    def generator(self) -> search.Matrix:
        """At the current precision, and sparse where that pays."""
        if ctx.prec not in self._balls:
            if self._sparse is not None:
                found = SparseBalls([{j: to_ball(q) for j, q in row.items()} for row in self._sparse])
            else:
                found = ball_matrix(self.rates) if self._fractions is None else arb_mat(self._fractions)
            self._balls[ctx.prec] = found
        return self._balls[ctx.prec]

    def ball_rates(self) -> arb_mat:
        """The generator in full."""
        generator = self.generator()
        return generator.dense() if isinstance(generator, SparseBalls) else generator

    @cached_property
    def _floats(self) -> Entries:
        return Entries.of(self.generator())

    def approximate(self, diagonal: Sequence[arb]) -> Approximation:
        """Works at the current precision. The root's ball holds for every diagonal within the balls given."""
        generator, size = self.generator(), len(diagonal)
        scale = max((abs(generator[i, i]) + abs(d)).mid() for i, d in enumerate(diagonal))
        tolerance, matrix = scale * arb((1, 16 - ctx.prec)), _plus_diagonal(generator, diagonal)
        guide, x = None, [arb(1)] * size
        if size > LARGEST_UNGUIDED_SIZE:
            guide = search.FloatGuide(self._floats.plus_diagonal(midpoints(diagonal)))
            x = guide.vector(matrix, tolerance)
        x, ratios = search.inverse_iteration(matrix, x, tolerance, self.budget)
        # Collatz and Wielandt: for any positive x the root lies between the least and greatest (Mx)_i/x_i.
        return Approximation(matrix, x, reduce(arb.union, ratios), tolerance, guide)

    def pair(self, diagonal: Sequence[Quantity], digits: int) -> PerronPair:
        """Enclosures that hold for every diagonal within `diagonal`, with closed forms for small matrices."""
        forms = [d.exact for d in diagonal]
        is_exact = all(form is not None for form in forms)
        if len(forms) == 1 or (is_exact and len(set(forms)) == 1):
            return PerronPair(diagonal[0], (Quantity.of(1),) * len(forms))
        rows = plus_diagonal(self.rates, forms) if is_exact else None
        wanted, root_form = bits_for(digits) - 24, None
        for bits in rising_precisions(bits_for(digits) + 16, 6 if is_exact else 1):
            with precision(bits):
                found = self.approximate([d.ball() for d in diagonal])
                root, vector = found.root, found.vector()
            # With the vector proved, the root is the only eigenvalue in its ball.
            if rows and vector and root.contains(0) and (root_form == 0 or is_singular(rows)):
                root, root_form = arb(0), sp.S.Zero
            if vector and min(ball.rel_accuracy_bits() for ball in (root, *vector)) >= wanted:
                break
            if self.budget.spent and len(forms) > LARGEST_UNGUIDED_SIZE:
                break
        if rows and root_form is None:
            root_form = exact_root(rows, root)
        if vector is None:
            return PerronPair(Quantity.from_ball(root, root_form), (Quantity.between(0, 1),) * len(forms))
        entries = exact_vector(rows, root_form, vector) if rows and root_form is not None else None
        return PerronPair(Quantity.from_ball(root, root_form), _scaled_entries(vector, entries))


def _plus_diagonal(generator: search.Matrix, diagonal: Sequence[arb]) -> search.Matrix:
    if isinstance(generator, SparseBalls):
        return SparseBalls([generator.rows[i] | {i: generator[i, i] + d} for i, d in enumerate(diagonal)])
    matrix = arb_mat(generator)
    for i, d in enumerate(diagonal):
        matrix[i, i] += d
    return matrix


def _scaled_entries(balls: list[arb], forms: list[sp.Expr] | None) -> tuple[Quantity, ...]:
    entries = [Quantity.from_ball(ball, forms[i] if forms else None) for i, ball in enumerate(balls)]
    leaders = [i for i, entry in enumerate(entries) if entry.upper >= 1]
    for i in leaders:
        entries[i] = (
            Quantity.of(1) if len(leaders) == 1 else Quantity(entries[i].exact, entries[i].lower, sp.S.One)
        )
    return tuple(entries)
