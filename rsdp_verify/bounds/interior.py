"""Rational points inside an open box whose ends are numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import cycle
from math import inf
from random import Random

import sympy as sp

from rsdp_verify.exact.enclose import intervals
from rsdp_verify.exact.enclose.intervals import Span, constant_span, end_number
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.form_signs import Ends

Coordinates = tuple[Fraction, ...]

_SCALES: Sequence[Fraction | int] = (
    1,
    4,
    2,
    Fraction(1, 10),
    10,
    1,
    100,
    3,
    Fraction(1, 1000),
    10**4,
    1,
    5,
    30,
    10**8,
)


def has_numeric_ends(domain: Box) -> bool:
    return not any(end.free_symbols for ends in domain for end in ends)


def holds_origin(domain: Box) -> bool:
    return domain.contains([sp.S.Zero] * len(domain))


def inner_span(ends: Ends) -> Span:
    """The ends, rounded inwards."""
    return constant_span(ends[0])[1], constant_span(ends[1])[0]


def outer_spans(domain: Box) -> dict[sp.Symbol, Span]:
    """The ends of each variable, rounded outwards."""
    return {x: (constant_span(low)[0], constant_span(high)[1]) for x, (low, high) in domain.items()}


def joint_span(functions: Sequence[sp.Expr], domain: Box) -> Span:
    """Holds every value that one of the functions takes on the domain."""
    box = outer_spans(domain)
    lows, highs = zip(*(intervals.span(f, box) for f in functions), strict=True)
    return min(lows), max(highs)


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


def seeded_points(spans: Sequence[Span]) -> Iterator[Coordinates]:
    """The same endless sequence in every run: points near and far, and close to the faces."""
    random = Random(0)
    for scale in cycle(_SCALES):
        yield tuple(inside(scale * Fraction(random.randrange(-1008, 1009), 1009), span) for span in spans)


def moved_inside(value: Fraction, span: Span, gap: Fraction) -> Fraction:
    """The nearest value that keeps the gap from both ends, or a quarter of the width if that is less."""
    low, high = span
    gap = min(gap, Fraction(high - low) / 4) if -inf < low and high < inf else gap
    value = value if low == -inf else max(value, Fraction(low) + gap)
    return value if high == inf else min(value, Fraction(high) - gap)
