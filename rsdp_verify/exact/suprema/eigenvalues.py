"""The largest eigenvalue of symmetric matrices: exactly for one, and proved bounds for a stack of floats."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.float_intervals import Intervals, float_ends, float_span
from rsdp_verify.exact.enclose.intervals import BITS, ball_span, end_number, span
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.matrices import ball_matrix, largest_eigenvalue, largest_eigenvalue_ball
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.numbers import float_number, tidy
from rsdp_verify.exact.suprema.problem import Problem, Rows

DIGITS = 30
# With transcendental entries, or more operations, a characteristic polynomial is slow and names nothing.
_LONGEST = 100
# Past this size the rounding errors below could overflow.
_LARGEST_ENTRY = 1e140


@lru_cache(maxsize=4096)
def top_eigenvalue(matrix: Rows) -> Supremum:
    if len(matrix) == 1:
        return Supremum(*[tidy(matrix[0][0])] * 2)
    entries = sp.Tuple(*(entry for row in matrix for entry in row if not entry.is_Rational))
    is_full = len(matrix) > 2 and any(entry != 0 for i, row in enumerate(matrix) for entry in row[:i])
    if is_full and (entries.has(sp.Function, sp.NumberSymbol) or sp.count_ops(entries) > _LONGEST):
        with precision(BITS):
            return Supremum(*map(end_number, ball_span(largest_eigenvalue_ball(ball_matrix(matrix)))))
    found = largest_eigenvalue([[tidy(entry) for entry in row] for row in matrix], DIGITS)
    if found.exact is None or found.exact.has(sp.Max):
        return Supremum(found.lower, found.upper)
    return Supremum(*[tidy(found.exact)] * 2)


def top_eigenvalue_bounds(stack: Floats) -> Floats:
    """At least λ_max of each matrix, and inf where an entry is not finite.

    For any V and d ≤ t, V·diag(t − d)·Vᵀ is positive semidefinite. So λ_max(M) ≤ t + ‖E‖, where E is the
    difference between that and t − M. A sum of k rounded operations errs by less than k·2⁻⁵² of its terms'
    sizes. If M is not quite symmetric, the bound holds for its quadratic form.
    """
    size = stack.shape[-1]
    valid = np.asarray((np.abs(stack) < _LARGEST_ENTRY).all(axis=(-2, -1)))
    stack = np.where(valid[..., None, None], stack, 0.0)
    if size == 1:
        return np.where(valid, stack[..., 0, 0], np.inf)
    values, vectors = np.linalg.eigh(stack)
    top = values.max(axis=-1)
    scaled, turned = vectors * (top[..., None] - values)[..., None, :], np.swapaxes(vectors, -1, -2)
    shift = top[..., None, None] * np.eye(size)
    rounding = (np.abs(scaled) @ np.abs(turned) + np.abs(stack) + np.abs(shift)) * ((size + 8) * 2.0**-52)
    errors = np.abs(scaled @ turned + stack - shift) + rounding
    norm = np.maximum(errors.sum(axis=-1).max(axis=-1), errors.sum(axis=-2).max(axis=-1))
    return np.where(valid, np.nextafter(top + (norm * (1 + 2.0**-30) + 1e-300), np.inf), np.inf)


def entrywise_bounds(entries: Intervals, weights: Floats) -> Floats:
    """At least λ_max(A + Σ w·gᵀg), for a stack of ranges with the rows of A first and then the g."""
    size = entries.low.shape[-1]
    total = Intervals(entries.low[:, :size], entries.high[:, :size])
    for k, weight in enumerate(weights.T[..., None, None], size):
        low, high = entries.low[:, k], entries.high[:, k]
        squares = Intervals(low[:, None], high[:, None]) * Intervals(low[..., None], high[..., None])
        total += Intervals(weight, weight) * squares
    majorant = np.where(np.eye(size, dtype=bool), total.high, np.maximum(-total.low, total.high))
    whole, centre, radius = top_eigenvalue_bounds(np.array([majorant, *total.ball()]))
    return np.asarray(np.minimum(whole, np.nextafter(centre + radius, np.inf)))


def bound_from_ranges(problem: Problem) -> sp.Expr:
    """An upper end for a problem, from the range of each entry on its own."""
    box = bounding_box(problem.constraints)
    if problem.size == 1:
        return end_number(span(problem.matrix[0][0], box)[1])
    ends = np.array(
        [[[float_span(span(entry, box)) for entry in row] for row in problem.linear + problem.factor]]
    )
    weights = np.array([[float_ends(weight)[1] for weight in problem.weights]])
    with np.errstate(all="ignore"):
        return float_number(entrywise_bounds(Intervals(ends[..., 0], ends[..., 1]), weights)[0])
