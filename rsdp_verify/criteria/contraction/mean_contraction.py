"""Euler–Maruyama contracts on average while Σμ_i(β_i + δℓ_i²) < 0, because log m ≤ m − 1."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import AnyConstants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude
from rsdp_verify.criteria.hypotheses import averaging_condition, finite_step_factors
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "mean_contraction",
    "contraction in the mean of m(δ)",
    from_paper=False,
    guarantee="a unique invariant measure",
    proves={SCHEME: FROM_CONTRACTION},
    uses=("beta", "ell"),
    kinds=Kind.ANY,
    order=50,
    remark=say(
        "Run two paths with the same noise and chain. One step in regime $i$ multiplies the mean square of "
        "their gap by at most $m_i(δ) ≤ 1 + δβ_i + δ²ℓ_i²$. The condition is $Σ_i μ_i (β_i + δℓ_i²) < 0$, so"
        " that $δ^* = −Σμβ / Σμℓ²$. As $log m ≤ m − 1$, the product of the $m_i(δ)$ along the chain then "
        "decays exponentially."
    ),
    constant_name="Σμℓ²",
)
_DECAY, _MEAN_SQUARE = sp.symbols("decay mean_square", positive=True)


def hypotheses(c: AnyConstants) -> list[Hypothesis]:
    return [*c.preconditions, *finite_step_factors(c), averaging_condition(c)]


def threshold(c: AnyConstants) -> Quantity:
    """−Σμβ / Σμℓ²."""
    values = {_DECAY: -c.mean_beta, _MEAN_SQUARE: c.mean_squared_ell}
    step = evaluate_monotone(_DECAY / _MEAN_SQUARE, values, c.digits, decreasing=[_MEAN_SQUARE])
    if step.exact is not None and step.is_formula and step.exact.is_rational_function():
        return replace(step, exact=sp.factor(step.exact))
    return step


def decide(c: AnyConstants) -> Criterion:
    is_finite = c.mean_squared_ell.upper is not sp.oo
    return conclude(THEOREM, hypotheses(c), lambda: threshold(c), c.mean_squared_ell if is_finite else None)
