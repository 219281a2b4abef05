"""The mean cost along a walk on the circle whose steps may be far shorter than an arc.

In regime i a step of size δ moves the point by δ·speed arcs. Then the regime changes, with the probabilities
δ·jumps. For any h, the mean cost is at most the greatest value of the cost plus the gain of h over δ.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rsdp_verify.criteria.exponents.plane.arcs import ONE, Indices, Windows, exact, mixed
from rsdp_verify.exact.enclose.float_intervals import Intervals
from rsdp_verify.exact.libraries import Floats

ROUNDS = 3


def least_gain(cost: Intervals, speed: Intervals, jumps: Intervals, delta: Intervals, enough: float) -> float:
    """The best such bound among a few h that are linear on each arc, or one below `enough`."""
    if not all(np.isfinite([each.low, each.high]).all() for each in (cost, speed, jumps)):
        return np.inf
    move, own = delta * speed, np.arange(cost.high.shape[1])
    arrivals = Windows(own + _floor(move.low), own + 1 - _floor(-move.high), len(own))
    solve = _poisson(speed.ball()[0], jumps.ball()[0], float(delta.ball()[0]))
    best, gain, h = np.inf, cost.high, np.zeros_like(cost.high)
    # Each later round takes the gain of the one before for a cost, and so spreads its excess evenly.
    for _ in range(ROUNDS):
        if not np.isfinite(h := h + solve(gain)).all():
            break
        gain = (cost + speed * _mean_slope(h, move) + exact(arrivals.highest(mixed(jumps, h)))).high
        best = min(best, float(gain.max()))
        if best < enough:
            break
    return best


def _floor(values: Floats) -> Indices:
    return np.floor(values).astype(np.int64)


def _mean_slope(h: Floats, move: Intervals) -> Intervals:
    """Of h, from a point of each arc over a distance in `move`. The arcs surely crossed give a chord."""
    count, own = h.shape[1], np.arange(h.shape[1])
    slopes = exact(np.roll(h, -1, axis=1)) + -exact(h)
    near = Windows(own + _floor(np.minimum(move.low, 0)), own - _floor(-np.maximum(move.high, 0)), count)
    any_slope = Intervals(-near.highest(-slopes.low), near.highest(slopes.high))
    crossed = np.maximum(_floor(np.maximum(move.low, -move.high)) - 1, 0)
    left = np.where(move.low > 0, own + 1, own - crossed)
    first, last = (exact(np.take_along_axis(h, node % count, axis=1)) for node in (left, left + crossed))
    # The chord's share of the way is at least `crossed` over the longest move.
    longest = exact(np.maximum(np.maximum(move.high, -move.low), 1.0)).reciprocal()
    return (last + -first) * longest + any_slope * (ONE + -exact(crossed * 1.0) * longest)


def _poisson(speed: Floats, jumps: Floats, delta: float) -> Callable[[Floats], Floats]:
    """Solves Poisson's equation at the nodes, to first order in δ. Nothing here is proved."""

    def at_nodes(values: Floats) -> Floats:
        means: Floats = (values + np.roll(values, 1, axis=1)).T.ravel() / 2
        return means

    # Moves to the two neighbours match the true one in mean and mean square, and keep the matrix a band.
    (size, count), nodes, drift = speed.shape, np.arange(speed.size), at_nodes(speed)
    unit, rate = sparse.identity(nodes.size, format="csr"), np.maximum(abs(drift), delta * drift**2)
    ahead, behind = (unit[(nodes + side * size) % nodes.size] - unit for side in (1, -1))
    moves = sparse.diags((rate + drift) / 2) @ ahead + sparse.diags((rate - drift) / 2) @ behind
    switches = (unit + sparse.diags(delta * drift / 2) @ (ahead - behind)) @ sparse.kron(
        sparse.identity(count), jumps, "csr"
    )
    operator = 1e-7 * (abs(speed).max() / count + abs(jumps).max()) * unit - moves - switches
    try:
        factors = splu(operator.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
    except RuntimeError:
        return np.zeros_like

    def solve(cost: Floats) -> Floats:
        h: Floats = factors.solve(at_nodes(cost)).reshape(count, size).T
        return h - float(h.mean())

    return solve
