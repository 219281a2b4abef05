"""Bounds on the θ-method's factor at every step, from searches at a few.

Each search proves a linear inequality between the forms u, v, p and w of `pairs.py`, which holds whatever
the step. A weighted mean of two bounds the rate's numerator by a linear function of u and v alone.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, fmpq

from rsdp_verify.schemes.factors.cells import Vector, coefficients

_ZERO, _ONE = fmpq(0), fmpq(1)


class Cut(NamedTuple):
    """p + step·w ≤ level + slope·(step·v − 2u). With the slope m(step), the level is the rate there."""

    step: fmpq
    level: fmpq
    slope: fmpq


class Stiffness(NamedTuple):
    """w ≤ ratio·v + offset, with equality if `is_exact`."""

    ratio: fmpq
    offset: fmpq
    is_exact: bool = False


class Region(NamedTuple):
    """u ≤ top and u² ≤ v ≤ size², where a size of None is ∞. On the line v = u²."""

    top: fmpq
    size: fmpq | None
    is_line: bool

    def corners(self) -> list[tuple[fmpq, fmpq]]:
        top, size = self.top, self.size
        if size is None:
            return [(top, top * top)]
        return [(top, top * top), (-size, size * size), *([] if self.is_line else [(top, size * size)])]

    def is_nonnegative(self, f: Sequence[fmpq]) -> bool:
        """Whether f₀ + f₁u + f₂v is. Its least value is at a corner, on the parabola or at infinity."""
        if self.size is None and (f[2] < 0 or (f[2] == 0 and f[1] > 0)):
            return False
        points = self.corners()
        if f[2] > 0 and (u := -f[1] / (2 * f[2])) < self.top and (self.size is None or -self.size < u):
            points.append((u, u * u))
        return all(f[0] + f[1] * u + f[2] * v >= 0 for u, v in points)

    def least_multiple(self, pairs: Sequence[tuple[Vector, Vector]]) -> fmpq | None:
        """A c with n ≤ cD throughout for every (n, D): the least of the candidates that passes the test."""

        def passes(c: fmpq) -> bool:
            return all(self.is_nonnegative([c * y - x for x, y in zip(n, D, strict=True)]) for n, D in pairs)

        candidates = sorted(c for n, D in pairs for c in self._candidates(n, D))
        first = bisect_left(candidates, True, key=passes)
        return candidates[first] if first < len(candidates) and passes(candidates[first]) else None

    def _candidates(self, n: Vector, D: Vector) -> Iterator[fmpq]:
        """The values of n/D at the corners, at infinity and where a level line touches the parabola."""
        ratios = [(n[0] + n[1] * u + n[2] * v, D[0] + D[1] * u + D[2] * v) for u, v in self.corners()]
        ratios.append((n[2], D[2]) if D[2] else (n[1], D[1]))
        a, c = D[1] * D[1] - 4 * D[0] * D[2], n[1] * n[1] - 4 * n[0] * n[2]
        b = n[1] * D[1] - 2 * (n[0] * D[2] + n[2] * D[0])
        if not a:
            ratios.append((c, 2 * b))
        elif b * b >= a * c:
            root = arb(b * b - a * c).sqrt()
            yield from (((arb(b) + side * root) / a).upper().fmpq() for side in (-1, 1))
        yield from (x / y for x, y in ratios if y)


class CutRate:
    """`cuts` are by rising step."""

    def __init__(self, region: Region, stiffness: Stiffness | None, cuts: list[Cut]) -> None:
        self._region, self._stiffness, self.cuts = region, stiffness, cuts

    def above(self, start: fmpq, end: fmpq | None, power: int) -> arb:
        """The c in m ≤ 1 + δ^power·c on the cell, or a ball that is not finite."""
        terms, bounds = coefficients(start, end, power), []
        for first, last in self._numerators(start, end):
            if first is not None and last is not None:
                pairs = [(_sum(term.first, first, term.last, last), term.D) for term in terms]
                bounds.append(self._region.least_multiple(pairs))
        found = [c for c in bounds if c is not None]
        return arb(min(found)).upper() if found else arb.nan()

    def _numerators(self, start: fmpq, end: fmpq | None) -> Iterator[tuple[Vector | None, Vector | None]]:
        """Lines above n(δ), by their values at the two ends."""
        if end is None:
            rising = self._stiffness and (self._stiffness.offset, _ZERO, self._stiffness.ratio - 1)
            yield from ((self._numerator(start, cut, cut), rising) for cut in self.cuts)
            return
        later = sum(2 * cut.step <= start + end for cut in self.cuts)
        near = self.cuts[max(later - 1, 0) : later + 1]
        for left, right in {(left, right) for left in near for right in near if left.step <= right.step}:
            yield self._numerator(start, left, right), self._numerator(end, left, right)

    def _numerator(self, delta: fmpq, left: Cut, right: Cut) -> Vector | None:
        share = (
            min(max((delta - left.step) / (right.step - left.step), _ZERO), _ONE) if left != right else _ZERO
        )
        vectors = [(cut.level, 2 - 2 * cut.slope, cut.step * cut.slope - delta) for cut in (left, right)]
        mean = _sum(1 - share, vectors[0], share, vectors[1])
        # What the two cuts leave of the term δw.
        rest, w = delta - left.step - share * (right.step - left.step), self._stiffness
        if rest <= 0 and not (w and w.is_exact):
            return mean
        return w and _sum(_ONE, mean, rest, (w.offset, _ZERO, w.ratio))


def _sum(s: fmpq, x: Vector, t: fmpq, y: Vector) -> Vector:
    return s * x[0] + t * y[0], s * x[1] + t * y[1], s * x[2] + t * y[2]
