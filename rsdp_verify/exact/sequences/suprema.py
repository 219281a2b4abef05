"""The supremum of a sequence: exact where it is a value or a limit that can be found, else enclosed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import bits_for, ends, precision, to_ball
from rsdp_verify.exact.evaluation import substituted
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.sequences.asymptotics import limit_points, span
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.sign_patterns import sign_pattern
from rsdp_verify.exact.signs import extreme
from rsdp_verify.exact.text.reasons import say

MOST_ROUNDS = 200
SAMPLED, ROUGHLY_SAMPLED = 256, 16
# Following the sign of a longer formula costs more than its exact supremum is worth.
LONGEST_CLIMBED = 40
LARGEST_EXPONENT = 4096


def supremum(sequence: Sequence, digits: int) -> Quantity:
    if sequence.parameters:
        raise Undecided("the supremum is not worked out with free parameters")
    return maximum(_on_run(expr, sequence.index, run, digits) for run, expr in sequence.pieces)


def upper_bound(sequence: Sequence) -> sp.Expr:
    """Quicker than the supremum, and seldom much larger."""
    return max(
        _enclosed(expr, sequence.index, run, 10, ROUGHLY_SAMPLED).upper for run, expr in sequence.pieces
    )


def infimum(sequence: Sequence, digits: int) -> Quantity:
    return -supremum(-sequence, digits)


@lru_cache(maxsize=4096)
def _on_run(expr: sp.Expr, index: sp.Symbol, run: Run, digits: int) -> Quantity:
    if run.is_single and _is_too_long(expr, index, run.first):
        return _enclosed(expr, index, run, digits, 1)
    if run.is_single or not expr.has(index):
        return Quantity.of(substituted(expr, {index: sp.Integer(run.first)}), digits)
    low, high = limit_points(expr, index) if run.last is None else (-sp.oo, -sp.oo)
    if low is sp.oo:
        return Quantity.of(sp.oo)
    if sp.count_ops(expr) <= LONGEST_CLIMBED or expr.is_rational_function(index):
        with suppress(Undecided):
            limits = [low] if low == high and low is not -sp.oo else []
            return Quantity.of(_climb(expr, index, run, limits), digits)
    found = _enclosed(expr, index, run, digits, SAMPLED)
    return Quantity(None, max(found.lower, Quantity.of(low, digits).lower), found.upper)


def _climb(expr: sp.Expr, index: sp.Symbol, run: Run, candidates: list[sp.Expr]) -> sp.Expr:
    """Raises the best value so far until no member is proved to lie above it."""
    above = [run]
    for _ in range(MOST_ROUNDS):
        points = {k for part in above for k in _samples(part)}
        if _is_too_long(expr, index, max(points)):
            break
        best = extreme([*candidates, *(substituted(expr, {index: sp.Integer(k)}) for k in sorted(points))])
        above = [higher for part in above for higher, s in sign_pattern(expr - best, index, part) if s > 0]
        if not above:
            return best
        candidates = [best]
    raise Undecided(say("the largest value of {} was not found", expr))


def _is_too_long(expr: sp.Expr, index: sp.Symbol, k: int) -> bool:
    """Whether the exact value at k holds a power with thousands of digits."""
    return k > LARGEST_EXPONENT and any(power.exp.has(index) for power in expr.atoms(sp.Pow))


def _samples(run: Run) -> list[int]:
    if run.last is None:
        return [run.first, run.between(2 * run.first)[0].first]
    return [run.first, run.between((run.first + run.last) // 2)[0].first, run.last]


def _enclosed(expr: sp.Expr, index: sp.Symbol, run: Run, digits: int, count: int) -> Quantity:
    reach = run.first + count * run.step
    with precision(bits_for(digits)):
        values = [ends(to_ball(expr, {index: arb(k)})) for k in run.members(reach)]
    beyond = [span(expr, index, part)[1] for part in run.between(reach + 1)]
    return Quantity(None, max(low for low, _ in values), max(*(high for _, high in values), *beyond, -sp.oo))


@dataclass(frozen=True)
class Bracket:
    """A sequence known to lie between two others, which may be equal or have infinite pieces."""

    lower: Sequence
    upper: Sequence

    @classmethod
    def of(cls, sequence: Sequence) -> Bracket:
        return cls(sequence, sequence)

    def __neg__(self) -> Bracket:
        return Bracket(-self.upper, -self.lower)

    @property
    def is_exact(self) -> bool:
        return self.lower == self.upper

    def at(self, k: int) -> Quantity:
        return Quantity.between(self.lower.at(k), self.upper.at(k))

    def supremum(self, digits: int) -> Quantity:
        low, high = supremum(self.lower, digits), supremum(self.upper, digits)
        return high if low == high else Quantity(None, low.lower, high.upper)
