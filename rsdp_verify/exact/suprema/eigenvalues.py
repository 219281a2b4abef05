"""The largest eigenvalue of symmetric matrices: exactly for one, and proved bounds for a stack of floats."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy as sp

from rsdp_verify.exact.enclose.intervals import End, Span
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.numbers import tidy
from rsdp_verify.exact.suprema.problem import Rows

if TYPE_CHECKING:
    from rsdp_verify.exact.enclose.float_intervals import Floats

Spans = Sequence[Sequence[Span]]

DIGITS = 30
# Past this size the rounding errors below could overflow.
_LARGEST_ENTRY = 1e140


@lru_cache(maxsize=4096)
def top_eigenvalue(matrix: Rows) -> Supremum:
    if len(matrix) == 1:
        return Supremum(*[tidy(matrix[0][0])] * 2)
    found = largest_eigenvalue([[tidy(entry) for entry in row] for row in matrix], DIGITS)
    if found.exact is None or found.exact.has(sp.Max):
        return Supremum(found.lower, found.upper)
    return Supremum(*[tidy(found.exact)] * 2)


def top_eigenvalue_bounds(stack: Floats) -> Floats:
    """At least λ_max of each matrix, and inf where an entry is not finite.

    For any V and d ≤ t, V·diag(t − d)·Vᵀ is positive semidefinite. So λ_max(M) ≤ t + ‖E‖, where E is the
    difference between that and t − M. A sum of k rounded operations errs by less than k·2⁻⁵² of its terms'
    sizes.
    """
    import numpy as np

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


def interval_eigenvalue_bound(linear: Spans, factor: Spans, weights: Sequence[Span]) -> End:
    """At least λ_max(A + Σ w·gᵀg) for all entries in their spans: by a majorant, or centre plus radius."""
    import numpy as np

    from rsdp_verify.exact.enclose.float_intervals import Intervals, float_span

    def intervals(spans: Spans) -> Intervals:
        return Intervals(*np.moveaxis(np.array([list(map(float_span, row)) for row in spans]), -1, 0))

    with np.errstate(all="ignore"):
        total = intervals(linear)
        for weight, row in zip(weights, factor, strict=True):
            total += intervals([[weight]]) * intervals([row]) * intervals([[entry] for entry in row])
        # Rounding can differ between the two triangles, and either holds the true entry.
        total = total.meet(Intervals(total.low.T, total.high.T))
        majorant = np.where(np.eye(len(linear), dtype=bool), total.high, np.maximum(-total.low, total.high))
        whole, centre, radius = top_eigenvalue_bounds(np.array([majorant, *total.ball()]))
    bound = float(min(whole, np.nextafter(centre + radius, np.inf)))
    return bound if bound == np.inf else Fraction(bound)
