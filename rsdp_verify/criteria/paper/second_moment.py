"""The constant and threshold that Theorems 3.3, 4.1 and 5.1 share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.paper.symbols import L, beta_max, q0, spread
from rsdp_verify.criteria.theorem import Theorem
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.text.reasons import say

PRINTED = ((1 + 12 * q0) * beta_max + 8 * L**2 * (5 + 6 * beta_max)) * spread
# The proof's steps give 8β₀ for the printed 6β₀. The printed threshold is safe even so: see the errata.
CORRECTED = ((1 + 12 * q0) * beta_max + 8 * L**2 * (5 + 8 * beta_max)) * spread

_DECAY, _CONSTANT = sp.symbols("decay constant", positive=True)


def threshold_formula(decay: sp.Symbol, constant: sp.Symbol) -> sp.Expr:
    return sp.Min(1, 1 / (32 * L**2), (decay / constant) ** 2, evaluate=False)


def conclude_with_decay(
    theorem: Theorem,
    hypotheses: Sequence[Hypothesis],
    decay: Quantity | None,
    values: Mapping[sp.Symbol, Quantity],
    digits: int,
) -> Criterion:
    """`decay` is a λ with (Q + diag β)ξ ≤ −λξ. The hypotheses must include λ > 0: the square hides it."""
    if decay is None or values[L].upper is sp.oo:
        return conclude(theorem, hypotheses, lambda: UNKNOWN)

    def threshold(constant: Quantity) -> Quantity:
        arguments = {L: values[L], _DECAY: decay, _CONSTANT: constant}
        return evaluate_monotone(threshold_formula(_DECAY, _CONSTANT), arguments, digits, [L, _CONSTANT])

    printed = evaluate_monotone(PRINTED, values, digits)
    criterion = conclude(theorem, hypotheses, lambda: threshold(printed), printed)
    if criterion.threshold is None or criterion.threshold.is_formula:
        return criterion
    corrected = evaluate_monotone(CORRECTED, values, digits)
    name = theorem.constant_name
    details = (
        Detail("corrected_constant", say("${}$ as the proof's steps give it", name), corrected),
        Detail("corrected_threshold", "its threshold", threshold(corrected)),
    )
    return replace(criterion, details=details)
