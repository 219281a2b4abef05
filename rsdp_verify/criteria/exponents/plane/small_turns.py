"""The mean cost along a walk on the circle whose steps may be far shorter than an arc.

In regime i a step of size δ moves the point by δ·speed arcs. Then the regime changes, with the probabilities
δ·jumps. For any h, the mean cost is at most the greatest value of the cost plus the gain of h over δ.
"""

from __future__ import annotations

from collections.abc import Callable

from rsdp_verify.criteria.exponents.plane.arcs import Windows, exact, mixed, times
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.float_intervals import Intervals
from rsdp_verify.exact.libraries import Floats, Integers, np, scipy

ROUNDS, MOST_ROUNDS = 3, 12


def least_gain(
    cost: Intervals,
    speed: Intervals,
    jumps: Intervals,
    delta: Intervals | None,
    enough: float,
    budget: Budget,
) -> float:
    """The best such bound among a few h that are linear on each arc, or one below `enough`.

    Without a step it is that of the flow.
    """
    if not all(np.isfinite([each.low, each.high]).all() for each in (cost, speed, jumps)):
        return np.inf
    move = delta * speed if delta else exact(0 * speed.low)
    own, Q = np.arange(cost.high.shape[1]), jumps.ball()[0]
    arrivals = Windows(own + _floor(move.low), own + 1 - _floor(-move.high), len(own))
    solve = _poisson(speed.ball()[0], Q, float(delta.ball()[0])) if delta else None
    best, gain, h, level = np.inf, cost.high, np.zeros_like(cost.high), -np.inf
    for _ in range(ROUNDS if solve else MOST_ROUNDS):
        # A later round takes the gain of the one before for a cost, and so spreads its excess evenly.
        h, level = (h + solve(gain), level) if solve else _improved(h, cost.high, speed, Q)
        if not np.isfinite(h).all():
            break
        gain = (cost + speed * _mean_slope(h, move) + exact(arrivals.highest(mixed(jumps, h)))).high
        best = min(best, float(gain.max()))
        if best < max(enough, level + 1e-4 * abs(cost.high).max()) or budget.spent:
            break
    return best


def _floor(values: Floats) -> Integers:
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
    return (last + -first) * longest + any_slope * (exact(1.0) + -exact(crossed * 1.0) * longest)


def _poisson(speed: Floats, jumps: Floats, delta: float) -> Callable[[Floats], Floats]:
    """Solves Poisson's equation at the nodes, to first order in δ. Nothing here is proved."""

    def at_nodes(values: Floats) -> Floats:
        means: Floats = (values + np.roll(values, 1, axis=1)).T.ravel() / 2
        return means

    # Moves to the two neighbours match the true one in mean and mean square, and keep the matrix a band.
    (size, count), nodes, drift = speed.shape, np.arange(speed.size), at_nodes(speed)
    unit, rate = scipy.sparse.identity(nodes.size, format="csr"), np.maximum(abs(drift), delta * drift**2)
    ahead, behind = (unit[(nodes + side * size) % nodes.size] - unit for side in (1, -1))
    moves = scipy.sparse.diags((rate + drift) / 2) @ ahead + scipy.sparse.diags((rate - drift) / 2) @ behind
    switches = (unit + scipy.sparse.diags(delta * drift / 2) @ (ahead - behind)) @ scipy.sparse.kron(
        scipy.sparse.identity(count), jumps, "csr"
    )
    operator = 1e-7 * (abs(speed).max() / count + abs(jumps).max()) * unit - moves - switches
    try:
        factors = scipy.sparse.linalg.splu(operator.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
    except RuntimeError:
        return np.zeros_like

    def solve(cost: Floats) -> Floats:
        h: Floats = factors.solve(at_nodes(cost)).reshape(count, size).T
        return h - float(h.mean())

    return solve


def _improved(h: Floats, cost: Floats, speed: Intervals, Q: Floats) -> tuple[Floats, float]:
    """A round of policy iteration, and the mean cost that it finds. Nothing here is proved.

    It serves the flow, δ = 0, where Poisson's equation has no smooth solution. That happens where a regime
    repels from a direction faster than the chain switches.

    A node answers for each arc into which the flow may leave it, at the worst speed and the worst end.
    """
    size, count = h.shape
    exits, others = -np.diag(Q)[:, None], Q - np.diag(np.diag(Q))
    options = []
    for way in (1, -1):
        own, shift = times(way, speed), (1 - way) // 2
        slow, fast, paid = (np.roll(v, shift, axis=1) for v in (np.maximum(own.low, 0), own.high, cost))
        there = np.roll(h, -way, axis=1)
        # Where the flow is slower than the chain, an arc's far end binds that node itself.
        may_rest = np.roll((own.low < exits) & (own.high > -exits), shift, axis=1)
        options.append(np.broadcast_arrays(np.where(may_rest, paid + Q @ h, -np.inf), paid, 0, way, 0))
        for v in (slow, fast):
            for end, values in enumerate((h, there)):
                onward = np.maximum(v - end * exits, 0)
                gain = paid + onward * (there - h) + others @ values - exits * h
                options.append(np.broadcast_arrays(np.where(fast > 0, gain, -np.inf), paid, onward, way, end))
    table = np.array(options)
    choice = table[:, 0].argmax(axis=0)[None, None]
    paid, onward, way, end = (row.T.ravel() for row in np.take_along_axis(table[:, 1:], choice, axis=0)[0])
    nodes, unit = np.arange(h.size), scipy.sparse.identity(h.size, format="csr")
    moves = scipy.sparse.diags(onward) @ (unit[(nodes + way.astype(int) * size) % h.size] - unit)
    switches = unit[(nodes + (way * end).astype(int) * size) % h.size] @ scipy.sparse.kron(
        scipy.sparse.identity(count), others, "csr"
    )
    discount = 1e-7 * (abs(cost).max() + exits.max())
    operator = scipy.sparse.diags(np.tile(exits.ravel(), count) + discount) - moves - switches
    try:
        found = scipy.sparse.linalg.splu(operator.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0).solve(
            paid
        )
    except RuntimeError:
        return h * np.nan, np.nan
    return found.reshape(count, size).T - found.mean(), discount * found.mean()
