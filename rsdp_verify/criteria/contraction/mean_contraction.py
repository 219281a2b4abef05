"""Euler–Maruyama contracts on average while Σμ_i(β_i + δℓ_i²) < 0, because log m ≤ m − 1."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Theorem, conclude
from rsdp_verify.criteria.hypotheses import averaging_condition, finite_step_factors
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import Quantity

THEOREM = Theorem(
    "mean_contraction",
    "contraction in the mean of m(δ)",
    from_paper=False,
    guarantee="a unique invariant measure",
    constant_name="Σμℓ²",
)
_DECAY, _MEAN_SQUARE = sp.symbols("decay mean_square", positive=True)


def hypotheses(c: Constants) -> list[Hypothesis]:
    return [*c.preconditions, *finite_step_factors(c), averaging_condition(c)]


def threshold(c: Constants) -> Quantity:
    """−Σμβ / Σμℓ²."""
    values = {_DECAY: -c.mean_beta, _MEAN_SQUARE: c.mean_squared_ell}
    step = evaluate_monotone(_DECAY / _MEAN_SQUARE, values, c.digits, decreasing=[_MEAN_SQUARE])
    if step.exact is not None and step.is_formula and step.exact.is_rational_function():
        return replace(step, exact=sp.factor(step.exact))
    return step


def decide(c: Constants) -> Criterion:
    c = c.sharpest
    is_finite = all(ell.upper is not sp.oo for ell in c.ell)
    return conclude(THEOREM, hypotheses(c), lambda: threshold(c), c.mean_squared_ell if is_finite else None)
