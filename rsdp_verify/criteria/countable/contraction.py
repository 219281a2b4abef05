"""The criteria that rest on means under μ: averaging, and the scheme's contraction on average."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.contraction import log_contraction, mean_contraction
from rsdp_verify.criteria.contraction.limits import without_threshold
from rsdp_verify.criteria.countable import hypotheses as h
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.criteria.countable.logarithms import LogarithmicMean
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude
from rsdp_verify.criteria.paper import averaging
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import if_known
from rsdp_verify.exact.workers.isolation import Worker

AVERAGING = replace(averaging.THEOREM, source="Theorem 2.2, extended to N = ∞")
EXTENDED = "The paper has N < ∞; docs/countable.md proves the extension."

_GAIN, _COST = sp.symbols("gain cost", positive=True)


def decide_averaging(c: CountableConstants) -> Criterion:
    hypotheses = [
        *h.ergodic_chain(c),
        h.local_lipschitz(c),
        h.condition_h(c),
        h.integrable_c0(c),
        h.averaging_condition(c),
    ]
    criterion = conclude(AVERAGING, hypotheses)
    return replace(criterion, notes=(EXTENDED,)) if criterion.verdict.is_proved else criterion


def decide_mean(c: CountableConstants) -> Criterion:
    c = c.sharpest()
    cost = if_known(c.mean_ell_squared)
    constant = cost if cost.upper is not sp.oo else None
    return conclude(mean_contraction.THEOREM, _hypotheses(c), lambda: _mean_threshold(c), constant)


def decide_log(c: CountableConstants) -> Criterion:
    """The hypotheses are the same, because Σμ log m(δ) has the slope Σμβ at δ = 0."""
    c = c.sharpest()
    if c.model.free_symbols:
        return without_threshold(conclude(log_contraction.THEOREM, _hypotheses(c)))

    def threshold() -> Quantity:
        start = _mean_threshold(c).lower
        with suppress(Undecided), Worker() as worker:
            if start.is_Rational and start > 0:
                return LogarithmicMean(c, worker).threshold(start, c.budget.share(0.7))
        return Quantity(None, start, sp.oo)

    return conclude(log_contraction.THEOREM, _hypotheses(c), threshold)


def log_contracts_at(c: CountableConstants, delta: sp.Expr) -> bool:
    """True only if that one step is proved, which needs no averaging."""
    c = c.sharpest()
    with suppress(Undecided), Worker() as worker:
        if h.all_proved(_hypotheses(c)[:-1]):
            return LogarithmicMean(c, worker).is_negative_at(delta, c.budget.share(0.3))
    return False


def _hypotheses(c: CountableConstants) -> list[Hypothesis]:
    return [
        *h.ergodic_chain(c),
        h.local_lipschitz(c),
        h.condition_h(c),
        h.integrable_lipschitz(c),
        h.integrable_origin(c),
        h.averaging_condition(c),
    ]


def _mean_threshold(c: CountableConstants) -> Quantity:
    values = {_GAIN: -if_known(c.mean_beta), _COST: if_known(c.mean_ell_squared)}
    return evaluate_monotone(_GAIN / _COST, values, c.digits, decreasing=[_COST])
