"""A scheme contracts while its one-step factor has a mean below 1, because log m ≤ m − 1."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import AnyConstants, Constants, CountableConstants
from rsdp_verify.criteria.contraction import steps
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude
from rsdp_verify.criteria.hypotheses import averaging_condition
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "mean_contraction",
    "contraction in the mean of m(δ)",
    from_paper=False,
    guarantee="a unique invariant measure",
    proves={SCHEME: FROM_CONTRACTION},
    schemes=None,
    uses=("beta", "ell"),
    kinds=Kind.ANY,
    order=50,
    remark=say(
        "Run two paths with the same noise and chain. One step in regime $i$ multiplies the mean square of "
        "their gap by at most $m_i(δ)$, and the condition is $Σ_i μ_i m_i(δ) < 1$. As $log m ≤ m − 1$, the "
        "product of the $m_i(δ)$ along the chain then decays exponentially. For Euler–Maruyama the bound "
        "$m_i(δ) ≤ 1 + δβ_i + δ²ℓ_i²$ is used, so that $δ^* = −Σμβ / Σμℓ²$."
    ),
    constant_name="Σμℓ²",
)
_DECAY, _MEAN_SQUARE, _TOP = sp.symbols("decay mean_square top", positive=True)


def hypotheses(c: AnyConstants) -> list[Hypothesis]:
    return [*c.preconditions, *steps.hypotheses(c), averaging_condition(c)]


@once
def threshold(c: AnyConstants) -> Quantity:
    """−Σμβ / Σμℓ² for an explicit step."""
    if not c.scheme.has_euler_factors and isinstance(c, Constants):
        return steps.mean_limit(c, steps.factors(c), in_logs=False)
    values = {_DECAY: -c.mean_beta, _MEAN_SQUARE: c.mean_squared_ell}
    if not c.scheme.has_euler_factors and isinstance(c, CountableConstants):
        # With t = max(sup β, 0), the rate of an implicit step is at most β + δ(t² + 4ℓ²)/(1 − δt).
        values[_TOP] = maximum([c.sup_beta, Quantity.of(0)])
        formula = _DECAY / (_TOP * (_DECAY + _TOP) + 4 * _MEAN_SQUARE)
        return evaluate_monotone(formula, values, c.digits, decreasing=[_MEAN_SQUARE, _TOP])
    step = evaluate_monotone(_DECAY / _MEAN_SQUARE, values, c.digits, decreasing=[_MEAN_SQUARE])
    if step.exact is not None and step.is_formula and step.exact.is_rational_function():
        return replace(step, exact=sp.factor(step.exact))
    return step


def decide(c: AnyConstants) -> Criterion:
    if not c.scheme.has_euler_factors:
        return steps.concluded(THEOREM, c, hypotheses(c), lambda: threshold(c))
    is_finite = c.mean_squared_ell.upper is not sp.oo
    return conclude(THEOREM, hypotheses(c), lambda: threshold(c), c.mean_squared_ell if is_finite else None)
