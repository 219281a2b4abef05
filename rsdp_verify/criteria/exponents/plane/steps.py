"""Two-sided bounds on the exponent of a linear scheme in the plane, for a whole cell of steps.

If some functions h_i of the direction make log|y| + h gain at most U in the mean over one step, from every
direction and regime, then the exponent is at most U/δ. Floats propose h, and intervals bound the gain. The
argument `side` is 1 for that bound, and −1 for the one from below.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import product
from math import nextafter

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.criteria.exponents.blocks import Block
from rsdp_verify.criteria.exponents.plane import arcs
from rsdp_verify.criteria.exponents.plane.arcs import Windows, enclosed, exact, part, times
from rsdp_verify.criteria.exponents.plane.small_turns import least_gain
from rsdp_verify.exact.balls import hull
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.float_intervals import Intervals
from rsdp_verify.exact.libraries import Floats, Integers, np
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.grid import Grid
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.scheme import Scheme

GRIDS = (((2048, 1), (8192, 1)), ((128, 64), (384, 192)), ((48, 20), (96, 40)))
"""By the number of noises that depend on the state: the arcs and the cells of a noise, coarse and fine."""
MOST_REGIMES, MOST_SWEEPS, ARCS = 8, 300, 4096
_FLOOR = 2.0**-14
_GENTLE = 0.15


def has_a_grid(block: Block) -> bool:
    return len(block) <= MOST_REGIMES and all(len(own.B) < len(GRIDS) for own in block)


class Gains:
    """Works at the precision at which it was made."""

    def __init__(
        self, block: Block, scheme: Scheme, generator: arb_mat, budget: Budget, is_fine: bool
    ) -> None:
        self._block, self._scheme = [own.in_balls() for own in block], scheme
        self._grid, self._budget = Grid(generator), budget
        self._noises = max(len(own.B) for own in block)
        self._count, self._cells = GRIDS[self._noises][is_fine]
        self._heights = {side: np.zeros((len(block), self._count)) for side in (1, -1)}

    def has_sign(self, start: sp.Rational, end: sp.Rational, wanted: int) -> bool:
        """True only if the exponent has that sign at every positive step of the cell."""
        with np.errstate(all="ignore"):
            side, slopes = -wanted, self._slopes(start, end)
            return slopes is not None and (
                (start > 0 and self._by_steps(slopes, start, end, side, to_decide=True) < 0)
                or self._by_rates(slopes, start, end, side, to_decide=True) < 0
            )

    def bound(self, delta: sp.Rational, end: sp.Rational, side: int) -> sp.Number:
        """On the exponent per unit of time, in a narrow cell."""
        if (slopes := self._slopes(delta, end)) is None:
            return side * sp.oo
        with np.errstate(all="ignore"):
            gain, rate = self._by_steps(slopes, delta, end, side), self._by_rates(slopes, delta, end, side)
        found = [sp.Rational(gain) / (delta if gain > 0 else end)] if np.isfinite(gain) else []
        return side * min([*found, sp.Rational(rate) if np.isfinite(rate) else sp.oo])

    def _slopes(self, start: sp.Rational, end: sp.Rational) -> list[Slopes] | None:
        found = [own for each in self._block if (own := self._scheme.slopes(each, hull(start, end)))]
        return found if len(found) == len(self._block) else None

    def _by_steps(
        self, slopes: list[Slopes], start: sp.Rational, end: sp.Rational, side: int, to_decide: bool = False
    ) -> float:
        """The gain of a step, with h constant on each arc. The worst point of each arc and cell is taken."""
        edges, masses = arcs.normal_cells(self._cells)
        cells = np.array(list(product(range(self._cells), repeat=self._noises)), dtype=int).T
        mass = masses[cells].prod(axis=0)
        images = [self._image(own, hull(start, end), edges[cells], edges[cells + 1], side) for own in slopes]
        logs, first, last = map(np.array, zip(*images, strict=True))
        if not np.isfinite(logs).all():
            return np.inf
        own = np.arange(self._count)[:, None]
        arrivals, gains = Windows(own + first, own + last, self._count), logs @ mass
        P, h, best = enclosed(self._grid.on(start, end)[0].tolist()), self._heights[side], np.inf
        for _ in range(MOST_SWEEPS):
            change = gains + arrivals.highest(h + arcs.mixed(P, h)) @ mass - h
            # The slack covers the logarithms, the masses, and the rounding of all these sums.
            best = min(best, change.max() + arcs.LOG_ERROR + 1e-10 * (abs(h).max() + abs(logs).max()))
            is_settled = np.ptp(change) < 1e-4 * abs(best) or (to_decide and (best < 0 or change.min() > 0))
            if is_settled or self._budget.spent:
                break
            h = self._heights[side] = h + 0.8 * (change - change.mean())
        return float(best)

    def _image(
        self, own: Slopes, steps: arb, lows: Floats, highs: Floats, side: int
    ) -> tuple[Floats, Integers, Integers]:
        """By arc and cell of the noise: a bound on the mean of side·log|Y|, and the angle turned."""
        delta, root = enclosed(steps), enclosed(steps).sqrt()
        rho, tau = (part(value, (..., None)) for value in arcs.polar(own.A, self._count))
        x, y = centre = exact(1.0) + delta * rho, delta * tau
        spreads = [[root * part(value, (..., None)) for value in arcs.polar(B, self._count)] for B in own.B]
        is_far = (np.isinf(lows) | np.isinf(highs)) & (side > 0)
        # Beyond z a normal's root mean square is below z + 1. By Jensen's inequality that bounds E log|Y|.
        reach = np.minimum(abs(lows), abs(highs)) + 1
        for (along, across), low, high, far, z in zip(spreads, lows, highs, is_far, reach, strict=False):
            noise = Intervals(np.where(far, -z, low), np.where(far, z, high))
            x, y = x + along * noise, y + across * noise
        shape, square = (self._count, lows.shape[1]), x.power(2) + y.power(2)
        first, last = arcs.turns(x, y, self._count)
        last = np.where(is_far[: len(spreads)].any(axis=0), first + self._count, last)
        if side > 0:
            logs = arcs.logarithm(np.maximum(square.high, 1e-200)) / 2
        else:
            # Near 0 a normal's density is below 1/(2·scale), so a floor at ε·scale adds less than ε.
            scale = reduce(np.maximum, (v.power(2).low for pair in (centre, *spreads) for v in pair))
            logs = _FLOOR - arcs.logarithm(np.maximum(square.low, scale * _FLOOR**2)) / 2
        return np.broadcast_to(logs, shape), np.broadcast_to(first, shape), np.broadcast_to(last, shape)

    def _by_rates(
        self, slopes: list[Slopes], start: sp.Rational, end: sp.Rational, side: int, to_decide: bool = False
    ) -> float:
        """The gain over δ, with h linear on each arc. It serves down to δ = 0, but only without noise."""
        delta = enclosed(hull(start, end)).clipped(0, np.inf)
        rho, tau = _polar(slopes, self._count)
        if self._noises or not all(((delta * v).power(2).high < _GENTLE**2).all() for v in (rho, tau)):
            return np.inf
        jumps = enclosed(self._grid.on(start, end)[1].tolist())
        growth, turning = _rates(rho, tau, delta)
        speed = turning * enclosed(self._count / arb.pi())
        return least_gain(times(side, growth), speed, jumps, delta, 0 if to_decide else -np.inf, self._budget)


def flow_exponent(block: Block, generator: arb_mat, budget: Budget) -> Quantity:
    """Of the diffusion, without noise in the slopes. An end is 0 only if the exponent is not."""
    with np.errstate(all="ignore"):
        rho, tau = _polar([own.in_balls() for own in block], ARCS)
        speed, jumps = tau * enclosed(ARCS / arb.pi()), enclosed(generator.tolist())
        gains = [least_gain(times(side, rho), speed, jumps, None, -np.inf, budget) for side in (-1, 1)]
    lower, upper = (sp.Rational(nextafter(gain, np.inf)) if np.isfinite(gain) else sp.oo for gain in gains)
    return Quantity(None, -lower, upper)


def _polar(regimes: list[Slopes], count: int) -> Iterator[Intervals]:
    return map(arcs.stacked, zip(*(arcs.polar(own.A, count) for own in regimes), strict=True))


def _rates(rho: Intervals, tau: Intervals, delta: Intervals) -> tuple[Intervals, Intervals]:
    """The logarithm of the length of (1 + δρ, δτ), and its angle, both over δ."""
    one = exact(1.0)
    tangent = tau * (one + delta * rho).reciprocal()
    stretch = rho + rho + delta * (rho.power(2) + tau.power(2))
    z2, y = (delta * tangent).power(2), delta * stretch
    # arctan(z)/z lies between two Taylor polynomials, and y/log(1 + y) between two means of 1 and 1 + y.
    cubic = one + -z2 * enclosed(arb(1) / 3)
    share = Intervals(cubic.low, (cubic + z2.power(2) * enclosed(arb(1) / 5)).high)
    mean = Intervals((one + y).sqrt().low, (one + y * exact(0.5)).high)
    return stretch * (mean + mean).reciprocal(), tangent * share
