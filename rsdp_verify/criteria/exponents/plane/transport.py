"""The top exponent of a planar linear system without noise, where Poisson's equation has no smooth solution.

That happens where a regime repels from a direction faster than the chain switches. A function h that is
linear on each arc still gives a narrow bound, if it is fitted to each arc's worst point.
"""

from __future__ import annotations

import numpy as np
import sympy as sp
from flint import arb, arb_mat
from scipy import sparse
from scipy.sparse.linalg import splu

from rsdp_verify.criteria.exponents.blocks import Block
from rsdp_verify.criteria.exponents.plane import arcs
from rsdp_verify.criteria.exponents.plane.arcs import enclosed, exact, times
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.float_intervals import Intervals, up
from rsdp_verify.exact.libraries import Floats
from rsdp_verify.exact.quantity import Quantity

ARCS, MOST_ROUNDS = 4096, 12


def exponent(block: Block, generator: arb_mat, budget: Budget) -> Quantity:
    """An end is 0 only if the exponent is not."""
    with np.errstate(all="ignore"):
        rho, tau = map(arcs.stacked, zip(*(arcs.polar(own.in_balls().A, ARCS) for own in block), strict=True))
        speed, jumps = tau * enclosed(ARCS / arb.pi()), enclosed(generator.tolist())
        bounds = [_least_gain(times(side, rho), speed, jumps, budget) for side in (-1, 1)]
    lower, upper = (sp.Rational(bound) if np.isfinite(bound) else sp.oo for bound in bounds)
    return Quantity(None, -lower, upper)


def _least_gain(cost: Intervals, speed: Intervals, jumps: Intervals, budget: Budget) -> float:
    """The mean cost is at most the greatest value of cost + 𝒜h, for every h."""
    best, h = np.inf, np.zeros_like(cost.high)
    for _ in range(MOST_ROUNDS):
        h, level = _improved(h, cost.high, speed, jumps.ball()[0])
        if budget.spent or not np.isfinite(h).all():
            break
        switches = arcs.mixed(jumps, h)
        gain = cost + speed * (exact(_next(h)) + -exact(h)) + exact(np.maximum(switches, _next(switches)))
        best = min(best, float(up(gain.high).max()))
        if best - level < 1e-4 * abs(cost.high).max():
            break
    return best


def _next(values: Floats) -> Floats:
    return np.roll(values, -1, axis=1)


def _improved(h: Floats, cost: Floats, speed: Intervals, Q: Floats) -> tuple[Floats, float]:
    """A round of policy iteration, and the mean cost that it finds. Nothing here is proved.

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
    nodes, unit = np.arange(h.size), sparse.identity(h.size, format="csr")
    moves = sparse.diags(onward) @ (unit[(nodes + way.astype(int) * size) % h.size] - unit)
    switches = unit[(nodes + (way * end).astype(int) * size) % h.size] @ sparse.kron(
        sparse.identity(count), others, "csr"
    )
    discount = 1e-7 * (abs(cost).max() + exits.max())
    operator = sparse.diags(np.tile(exits.ravel(), count) + discount) - moves - switches
    try:
        found = splu(operator.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0).solve(paid)
    except RuntimeError:
        return h * np.nan, np.nan
    return found.reshape(count, size).T - found.mean(), discount * found.mean()
