"""Enclosures of means under the stationary law, with the mass beyond a window bounded by a drift function.

The path is a chain of cycles: it enters the window at one of a few regimes, stays, leaves and comes back.
So μ is a mixture of the cycles' own laws, and a mean lies between the least and the largest of theirs.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from flint import arb

from rsdp_verify.chains.countable.elimination import Factors, Window
from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.chains.countable.recurrence import DriftFunction
from rsdp_verify.exact.balls import bits_for, ends, precision, rising_precisions, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.sequence import Sequence

SMALLEST_WINDOW = 16
LARGEST_WINDOW = 2**15
LARGEST_SLOW_WINDOW = 2**11
MOST_ENTRIES = 256


@dataclass(frozen=True)
class Cycle:
    weights: list[arb]
    """The mean times in the window's regimes, scaled to sum 1."""
    descent: arb
    """On that scale, an upper bound on the mean integral of −QV outside the window."""
    outside: arb
    """An upper bound on the share of the cycle that is spent outside."""


@dataclass(frozen=True)
class Law:
    size: int
    cycles: list[Cycle]
    drift: DriftFunction
    bits: int

    @property
    def tail_mass(self) -> sp.Expr:
        """An upper bound on the mass beyond the window."""
        return max(ends(cycle.outside)[1] for cycle in self.cycles)

    def largest_mean(self, values: list[arb], beyond: arb) -> arb:
        """Its upper end bounds Σ μ_i f_i, for f ≤ `values` in the window and f ≤ `beyond` outside it."""
        inner = [_dot(cycle.weights, values) for cycle in self.cycles]
        means = (m + c.outside * (beyond - m).max(0) for m, c in zip(inner, self.cycles, strict=True))
        return reduce(arb.max, (mean.upper() for mean in means))

    def upper_mean(self, f: Sequence) -> sp.Expr:
        with precision(self.bits):
            values, beyond = f.balls(self.size), f.span_from(self.size + 1)[1]
            if beyond is not sp.oo:
                return ends(self.largest_mean(values, to_ball(beyond)))[1]
            share = to_ball((f / self.drift.descent).span_from(self.size + 1)[1]).max(0)
            excess = reduce(arb.max, (cycle.descent * share for cycle in self.cycles))
            return ends(self.largest_mean(values, arb(0)) + excess)[1]


def _dot(weights: list[arb], values: list[arb]) -> arb:
    return sum((weight * value for weight, value in zip(weights, values, strict=True)), arb(0))


def enclose_law(rates: Rates, drift: DriftFunction, digits: int, budget: Budget) -> Law | None:
    """Widens the window until means have that many digits, or the limits on size and time are reached."""
    largest = LARGEST_WINDOW if drift.is_geometric else LARGEST_SLOW_WINDOW
    size, best = max(SMALLEST_WINDOW, rates.last_target, 2 * rates.reach), None
    while (
        size <= max(largest, 4 * rates.settled) and size <= 4 * LARGEST_WINDOW and not (best and budget.spent)
    ):
        with suppress(Undecided):
            best = _on_window(rates, drift, size, digits)
            if _vagueness(best) < arb(10) ** -(digits + 3):
                break
        size *= 2
    return best


def _vagueness(law: Law) -> arb:
    with precision(law.bits):
        first, *others = (cycle.weights for cycle in law.cycles)
        gaps = (abs(a - b) for weights in others for a, b in zip(first, weights, strict=True))
        return sum(gaps, to_ball(law.tail_mass))


def _on_window(rates: Rates, drift: DriftFunction, size: int, digits: int) -> Law:
    slowest = drift.descent.span_from(size + 1)[0]
    entries = {
        move.from_(i)
        for move, support in rates.supports.items()
        for run in support.where(1)
        for part in run.between(size + 1, None if move.is_reset else size - move.length)
        for i in part.members(part.first if move.is_reset else size - move.length)
    }
    if not slowest > 0 or len(entries) > MOST_ENTRIES:
        raise Undecided("the window is too small, or has too many entries")
    for bits in rising_precisions(bits_for(digits) + 64, 6):
        with precision(bits):
            window = Window(rates, size)
            factors = Factors(window)
            if factors.last_pivot > 0 and factors.last_pivot.rel_accuracy_bits() > bits_for(digits):
                V = {k: drift.V.ball_at(k) for k in entries | {j for _, j, _ in window.leaving}}
                lowest = reduce(arb.min, (V[entry] for entry in entries))
                drops = [(i, rate * (V[j] - lowest).max(0)) for i, j, rate in window.leaving]
                cycles = [_cycle(factors.occupation(entry), drops, to_ball(slowest)) for entry in entries]
                return Law(size, cycles, drift, bits)
    raise Undecided("the elimination lost its accuracy")


def _cycle(times: list[arb], drops: list[tuple[int, arb]], slowest: arb) -> Cycle:
    """By Dynkin's formula, −QV integrates over an excursion to at most the fall of V."""
    inside = sum(times, arb(0))
    descent = (sum((times[i - 1] * drop for i, drop in drops), arb(0)) / inside).upper()
    return Cycle([time / inside for time in times], descent, (descent / (descent + slowest)).upper())
