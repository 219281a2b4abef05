"""Rigorous Perron pairs of Q + diag(d), for an irreducible generator Q."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq_mat

from rsdp_verify.exact.balls import bits_for, precision, rising_precisions
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.matrices import Rows, ball_matrix, is_rational, plus_diagonal, rational_matrix
from rsdp_verify.exact.perron import search
from rsdp_verify.exact.perron.closed_forms import exact_root, exact_vector, is_singular
from rsdp_verify.exact.quantity import Quantity

if TYPE_CHECKING:
    from rsdp_verify.exact.perron.search import Floats

# Up to this size full-precision steps cost less than importing numpy.
LARGEST_UNGUIDED_SIZE = 12


@dataclass(frozen=True)
class PerronPair:
    """The eigenvalue of largest real part, and its positive right eigenvector scaled to maximum 1."""

    root: Quantity
    vector: tuple[Quantity, ...]


@dataclass(frozen=True)
class Approximation:
    """A positive vector x close to the Perron vector of `matrix`, and a proved ball for the root."""

    matrix: arb_mat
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
        images = (self.matrix * search.column(self.x)).entries()
        weight_images = (self.matrix * search.column(w)).entries()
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
        self._balls: dict[int, arb_mat] = {}

    @cached_property
    def _fractions(self) -> fmpq_mat | None:
        return rational_matrix(self.rates) if is_rational(self.rates) else None

    def ball_rates(self) -> arb_mat:
        """The generator at the current precision."""
        if ctx.prec not in self._balls:
            fractions = self._fractions
            self._balls[ctx.prec] = ball_matrix(self.rates) if fractions is None else arb_mat(fractions)
        return self._balls[ctx.prec]

    @cached_property
    def _floats(self) -> Floats:
        import numpy as np

        return np.array(list(map(float, self.ball_rates().entries()))).reshape(len(self.rates), -1)

    def approximate(self, diagonal: Sequence[arb]) -> Approximation:
        """Works at the current precision. The root's ball holds for every diagonal within the balls given."""
        matrix, size = arb_mat(self.ball_rates()), len(diagonal)
        scale = max((abs(matrix[i, i]) + abs(d)).mid() for i, d in enumerate(diagonal))
        tolerance = scale * arb((1, 16 - ctx.prec))
        for i, d in enumerate(diagonal):
            matrix[i, i] += d
        guide, x = None, [arb(1)] * size
        if size > LARGEST_UNGUIDED_SIZE:
            floats = self._floats.copy()
            floats.flat[:: size + 1] += [float(d) for d in diagonal]
            guide = search.FloatGuide(floats)
            x = guide.vector(matrix, tolerance)
        x = search.inverse_iteration(matrix, x, tolerance, self.budget)
        # Collatz and Wielandt: for any positive x the root lies between the least and greatest (Mx)_i/x_i.
        return Approximation(matrix, x, reduce(arb.union, search.ratios(matrix, x)), tolerance, guide)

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


def _scaled_entries(balls: list[arb], forms: list[sp.Expr] | None) -> tuple[Quantity, ...]:
    entries = [Quantity.from_ball(ball, forms[i] if forms else None) for i, ball in enumerate(balls)]
    leaders = [i for i, entry in enumerate(entries) if entry.upper >= 1]
    for i in leaders:
        entries[i] = (
            Quantity.of(1) if len(leaders) == 1 else Quantity(entries[i].exact, entries[i].lower, sp.S.One)
        )
    return tuple(entries)
