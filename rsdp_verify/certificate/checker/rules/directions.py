"""Euler–Maruyama on an affine model in the plane with additive noise, whose gap shrinks only on average.

Let F_i(z) = log max(|z₁|, |z₂|) + h_i, where h_i is constant on each of some equal arcs of directions. If one
step lowers the mean of F from every direction, the gap falls exponentially.

Directions are the points (1, s − 1) for 0 ≤ s ≤ 2, and (3 − s, 1) for 2 ≤ s ≤ 4. A step is linear in such a
point and in δ. So the images of an arc, over a cell of steps, lie in the convex hull of four corners.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import floor
from typing import Any, NamedTuple

from rsdp_verify.certificate.checker.calculus.enclosures import Plain
from rsdp_verify.certificate.checker.calculus.forms import ZERO
from rsdp_verify.certificate.checker.calculus.intervals import Interval, log, plus, times
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.document import REMEDY, Fields, Many, fraction
from rsdp_verify.certificate.checker.ledger import require, spend
from rsdp_verify.certificate.checker.rules import steps
from rsdp_verify.certificate.checker.rules.facts import Fact
from rsdp_verify.certificate.checker.rules.gaps import is_affine, motion
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.errors import InputError

UNIT = 2**-14  # h is given in whole multiples of this
BLUR = 1e-6  # in s; it is far above what rounding can move a direction by


class Corner(NamedTuple):
    """The image of one direction: near (x, y), at about `s`, and no longer than `size`."""

    x: float
    y: float
    s: float
    size: float


def _levels(text: Any, place: str) -> list[float]:
    words = text.split() if isinstance(text, str) else []
    is_whole = all(word.isascii() and word.isdigit() and len(word) < 9 for word in words)
    if not is_whole or len(words) not in [2**k for k in range(3, 17)]:
        raise InputError(place, "this must be a string of 8, 16, 32, ... whole numbers", REMEDY)
    return [int(word) * UNIT for word in words]


def directions_shape(system: System) -> Fields:
    return {"from": fraction, "cells": Many({"to": fraction, "h": system.each(_levels)}, 1, steps.MAX_CELLS)}


def applies(system: System) -> bool:
    noises = (f for i in system.regimes for S in motion(system, "pairs", i).noise for row in S for f in row)
    is_planar = system.scheme == "euler" and len(system.state) == 2
    return is_planar and is_affine(system) and all(f == ZERO for f in noises)


def chances(system: System, a: Fraction, b: Fraction) -> list[list[Interval]]:
    P, on_cell = steps.transitions(system, a, 2), Plain({steps.DELTA: (a, b)})
    return [[on_cell.of(P(i, j)) for j in system.regimes] for i in system.regimes]


def _corners(system: System, i: int, delta: Fraction, count: int) -> list[Corner]:
    spend(30 * count)
    A, found = motion(system, "pairs", i).drift, []
    M = [[Plain({}).of(f * delta + int(j == k)) for k, f in enumerate(row)] for j, row in enumerate(A)]
    for s in (4 * k / count for k in range(count + 1)):  # these floats are exact
        u, v = (1.0, s - 1) if s <= 2 else (3 - s, 1.0)
        x, y = (plus(times(row[0], (u, u)), times(row[1], (v, v))) for row in M)
        size = max(-x[0], x[1], -y[0], y[1])
        require(max(x[1] - x[0], y[1] - y[0]) < 1e-9 * size < 1e90 > 1 / size, "no step takes a gap near 0")
        at = 1 + y[0] / x[0] if abs(y[0]) <= abs(x[0]) else 3 - x[0] / y[0]
        found.append(Corner(x[0], y[0], at, size))
    return found


def _falls(
    i: int, k: int, corners: Sequence[Corner], h: Sequence[Sequence[float]], P: Sequence[Interval]
) -> bool:
    first, count = corners[0], len(h[i])
    turns = [(corner.s - first.s + 2) % 4 - 2 for corner in corners]
    if max(map(abs, turns)) > 1 or min(first.x * c.x + first.y * c.y for c in corners) <= 0:
        return False
    lower, upper = (floor((first.s + turn) * count / 4) for turn in (min(turns) - BLUR, max(turns) + BLUR))
    spend(20 + len(h) * (upper - lower + 5) / 5)
    highest = [max(own[arc % count] for arc in range(lower, upper + 1)) for own in h]
    size = max(corner.size for corner in corners)
    rise = plus(log((size, size)), (highest[i] - h[i][k],) * 2)  # differences of h are exact
    for chance, level in zip(P, highest, strict=True):
        rise = plus(rise, times(chance, (level - highest[i],) * 2))
    return rise[1] < 0


def directions(system: System, given: Fields, proof: Proof) -> Iterator[Fact]:
    require(applies(system), "it is Euler–Maruyama on a planar affine model with additive noise")
    ends = [given["from"], *(cell["to"] for cell in given["cells"])]
    for (a, b), h in zip(pairwise(ends), (cell["h"] for cell in given["cells"]), strict=True):
        require(0 < a < b and len(set(map(len, h))) == 1, "the cells run upwards, and the arcs are alike")
        for i, P in enumerate(chances(system, a, b)):
            first, last = (_corners(system, i, delta, len(h[i])) for delta in (a, b))
            falls = (_falls(i, k, [*first[k : k + 2], *last[k : k + 2]], h, P) for k in range(len(h[i])))
            require(all(falls), f"F falls in a step from regime {i + 1}, for δ from {a} to {b}")
    yield steps.fact("contracts", ends[0], ends[-1])
