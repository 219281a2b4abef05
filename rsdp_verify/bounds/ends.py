"""The ends of a domain, and how functions behave near them."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.exact.enclose.expressions import FAR, substitute
from rsdp_verify.model.coordinates import point
from rsdp_verify.model.domain import Box


@dataclass(frozen=True)
class End:
    """Where the variable `x` tends to `point`, which is its upper end if `side` is 1 and its lower if −1."""

    x: sp.Symbol
    point: sp.Expr
    side: int

    @property
    def is_finite(self) -> bool:
        return not self.point.is_infinite

    @property
    def distance(self) -> sp.Expr:
        """For a finite end."""
        return self.side * (self.point - self.x)

    @property
    def size(self) -> sp.Expr:
        """What tends to infinity at this end: ±x, or the reciprocal of the distance."""
        return 1 / self.distance if self.is_finite else self.side * self.x

    @property
    def log_size(self) -> sp.Expr:
        return -sp.log(self.distance) if self.is_finite else sp.log(self.size)

    def where(self, size: sp.Expr) -> sp.Expr:
        """The value of x that has this size."""
        return self.point - self.side / size if self.is_finite else self.side * size

    def along(self, f: sp.Expr) -> sp.Expr:
        """f as a function of the size `FAR`."""
        return substitute(f, {self.x: self.where(FAR)})

    def beyond(self, size: sp.Expr, box: Box) -> Box:
        """The part of the box where the size is larger than this. That value of x must lie inside."""
        return self.past(self.where(size), box)

    def past(self, value: sp.Expr, box: Box) -> Box:
        """The part of the box between this value of x and the end."""
        ends = (value, self.point)[:: self.side]
        return Box(box.state, tuple((ends[0], ends[1]) if x == self.x else old for x, old in box.items()))


def ends_of(box: Box) -> list[End]:
    """The lower and the upper end of each variable."""
    return [End(x, end, side) for x, pair in box.items() for end, side in zip(pair, (-1, 1), strict=True)]


def coordinate(t: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """It runs through the interval as t runs through the positive numbers."""
    return 2 * t - 1 / t if lower.is_infinite and upper.is_infinite else point(t, lower, upper)
