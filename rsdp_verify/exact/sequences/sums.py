"""Infinite series: convergence from the ratios of terms, and closed forms of geometric type."""

from __future__ import annotations

from functools import lru_cache
from math import comb

import sympy as sp

from rsdp_verify.exact.evaluation import substituted
from rsdp_verify.exact.sequences.asymptotics import limit_points
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.signs import sign

MOST_ADDED_TERMS = 400
_K = sp.Dummy("k", integer=True, nonnegative=True)


def over_a_period(ratio: Sequence) -> Sequence:
    """a_{i+P}/a_i from a_{i+1}/a_i, where P is the period of the latter."""
    product = ratio
    for offset in range(1, ratio.period):
        product = product * ratio.shifted(offset)
    return product


def converges(ratio: Sequence) -> bool | None:
    """Whether Σ a_i < ∞, for positive terms with a_{i+1}/a_i = ratio: d'Alembert, Raabe, then Bertrand."""
    answers = {
        _class_converges(factor, ratio.index, ratio.period) for _, factor in over_a_period(ratio).tails
    }
    return False if False in answers else None if None in answers else True


def _class_converges(factor: sp.Expr, i: sp.Symbol, period: int) -> bool | None:
    excess = 1 / factor - 1
    for statistic in (excess, i * excess / period - 1, sp.log(i) * (i * excess / period - 1) - 1):
        low, high = limit_points(statistic, i)
        if sign(low) == 1 or sign(high) == -1:
            return sign(low) == 1
    return None


def total(terms: Sequence) -> tuple[sp.Expr, list[sp.Expr]]:
    """The sum, and the ratios whose absolute values must be below 1 for it to hold.

    An infinite piece must be a sum of geometric terms times rational functions with poles at integers, or
    simple ones at half-integers, in the run's own count k = 0, 1, 2, …. Coefficients may hold other symbols.
    """
    parts, ratios = [], []
    for run, expr in terms.pieces:
        if expr == 0:
            continue
        if run.last is not None and run.has_at_most(MOST_ADDED_TERMS):
            parts += [substituted(expr, {terms.index: sp.Integer(k)}) for k in run.members(run.last)]
            continue
        if run.last is not None:
            raise Undecided("the sum has too many irregular terms")
        for term in summands(expr.xreplace({terms.index: run.first + run.step * _K}), _K):
            ratio, rest = _geometric_part(term)
            coefficient, rational = rest.as_independent(_K, as_Add=False)
            parts.append(coefficient * _rational_series(rational, ratio))
            ratios.append(ratio)
    return sp.Add(*parts), list(dict.fromkeys(ratios))


def summands(expr: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """Multiplies out the sums that hold k, in products and whole powers, but nothing inside a denominator."""
    if expr.is_Add and expr.has(k):
        return [term for part in expr.args for term in summands(part, k)]
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= 8):
        products = [sp.S.One]
        for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
            terms = summands(factor, k)
            products = [p * t for p in products for t in terms]
        return products
    return [expr]


def _geometric_part(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    ratio = rest = sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        slope = exponent.diff(_K)
        if base.has(_K) or not exponent.is_polynomial(_K) or slope.has(_K) or slope == 0:
            rest *= factor
        else:
            ratio, rest = ratio * base**slope, rest * base ** exponent.xreplace({_K: sp.S.Zero})
    return ratio, rest


@lru_cache(maxsize=1024)
def _rational_series(function: sp.Expr, r: sp.Expr) -> sp.Expr:
    """Σ function(k) rᵏ over k ≥ 0, by partial fractions."""
    if function.free_symbols - {_K} or not function.is_rational_function(_K):
        raise Undecided("the terms are not rational functions times a geometric factor")
    fractions = sp.apart(function, _K) if function.has(_K) else function
    if sp.cancel(fractions - function) != 0:
        raise Undecided("the partial fractions were not found")
    result = sp.S.Zero
    for fraction in sp.Add.make_args(fractions):
        top, bottom = (sp.Poly(part, _K) for part in fraction.as_numer_denom())
        n, lead = bottom.degree(), bottom.LC()
        if n == 0:
            result += sum(c * _power_series(power, r) for (power,), c in top.terms()) / lead
            continue
        shift = bottom.all_coeffs()[1] / (n * lead)
        if top.degree() > 0 or sp.expand(bottom.as_expr() - lead * (_K + shift) ** n) != 0:
            raise Undecided("the terms have poles that are not real")
        result += top.LC() / lead * _pole_series(shift, n, r)
    return result


def _power_series(n: int, r: sp.Expr) -> sp.Expr:
    """S_n = Σ kⁿrᵏ. Shifting k by one gives (1 − r) S_n = r Σ_{j<n} C(n, j) S_j."""
    sums = [1 / (1 - r)]
    for m in range(1, n + 1):
        sums.append(r / (1 - r) * sum(comb(m, j) * sums[j] for j in range(m)))
    return sums[n]


def _pole_series(a: sp.Expr, n: int, r: sp.Expr) -> sp.Expr:
    """Σ rᵏ/(k + a)ⁿ, from its value at a = 1 or a = 1/2 by S(a) = a⁻ⁿ + r S(a + 1)."""
    if a.is_Integer and 0 < a <= MOST_ADDED_TERMS:
        start, value = sp.S.One, (-sp.log(1 - r) if n == 1 else sp.polylog(n, r)) / r
    elif n == 1 and a.is_Rational and a.q == 2 and abs(a) <= MOST_ADDED_TERMS:
        start, value = sp.S.Half, sp.log((1 + sp.sqrt(r)) / (1 - sp.sqrt(r))) / sp.sqrt(r)
    else:
        raise Undecided("the sum has no closed form in logarithms")
    steps = int(a - start)
    passed = sum(r**k / (start + k) ** n for k in range(min(steps, 0), max(steps, 0)))
    return (value - passed if steps > 0 else value + passed) / r**steps
