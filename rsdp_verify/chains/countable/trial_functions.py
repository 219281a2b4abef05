"""Guesses, in floats, at test functions zⁱh_i whose weights h end up periodic. Nothing here is a proof."""

from __future__ import annotations

from collections.abc import Iterator
from math import lcm, log

import sympy as sp

from rsdp_verify.chains.countable.periodic_guesses import (
    FoldedGenerator,
    perron_root,
    subinvariant,
)
from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.sequences.sequence import Sequence

FREE_WEIGHTS = (1, 3, 8, 24, 64)
LONGEST_PERIOD = 60
FACTORS = tuple(
    map(sp.Rational, ("65/64", "17/16", "9/8", "5/4", "7/5", "3/2", "7/4", "2", "5/2", "3", "4", "8"))
)
MOST_ROUNDS = 10
# More weights must raise λ by this factor to be worth the longer formula.
WORTHWHILE = 1.02


def trial_functions(rates: Rates, beta: Sequence, budget: Budget) -> Iterator[Sequence]:
    """The constant, a bounded function, and one that grows."""
    yield Sequence.of(1, rates.index)
    period = lcm(rates.period, beta.period)
    if period > LONGEST_PERIOD:
        return
    level = 0.0
    rows = [_sampled(rates, beta, count + period, period) for count in FREE_WEIGHTS]
    for factors, slack in (((sp.S.One,), 0.05), (FACTORS, 0.002)):
        best = None
        for own in rows:
            if budget.spent:
                break
            # The longest folds only try the factor that has served best.
            tried = factors if own.last < 40 or best is None else (best[1],)
            for z in tried:
                found = _weights(own, float(z), slack)
                if found is not None and found[0] < level * WORTHWHILE:
                    level, best = found[0], (own, z, found[1])
        if best is not None:
            own, z, h = best
            # The weights are rounded so that λ changes by about its slack.
            near = own.last + min(rates.reach, 50) + period
            fastest = max(abs(entry) for row, *_, entry in own.entries if row < near)
            yield own.function(h, z, min(15, max(2, round(log(fastest / (-level * slack), 10)) + 1)))


def _sampled(rates: Rates, beta: Sequence, last: int, period: int) -> FoldedGenerator:
    """At the first regimes, wherever a formula changes, and at some that lie far out."""
    edges = {run.first for f in (beta, *rates.of.values()) for run, _ in f.pieces[:200]}
    starts = {*(last * 4**k for k in range(1, 12)), *edges}
    near = range(1, last + min(rates.reach, 50) + period + 1)
    regimes = sorted({*near, *(start + k for start in starts for k in range(period))})
    return FoldedGenerator(rates, beta, regimes, last, period)


def _weights(folded: FoldedGenerator, z: float, slack: float) -> tuple[float, Floats] | None:
    """A level −λ < 0 and its weights. Each weight answers to the worst of the regimes that share it."""
    matrix, owners = folded.matrix(z), np.array(folded.owners)
    shared = [np.flatnonzero(owners == k) for k in range(folded.last)]
    chosen = [rows[0] for rows in shared]
    for _ in range(MOST_ROUNDS):
        level = perron_root(matrix[chosen]) * (1 - slack)
        if not level < 0 or (h := subinvariant(matrix[chosen], level)) is None:
            return None
        image = matrix @ h
        if (image <= level * h[owners]).all():
            return level, h
        chosen = [rows[image[rows].argmax()] for rows in shared]
    return None
