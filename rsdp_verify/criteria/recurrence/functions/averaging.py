"""From the rate of one function F in each regime to a Lyapunov function, through the chain.

With L_i F ≤ λ_i and Σμλ < 0, some F + w_i falls at a constant rate. With L_i F + pΓ_i F/2 ≤ λ_i and a small
p, some ξ_i e^(pF) falls exponentially.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mat

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.limsup import Neighbourhood, short_above
from rsdp_verify.criteria.recurrence.inequality import Inequality
from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.enclose.intervals import constant_span, end_number
from rsdp_verify.exact.matrices import plus_diagonal, rational_matrix
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.decimals import round_up

POWERS = tuple(sp.Rational(2) ** k for k in (1, 0, -1, -2, -3, -5, -8, -12, -20, -40))
_DIGITS = (1, 2, 3, 4, 6, 10, 16, 30)


class _Option(NamedTuple):
    p: sp.Expr
    bounds: list[tuple[sp.Expr, sp.Expr]]
    xi: ByRegime
    c: sp.Expr


def mean_rate(A: Generator, rates: Sequence[sp.Expr]) -> sp.Expr:
    """Σμλ for upper bounds λ, so ∞ outweighs −∞."""
    return max((rate for rate in rates if rate.is_infinite), default=None) or A.mean(rates)


def steady(A: Generator, V: ByRegime, near: Neighbourhood, resting: int | None = None) -> Inequality | None:
    """𝒜V ≤ d < 0 near the ends; or that for the one regime in which the chain is `resting`."""
    drifts, level = A(V) if resting is None else (A.within(resting, V[resting]),), -sp.S.One
    for f in drifts:
        if near.estimate(f) >= 0 or (level := max(level, short_above(near.limit(f)) / 2)) >= 0:
            return None
    boxes = near.where([(f, level) for f in drifts])
    return Inequality(A.domain, V, sp.S.Zero, level, boxes, resting) if boxes else None


def falling(A: Generator, F: sp.Expr, near: Neighbourhood, strictly: bool = True) -> Inequality | None:
    """V = F + w with 𝒜V ≤ d, where d < 0; or d ≤ 0 unless `strictly`."""
    drifts = [A.within(i, F) for i in A.regimes]
    rates = _rates(A, drifts, near)
    side = sign(mean_rate(A, rates))
    if side == -1:
        options = (levels for levels in _levels(rates) if sign(A.mean(levels)) == -1)
    else:
        options = (levels for levels in [rates] if side == 0 and not strictly)
    levels = next(options, None)
    boxes = None if levels is None else near.where(list(zip(drifts, levels, strict=True)))
    if levels is None or boxes is None:
        return None
    return Inequality(A.domain, tuple(F + w for w in A.corrector(levels)), sp.S.Zero, A.mean(levels), boxes)


def decaying(
    A: Generator, F: sp.Expr, near: Neighbourhood, powers: Sequence[sp.Expr] = POWERS
) -> Inequality | None:
    """V = ξ e^(pF) with 𝒜V ≤ −cV and c > 0, for one of the first powers p that serve."""
    drifts = [A.within(i, F) for i in A.regimes]
    plain = _rates(A, drifts, near)
    if sign(mean_rate(A, plain)) != -1:
        return None
    variations = [A.variation(i, F) for i in A.regimes]

    def options() -> Iterator[_Option]:
        for p in powers:
            growths = [f + p * variation / 2 for f, variation in zip(drifts, variations, strict=True)]
            rates = [
                near.limit(growth) if near.limit(variation) is sp.oo else rate + p * near.limit(variation) / 2
                for growth, variation, rate in zip(growths, variations, plain, strict=True)
            ]
            ladder = _levels(rates) if sign(mean_rate(A, rates)) == -1 else ()
            found = ((levels, _weights(A, [p * level for level in levels])) for levels in ladder)
            serving = (
                _Option(p, list(zip(growths, levels, strict=True)), *pair) for levels, pair in found if pair
            )
            yield from islice(serving, 3)

    # The first to serve may do so only just, and then a later one reads better.
    few = list(islice(options(), 6))
    best = next((option for option in few if 4 * option.c >= max(other.c for other in few)), None)
    if best is None or (boxes := near.where(best.bounds)) is None:
        return None
    return Inequality(
        A.domain,
        tuple(xi * sp.exp(sp.expand_mul(best.p * F, deep=False)) for xi in best.xi),
        best.c,
        sp.S.Zero,
        boxes,
    )


def _rates(A: Generator, drifts: Sequence[sp.Expr], near: Neighbourhood) -> list[sp.Expr]:
    guess = sum(float(mu) * near.estimate(f) for mu, f in zip(A.chain.stationary(), drifts, strict=True))
    rates: list[sp.Expr] = []
    for drift in drifts:
        rates.append(sp.oo if guess > 1e-12 or sp.oo in rates else near.limit(drift))
    return rates


def _levels(rates: Sequence[sp.Expr]) -> Iterator[list[sp.Expr]]:
    """Short fractions strictly above the rates, and ever nearer."""
    highs = [end_number(constant_span(rate)[1]) for rate in rates]
    for k in (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40):
        yield [(sp.floor(max(high, -(4**k) - 1) * 2**k) + 1) / 2**k for high in highs]


def _weights(A: Generator, rates: Sequence[sp.Expr]) -> tuple[ByRegime, sp.Expr] | None:
    """Short ξ > 0 and c > 0 with (Q + diag λ)ξ ≤ −cξ. If any exist, (Q + diag λ)ξ = −1 gives one."""
    matrix = plus_diagonal(A.chain.rates, rates)
    nearby = rational_matrix([[end_number(constant_span(entry)[1]) for entry in row] for row in matrix])
    with suppress(ZeroDivisionError):
        solution = [from_fmpq(entry) for entry in nearby.solve(fmpq_mat([[-1]] * len(rates))).entries()]
        if min(solution) > 0:
            rounded = (
                [sp.Rational(round_up(s / min(solution), digits)) for s in solution] for digits in _DIGITS
            )
            for xi in ([sp.S.One] * len(rates), *rounded):
                worst = max(short_above(rates[i] + A.jumps(i, xi) / xi[i]) for i in A.regimes)
                if 2 * worst * max(solution) <= -1:
                    return tuple(xi), -worst
    return None
