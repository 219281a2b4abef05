"""Functions whose drift shows that the path reaches an end, tends to one, or is slow to return."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.interior import point_inside
from rsdp_verify.bounds.limsup import Neighbourhood
from rsdp_verify.criteria.recurrence.functions.averaging import decaying, falling, mean_rate, steady
from rsdp_verify.criteria.recurrence.functions.inwards import repelling
from rsdp_verify.criteria.recurrence.functions.proper import end_scales, log_radius
from rsdp_verify.criteria.recurrence.inequality import Inequality, Proof
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.domain import Box

_POWERS = tuple(sp.Rational(1, 2**k) for k in (1, 4, 10, 24))


@dataclass(frozen=True)
class Escape:
    """`end` is None if it is the distance from the origin that grows."""

    end: End | None
    inequality: Inequality


def _ways_out(A: Generator, budget: Budget) -> Iterator[tuple[End | None, list[sp.Expr], Neighbourhood]]:
    """Functions F that are unbounded above, and a region that holds every point where they are large."""
    far = [end for end in ends_of(A.domain) if not end.is_finite]
    if len(A.state) > 1 and far:
        yield None, [log_radius(A.domain)], Neighbourhood(A.domain, far, budget)
    for end in ends_of(A.domain):
        yield end, list(end_scales(A, end)), Neighbourhood(A.domain, [end], budget)


def reaching(A: Generator, budget: Budget) -> Escape | None:
    """A V > 0 that falls at a steady rate in one regime, and is lower inside its box than on its rim."""
    for end, V, near in _vanishing(A, budget):
        for i in A.regimes:
            if found := steady(A, (V,) * len(A.regimes), near, resting=i):
                return Escape(end, found)
    return None


def _vanishing(A: Generator, budget: Budget) -> Iterator[tuple[End | None, sp.Expr, Neighbourhood]]:
    for end, (F, *_), near in _ways_out(A, budget):
        shapes = [*(sp.exp(-p * F) for p in _POWERS), *([1 / F] if len(A.state) == 1 else [])]
        yield from ((end, V, near) for V in shapes)
        # A finite end may be reached at some values of the other variables only.
        if end is None or not end.is_finite or len(A.state) == 1:
            continue
        for t in (0, -8, 8):
            low, centre, high = (
                point_inside(A.domain, [t + Fraction(k, 8)] * len(A.state)) for k in (-1, 0, 1)
            )
            box = Box(A.state, tuple(own if x == end.x else (low[x], high[x]) for x, own in A.domain.items()))
            well = sp.Add(*((x - centre[x]) ** 2 for x in A.state if x != end.x))
            yield from ((end, V + well, Neighbourhood(box, [end], budget)) for V in shapes)


def _attracting(A: Generator, scales: Iterable[sp.Expr], near: Neighbourhood) -> Inequality | None:
    """A V > 0 that tends to 0 where one of the scales is large, and decays there."""
    return next(filter(None, (decaying(A, -F, near) for F in scales)), None)


def escapes(A: Generator, budget: Budget) -> list[Escape]:
    """In one dimension every end that attracts, and in more the first way out that does."""
    found = (
        Escape(end, V) for end, scales, near in _ways_out(A, budget) if (V := _attracting(A, scales, near))
    )
    return list(found if len(A.state) == 1 else islice(found, 1))


def lingering(A: Generator, budget: Budget) -> Proof:
    """V = w − F with 𝒜V ≤ 0 where F is large, and Γ_i F at most a multiple of F there."""
    for _, scales, near in _ways_out(A, budget):
        for F in scales:
            found = falling(A, -F, near, strictly=False)
            variations = (A.variation(i, F) for i in A.regimes)
            if found and all(
                near.limit(v) is not sp.oo or near.limit(v / F) is not sp.oo for v in variations
            ):
                return (found,)
    return ()


@dataclass(frozen=True)
class Extinction:
    """`proof` is one inequality on the whole domain, or one near each end of a line."""

    end: End
    proof: Proof
    exponent: Quantity | None
    """Encloses the upper and the lower limit of log(distance)/t, if its noise is bounded near the end."""


def extinctions(A: Generator, budget: Budget) -> list[Extinction]:
    found = []
    for end in (end for end in ends_of(A.domain) if end.is_finite and end.side < 0):
        parts = [decaying(A, -end.log_size, Neighbourhood(A.domain, [], budget))]
        near = Neighbourhood(A.domain, [end], budget)
        if parts == [None] and len(A.state) == 1 and (inner := _attracting(A, end_scales(A, end), near)):
            parts = [inner, repelling(A, ends_of(A.domain)[1], budget)]
        if all(parts):
            found.append(Extinction(end, tuple(filter(None, parts)), _exponent(A, end.log_size, near)))
    return found


def _exponent(A: Generator, F: sp.Expr, near: Neighbourhood) -> Quantity | None:
    if any(near.limit(A.variation(i, F)) is sp.oo for i in A.regimes):
        return None
    lower, upper = (mean_rate(A, [near.limit(side * A.within(i, F)) for i in A.regimes]) for side in (1, -1))
    return Quantity.between(-lower, upper)
