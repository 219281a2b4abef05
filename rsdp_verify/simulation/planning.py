"""What the proved constants say about a convergence study: its exponent, steps, burn-in and orders."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.decimals import round_down
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.simulation.floats import float_rates, to_float
from rsdp_verify.simulation.transitions import transition_matrix

_WITH_SECOND_MOMENTS = ("multiplicative", "reversible", "mean_square", "partition")
_SHORTEST_RESOLVED_RATE = 1e-13


class TheoremOrder(NamedTuple):
    """`order` is the r of W_p = O(δ^r), or None if the theorem does not apply."""

    source: str
    order: float | None
    reason: str


def _is_proved(findings: Findings, name: str) -> bool:
    return name in findings.criteria and findings.criteria[name].verdict.is_proved


def default_exponent(findings: Findings) -> sp.Expr:
    """1 with second moments; otherwise so far below p₀ that the cost has a variance."""
    if any(_is_proved(findings, name) for name in _WITH_SECOND_MOMENTS):
        return sp.S.One
    if findings.p0 is None or not 0 < findings.p0.lower < sp.Rational(3, 2):
        return sp.S.Half
    return sp.Rational(round_down(findings.p0.lower / 3, 1))


def default_steps(findings: Findings, levels: int) -> list[sp.Rational]:
    """Halvings of a power of 2 that is small for the coefficients and, within reason, for the chain."""
    lipschitz = math.inf if findings.L is None else to_float(findings.L.upper)
    top = 1 / (4 * lipschitz) if 0 < lipschitz < math.inf else 1 / 16
    best = findings.best()
    if best is not None and best.threshold is not None and not best.theorem.from_paper:
        # A proved step far below the coefficients' own scale is only a cautious one.
        top = min(top, max(to_float(best.threshold.lower) / 4, top / 64))
    if findings.q0 is not None and findings.q0.upper > 0:
        top = min(top, max(to_float(1 / (2 * findings.q0.upper)), top / 16))
    power = math.floor(math.log2(max(top, 1e-100)))
    return [sp.Integer(2) ** (power - level) for level in range(levels)]


def proved_rate(findings: Findings, p: float, deltas: Sequence[float]) -> float | None:
    """A rate at which E|Z|^p decays at each of these steps, for the gap Z of two coupled paths.

    Given the chain, E|Z_k|^p ≤ |Z_0|^p Π m_i^(p/2) by Jensen's inequality, where m_i = 1 + δβ_i + δ²ℓ_i².
    The mean of that product decays like the spectral radius of diag(m^(p/2)) exp(δQ) to the power k.
    """
    chain, bounds = findings.model.chain, [regime.bounds for regime in findings.regimes]
    beta = np.array(
        [to_float(b.monotonicity.upper) if b.monotonicity.is_bounded else math.inf for b in bounds]
    )
    slope = np.array(
        [to_float(b.drift_lipschitz.upper) if b.drift_lipschitz.is_bounded else math.inf for b in bounds]
    )
    if not isinstance(chain, FiniteChain) or not np.isfinite([beta, slope]).all():
        return None
    rates, generator = [], float_rates(chain)
    for delta in deltas:
        factors = np.maximum(1 + delta * beta + (delta * slope) ** 2, 1e-16) ** (p / 2)
        radius = np.abs(np.linalg.eigvals(factors[:, None] * transition_matrix(generator, delta))).max()
        if not radius < 1 - _SHORTEST_RESOLVED_RATE:
            return None
        rates.append(-math.log(radius) / delta)
    return min(rates)


def theorem_orders(findings: Findings, p: sp.Expr) -> tuple[TheoremOrder, ...]:
    """Theorem 3.5 is about W₁; for p < 1 it gives the order p/2 by Jensen's inequality."""

    def order_from(source: str, name: str, objection: str = "") -> TheoremOrder:
        criterion = findings.criteria.get(name)
        if criterion is None or findings.model.is_countable:
            return TheoremOrder(source, None, "it needs finitely many regimes")
        if criterion.threshold is None:
            return TheoremOrder(source, None, f"its hypotheses are {criterion.status.value}")
        if objection:
            return TheoremOrder(source, None, objection)
        return TheoremOrder(source, to_float(p / 2), "proved, below its threshold")

    in_range = p < 1 and findings.p0 is not None and p < findings.p0.lower
    return (
        order_from(
            "Theorem 3.2", "additive", "" if in_range else "it needs p below 1 and below the moment limit"
        ),
        order_from("Theorem 3.5", "multiplicative"),
    )
