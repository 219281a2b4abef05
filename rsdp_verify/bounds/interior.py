"""Rational points inside an open box whose ends are numbers."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import inf

import sympy as sp

from rsdp_verify.exact.enclose.intervals import Span, constant_span, end_number
from rsdp_verify.model.domain import Box, Ends


def has_numeric_ends(domain: Box) -> bool:
    return not any(end.free_symbols for ends in domain for end in ends)


def holds_origin(domain: Box) -> bool:
    return domain.contains([sp.S.Zero] * len(domain))


def inner_span(ends: Ends) -> Span:
    """The ends, rounded inwards."""
    return constant_span(ends[0])[1], constant_span(ends[1])[0]


def inside(t: Fraction, span: Span) -> Fraction:
    """An increasing map from the line onto the open interval, which is the identity for the whole line."""
    low, high = span
    size = 1 + t if t >= 0 else 1 / (1 - t)
    if high == inf:
        return t if low == -inf else Fraction(low) + size
    if low == -inf:
        return Fraction(high) - 1 / size
    return Fraction(low + (high - low) * size / (1 + size))


def point_inside(domain: Box, coordinates: Sequence[Fraction | int]) -> dict[sp.Symbol, sp.Expr]:
    pairs = zip(domain.items(), coordinates, strict=True)
    return {x: end_number(inside(Fraction(t), inner_span(ends))) for (x, ends), t in pairs}


def moved_inside(value: Fraction, span: Span, gap: Fraction) -> Fraction:
    """The nearest value that keeps the gap from both ends, or a quarter of the width if that is less."""
    low, high = span
    gap = min(gap, Fraction(high - low) / 4) if -inf < low and high < inf else gap
    value = value if low == -inf else max(value, Fraction(low) + gap)
    return value if high == inf else min(value, Fraction(high) - gap)
