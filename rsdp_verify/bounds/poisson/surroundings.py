"""Where the polynomial of `Polynomials` lives, and what takes over beyond it. Nothing here is proved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.libraries import Floats
from rsdp_verify.exact.suprema.sampling import Approximate
from rsdp_verify.model.domain import Box

_DECADES = 6
_HIGHEST_POWER = 8


def at_points(box: Box, u: Floats) -> Approximate:
    """Points are columns."""
    return Approximate(dict(zip(box.state, u, strict=True)))


def float_box(box: Box) -> Floats:
    """The column of lower ends, and that of upper ends."""
    return np.array(box.ends, dtype=float).T[..., None]


def scattered(box: Box, count: int, seed: int = 0) -> Floats:
    """Points of the box: most within about 1 of the origin, and the others at all scales out to each face."""
    # An additive recurrence leaves no holes, as random points would. Its ratio solves r^(n+1) = r + 1.
    ratio = reduce(lambda r, _: (1 + r) ** (1 / (len(box) + 1)), range(40), 2.0)
    steps = ratio ** -np.arange(1.0, len(box) + 1)[:, None]
    even = 2 * ((0.37 * seed + 0.5 + steps * np.arange(1, 2 * count // 3 + 1)) % 1) - 1
    low, high = float_box(box)
    reach = np.minimum(np.where(even < 0, -low, high), 10**_DECADES)
    far = np.sinh(np.sin(even * np.pi / 2) * np.arcsinh(reach))
    return inside(box, np.hstack([1.15 * even, far[:, : count // 3]]))


def inside(box: Box, u: Floats, depth: float = 0.05) -> Floats:
    """What lies outside goes to just inside: the further out, the nearer to the face."""
    low, high = float_box(box)
    with np.errstate(all="ignore"):
        gap = np.maximum(depth * np.exp(-40 * np.maximum(low - u, u - high)), 1e-9)
        return np.where(u <= low, low + gap, np.where(u >= high, high - gap, u))


def is_within(box: Box, u: Floats) -> NDArray[np.bool_]:
    low, high = float_box(box)
    return np.asarray(((low <= u) & (u <= high)).all(axis=0))


@dataclass(frozen=True)
class Surroundings:
    """Off `inner`, the drift of V seems to be negative and to outweigh f. V is higher yet off `outer`."""

    V: ByRegime
    inner: Box
    outer: Box


def surroundings(A: Generator, f: ByRegime, lyapunov: ByRegime | None) -> Surroundings | None:
    """In local variables, where π lies within about 1 of the origin."""
    if all(end.is_finite for ends in A.domain for end in ends):
        return Surroundings((sp.S.Zero,) * len(f), A.domain, A.domain)
    u = scattered(A.domain, 6000)
    at, size = at_points(A.domain, u), np.abs(u).max(axis=0)
    unbounded = np.array([[any(end.is_infinite for end in ends)] for ends in A.domain])
    barriers = (A.within(i, sp.log(g)) for g in A.domain.constraints for i in A.regimes)
    with np.errstate(all="ignore"):
        need = 1 + np.abs([at(g) for g in f]).max(axis=0) + sum(np.maximum(-at(g), 0) for g in barriers)
        for V in _candidates(A, lyapunov):
            ratio = -np.max([at(drift) for drift in A(V)], axis=0) / need
            far, farther = (ratio[(10**k < size) & (size < 10 ** (k + 1.5))].min() for k in (3, 4.5))
            if 0 < far < 2 * farther:
                weak = u[
                    :, ~(ratio > min(far, np.median(ratio[(size > 1) & (size < 4)].clip(far / 1e9))) / 10)
                ]
                inner = _around(A.domain, np.hstack([1.3 * weak, unbounded, -1.0 * unbounded]))
                return Surroundings(V, inner, _enclosing(A.domain, V, inner))
    return None


def _candidates(A: Generator, lyapunov: ByRegime | None) -> Iterator[ByRegime]:
    lines = [x for x, ends in A.domain.items() if all(end.is_infinite for end in ends)]
    rays = [
        x - low if low.is_finite else high - x
        for x, (low, high) in A.domain.items()
        if low.is_finite != high.is_finite
    ]
    plain = [sp.Add(*(u**2 for u in lines + rays)), *([] if lines else [sp.Add(*rays)])]
    for power in range(1, _HIGHEST_POWER + 1):
        yield from ((V**power,) * A.chain.size for V in reversed(plain))
        yield from [tuple(standard(V**power) for V in lyapunov)] if lyapunov else ()


def _around(domain: Box, u: Floats) -> Box:
    """A box with short ends that holds these points. It keeps the finite ends of the domain."""

    def short(value: float) -> sp.Expr:
        unit = sp.Integer(2) ** (int(np.log2(abs(value))) - 2)
        return int(np.sign(value) * np.ceil(abs(value) / float(unit))) * unit

    pairs = zip(domain, u, strict=True)
    ends = (
        (a if a.is_finite else short(row.min()), b if b.is_finite else short(row.max()))
        for (a, b), row in pairs
    )
    return Box(domain.state, tuple(ends))


def _enclosing(domain: Box, V: ByRegime, inner: Box) -> Box:
    def heights(u: Floats) -> Floats:
        return np.array(list(map(at_points(domain, u), V)))

    core, u = heights(scattered(inner, 500)), scattered(domain, 6000, 1)
    is_low = (heights(u) < 2 * np.quantile(core, 0.99) - core.min()).any(axis=0)
    return _around(domain, np.hstack([1.3 * u[:, is_low], *(2 * float_box(inner))]))
