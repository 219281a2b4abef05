"""Where on a face its laws can lie. If the noise only moves individuals about, their total has a ceiling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from rsdp_verify.bounds.generator import Generator, dot
from rsdp_verify.bounds.poisson.identities import terms
from rsdp_verify.criteria.populations.signs import Signs, every
from rsdp_verify.exact.evaluation import Point


@dataclass(frozen=True)
class Support:
    """Under `condition`, every law lies on the images of the face under these maps."""

    condition: sp.Basic
    maps: tuple[Point, ...]


def supports(A: Generator, total: sp.Expr, signs: Signs) -> Iterator[Support]:
    """The whole face, and then each set N ≤ K beyond which the linear function N can only fall."""
    yield Support(sp.true, ({},))
    weights = A.gradient(total)
    if any(ends != (0, sp.oo) for ends in A.domain) or any(c == 0 or c.has(*A.state) for c in weights):
        return
    N, size = dot(weights, A.state), sp.Add(*A.state)
    if any(A.variation(i, N) != 0 for i in A.regimes):
        return
    drifts = [A.within(i, N) for i in A.regimes]
    parts = [terms(drift, A.state) for drift in drifts]
    births = [part.get(sp.S.One, sp.S.Zero) for part in parts]
    pairs = list(zip(A.state, weights, strict=True))
    guesses = (-b * c / part[x] for b, part in zip(births, parts, strict=True) for x, c in pairs if x in part)
    for K in dict.fromkeys(guess for guess in guesses if guess != 0):
        room = (b * (1 - N / K) - drift for b, drift in zip(births, drifts, strict=True))
        condition = every(map(signs.above_zero, (K, *births, *weights)))
        if (condition := condition & every(signs.is_nonnegative(f, A.domain) for f in room)) is not sp.false:
            yield Support(condition, tuple({x: K * x / (c * (k + size)) for x, c in pairs} for k in (1, 0)))
