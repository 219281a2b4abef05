"""The rates at which the gap Z of two coupled paths is proved to decay, evaluated in floating point."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Protocol

import numpy as np
import sympy as sp
from flint import arb_mat

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.one_step import LinearStep
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation.floats import Floats, float_law, float_rates, to_float
from rsdp_verify.simulation.transitions import transition_matrix

# The criteria that `CountableDecay` reads. A finite chain needs only the constants of its regimes.
COUNTABLE_CRITERIA = ("mean_contraction", "mean_square")

_SMALLEST_RESOLVED_DECAY = 1e-13
_MOST_LIFTED_UNKNOWNS = 1000


class Decay(Protocol):
    """Each rate is per unit of time at the step δ, and is 0 or less where nothing is proved."""

    def of_moment(self, p: float, delta: float) -> float:
        """The rate of E|Z|^p, for p ≤ 2."""
        ...

    def of_paths(self, delta: float) -> float:
        """The rate of |Z| along almost every path."""
        ...


def proved_decay(findings: Findings, scheme: Scheme = EULER) -> Decay:
    """Of a linear scheme on the whole space."""
    chain = findings.model.chain
    if isinstance(chain, FiniteChain):
        return FiniteDecay(findings, chain, scheme)
    return CountableDecay(findings, findings.criteria if scheme == EULER else {})


class FiniteDecay:
    def __init__(self, findings: Findings, chain: FiniteChain, scheme: Scheme) -> None:
        self._findings, self._chain, self._generator = findings, chain, float_rates(chain)
        parts = (as_affine(regime, findings.model.state) for regime in findings.model.regimes)
        self._steps = [LinearStep([Slopes.of(part).in_balls()], scheme) if part else None for part in parts]
        self._size, self._is_explicit = findings.model.dimension, not scheme.implicit_share

    def of_moment(self, p: float, delta: float) -> float:
        """Given the chain, E|Z_k|^p ≤ |Z_0|^p Π m_i^(p/2) by Jensen's inequality, and E|Z|^p ≤ (E|Z|²)^(p/2).

        The mean of that product decays like the spectral radius of diag(m^(p/2)) exp(δQ) to the power k.
        """
        jumps = transition_matrix(self._generator, delta)
        with np.errstate(all="ignore"):
            by_factors = _decay_of(self._factors(delta)[:, None] ** (p / 2) * jumps)
            return max(by_factors, p / 2 * self._decay_of_squares(jumps, delta)) / delta

    @cached_property
    def _law(self) -> Floats:
        return float_law(self._chain)

    def of_paths(self, delta: float) -> float:
        with np.errstate(all="ignore"):
            decay = -float(self._law @ np.log(self._factors(delta))) / 2
        return decay / delta if decay > _SMALLEST_RESOLVED_DECAY else 0.0

    def _factors(self, delta: float) -> Floats:
        """The factors m_i(δ) of affine regimes, and for an explicit step 1 + δβ_i + δ²ℓ_i² in the others."""
        rates, unit = np.full(self._chain.size, math.inf), arb_mat(self._size, self._size) ** 0
        for i, (step, regime) in enumerate(zip(self._steps, self._findings.regimes, strict=False)):
            if step and np.isfinite(form := _floats(step.rate(0, sp.Rational(delta), unit))).all():
                rates[i] = np.linalg.eigvalsh(form)[-1]
            elif not step and self._is_explicit:
                ell = _upper(regime.bounds.drift_lipschitz)
                rates[i] = _upper(regime.bounds.monotonicity) + delta * ell * ell
        factors: Floats = (1 + delta * rates).clip(min=1e-16)
        return factors

    def _decay_of_squares(self, jumps: Floats, delta: float) -> float:
        """By the exact recursion of an affine model's second moments, which can contract where no m_i < 1."""
        width = self._size * (self._size + 1) // 2
        if width == 1 or None in self._steps or (unknowns := len(jumps) * width) > _MOST_LIFTED_UNKNOWNS:
            return 0.0
        rates = np.array([_floats(step.lifts(sp.Rational(delta))[0]) for step in self._steps if step])
        return _decay_of(
            np.einsum("ij,iab->iajb", jumps, np.eye(width) + delta * rates).reshape(unknowns, -1)
        )


class CountableDecay:
    def __init__(self, findings: Findings, criteria: Mapping[str, Criterion]) -> None:
        self._mean_beta = findings.mean_beta
        self._proved = {name: c for name, c in criteria.items() if c.threshold is not None}

    def of_moment(self, p: float, delta: float) -> float:
        """The test function behind `mean_square` gives E|Z|² the rate λ(1 − δ/δ*) below its threshold δ*."""
        criterion = self._proved.get("mean_square")
        if criterion is None or criterion.threshold is None:
            return 0.0
        decay = next((detail.value for detail in criterion.details if detail.key == "lambda"), None)
        if not isinstance(decay, Quantity):
            return 0.0
        return p / 2 * to_float(decay.lower * (1 - delta / criterion.threshold.lower))

    def of_paths(self, delta: float) -> float:
        """−Σμ_i(β_i + δℓ_i²)/2."""
        criterion = self._proved.get("mean_contraction")
        if criterion is None or criterion.constant is None or self._mean_beta is None:
            return 0.0
        return -(_upper(self._mean_beta) + delta * _upper(criterion.constant)) / 2


def _upper(quantity: Quantity) -> float:
    return to_float(quantity.upper) if quantity.upper.is_finite else math.inf


def _floats(matrix: arb_mat) -> Floats:
    return np.array(matrix.tolist(), dtype=np.float64)


def _decay_of(recursion: Floats) -> float:
    """Minus the logarithm of the spectral radius, if that is clearly below 1."""
    if not np.isfinite(recursion).all():
        return 0.0
    radius = max(float(np.abs(np.linalg.eigvals(recursion)).max()), 1e-16)
    return -math.log(radius) if radius < 1 - _SMALLEST_RESOLVED_DECAY else 0.0
