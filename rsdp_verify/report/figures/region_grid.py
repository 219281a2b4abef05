"""A region's status on a grid of pixels, and the window that shows it best."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from itertools import product

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import NDArray

from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.logic.points import holds_over
from rsdp_verify.exact.verdict import Status
from rsdp_verify.regions import Extent
from rsdp_verify.simulation.floats import to_float

Window = Sequence[tuple[float, float]]
BITS = 96
_PIXELS = {1: 2048, 2: 512}
_COARSEST_CELL = 16
_SPANS = (4, 2, 10, 1, 40, 200, 0.1, 2000)
_PROBES = {1: 40, 2: 5}


class Shade(IntEnum):
    PROVED = 0
    REFUTED = 1
    UNDECIDED = 2
    EXCLUDED = 3


def shade_at(region: Extent, point: Sequence[float]) -> Shade:
    with precision(BITS):
        values = dict(zip(region.symbols, map(arb, point), strict=True))
        if holds_over(region.assumptions, values) is False:
            return Shade.EXCLUDED
        inside = holds_over(region.condition, values)
        if not (inside or region.complete) and holds_over(region.refuted, values):
            return Shade.REFUTED
    if inside:
        return Shade.PROVED
    is_out = (region.complete and inside is False) or any(
        all(low <= value <= high for value, (low, high) in zip(point, box, strict=True))
        for box in _refuted(region)
    )
    return Shade.REFUTED if is_out else Shade.UNDECIDED


def _refuted(region: Extent) -> list[Window]:
    boxes = (box.ranges for box in region.boxes if box.status is Status.REFUTED)
    return [[(to_float(box[x][0]), to_float(box[x][1])) for x in region.symbols] for box in boxes]


def pixels(region: Extent, window: Window) -> NDArray[np.int8]:
    """By the first parameter, then the second. A cell is split as long as its corners disagree."""
    size, dimension = _PIXELS[len(window)], len(window)
    grid = np.empty((size,) * dimension, dtype=np.int8)

    @cache
    def at(index: tuple[int, ...]) -> Shade:
        # Slightly off the pixel's centre, which could lie on a diagonal such as a = b.
        shares = ((k + 0.5 + 0.0137 * axis) / size for axis, k in enumerate(index))
        return shade_at(
            region, [low + (high - low) * s for s, (low, high) in zip(shares, window, strict=True)]
        )

    def fill(corner: tuple[int, ...], side: int) -> None:
        corners = product(*((k, min(k + side, size - 1)) for k in corner))
        if side == 1 or (side <= _COARSEST_CELL and len(set(map(at, corners))) == 1):
            grid[tuple(slice(k, k + side) for k in corner)] = at(corner)
            return
        for part in product(*((k, k + side // 2) for k in corner)):
            fill(part, side // 2)

    fill((0,) * dimension, size)
    return grid


def landmarks(condition: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    """The constants with which the condition compares x itself."""
    sides = (r.rhs if r.lhs == x else r.lhs for r in condition.atoms(sp.Rel) if x in r.args)
    return sorted(
        {side for side in sides if not side.free_symbols and abs(to_float(side)) < 1e150}, key=to_float
    )


def best_window(region: Extent, given: Sequence[tuple[float, float] | None]) -> Window:
    """Of a few windows in which proved and unproved values are well mixed, the first that cuts least off."""
    choices = [[ends] if ends else _ranges(region, x) for x, ends in zip(region.symbols, given, strict=True)]
    windows = sorted(
        product(*choices), key=lambda w: sum(c.index(r) for c, r in zip(choices, w, strict=True))
    )
    shares = (np.arange(_PROBES[len(given)]) + 0.47) / _PROBES[len(given)]

    def mixture(window: Window) -> int:
        shades = [
            shade_at(region, p)
            for p in product(*((low + (high - low) * shares).tolist() for low, high in window))
        ]
        return min(shades.count(Shade.PROVED), shades.count(Shade.REFUTED) + shades.count(Shade.UNDECIDED))

    def sides_cut(window: Window) -> int:
        inner = [(low + (high - low) * np.array([0.001, *shares, 0.999])).tolist() for low, high in window]
        beyond = (
            product(*inner[:k], [end], *inner[k + 1 :])
            for k, (low, high) in enumerate(window)
            for end in (low - (high - low) / 50, high + (high - low) / 50)
        )
        return sum(any(shade_at(region, point) is Shade.PROVED for point in side) for side in beyond)

    scores = list(map(mixture, windows))
    return min(
        (w for w, score in zip(windows, scores, strict=True) if score >= 0.4 * max(scores)), key=sides_cut
    )


def _ranges(region: Extent, x: sp.Symbol) -> list[tuple[float, float]]:
    marks = sorted(
        {to_float(mark) for c in (region.condition, region.assumptions) for mark in landmarks(c, x)}
    )
    bounds = [
        part
        for part in sp.And.make_args(region.assumptions)
        if hasattr(part, "gts") and part.free_symbols == {x}
    ]
    is_floored, is_capped = any(b.gts == x for b in bounds), any(b.lts == x for b in bounds)
    first, last = (marks[0], marks[-1]) if marks else (0.0, 0.0)
    reaches = [last - first] if last > first else [abs(first)] * (first != 0)
    if len(region.symbols) > 1 or not reaches:
        reaches += [max(span, abs(first) / 1000) for span in _SPANS]
    return [(first - reach * (not is_floored), last + reach * (not is_capped)) for reach in reaches]
