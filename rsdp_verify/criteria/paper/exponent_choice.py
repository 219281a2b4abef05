"""Choosing the exponent p of Theorem 3.1. The search only suggests: any p below min(1, p₀) is valid."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import sympy as sp
from flint import arb

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.paper import symbols
from rsdp_verify.exact.balls import exact_value, precision, rising_precisions, to_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up

# What a short p and the search may lose of the best threshold's logarithm: together under 10%.
ALLOWED_LOSS = 0.08
SEARCH_LOSS = 0.005
GRID = [sp.Rational(k, 1000) for k in (100, 300, 500, 700, 850, 930, 970, 990, 999)]


def plain_exponent(p0: Quantity) -> sp.Rational:
    """A short p inside the range, for when there is no threshold to maximise."""
    return sp.Rational(round_down(min(p0.lower, sp.S.One) / 2, 1))


def best_exponent(c: Constants, p0: Quantity, alpha: sp.Expr) -> sp.Rational:
    """The shortest decimal whose threshold is within 10% of the best."""
    top = min(p0.lower, sp.S.One)
    # The logarithm of the threshold is of size 1/p, and η_p of size p², so a small p needs more bits.
    bits = 96 + 3 * int(1 / top).bit_length()
    with precision(bits):
        score = cache(lambda p: _log_threshold(c, p, alpha, bits))
        points = [sp.S.Zero, *(top * share for share in GRID), top * (1 - sp.Rational(1, 10**7))]
        k = max(range(1, len(points)), key=lambda k: score(points[k]))
        best = points[k] if k == len(points) - 1 else _peak(score, points[k - 1], points[k], points[k + 1], c)
        for places in range(1, bits):
            nearest = [sp.Rational(rounded(best, places)) for rounded in (round_down, round_up)]
            inside = [p for p in nearest if p < top]
            if inside and score(choice := max(inside, key=score)) >= (score(best) - ALLOWED_LOSS).mid():
                return choice
    return plain_exponent(p0)


def _peak(
    score: Callable[[sp.Expr], arb], left: sp.Expr, best: sp.Expr, right: sp.Expr, c: Constants
) -> sp.Expr:
    """Golden-section search, until both neighbours score almost as well as the best point."""
    for _ in range(1000):
        if c.budget.spent or (left > 0 and score(best) - min(score(left), score(right)) < SEARCH_LOSS):
            break
        far = left if best - left > right - best else right
        trial = exact_value(to_ball(best + (far - best) * sp.Rational(382, 1000)).mid())
        if score(trial) > score(best):
            left, best, right = (left, trial, best) if far == left else (best, trial, right)
        else:
            left, right = (trial, right) if far == left else (left, trial)
    return best


def _log_threshold(c: Constants, p: sp.Expr, alpha: sp.Expr, bits: int) -> arb:
    """The caps 1 and 1/(16L²) never bind, as η_p ≤ pβ₀/2 makes (η_p/α)² smaller than both."""
    for working in rising_precisions(bits, 3):
        with precision(working):
            found = c.solver.approximate([to_ball(p * beta.upper / 2) for beta in c.beta])
        if found.root.rel_accuracy_bits() > bits // 3:
            break
    if not found.root < 0:
        return arb.neg_inf()
    values = {symbols.L: c.L, symbols.q0: c.q0, symbols.beta_max: c.beta_max}
    balls = {symbol: to_ball(value.upper) for symbol, value in values.items()}
    constant = to_ball(alpha, balls | {symbols.p: to_ball(p), symbols.spread: max(found.x) / min(found.x)})
    return (2 / to_ball(p) * (-found.root / constant).log()).mid()
