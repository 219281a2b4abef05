"""Theorem 4.1: Euler–Maruyama under a reversible chain with a positive principal eigenvalue."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Theorem, conclude
from rsdp_verify.criteria.hypotheses import condition_h, global_lipschitz
from rsdp_verify.criteria.paper.second_moment import PRINTED, conclude_with_decay, threshold_formula
from rsdp_verify.criteria.paper.symbols import kappa, lambda_0

THEOREM = Theorem(
    "reversible",
    "Theorem 4.1",
    from_paper=True,
    guarantee="a unique invariant measure",
    constant_name="κ",
    constant_formula=PRINTED,
    threshold_formula=threshold_formula(lambda_0, kappa),
)
TWO = sp.Integer(2)


def decide(c: Constants) -> Criterion:
    hypotheses = [
        *c.preconditions,
        Hypothesis("detailed_balance", "the chain is reversible", c.reversible),
        global_lipschitz(c),
        condition_h(c),
    ]
    if c.reversible.is_refuted:
        return conclude(THEOREM, hypotheses)
    # Q + diag β is self-adjoint in L²(μ), so the Dirichlet form is least at its Perron vector: λ₀ = η₂.
    hypotheses.append(Hypothesis("lambda_0", "λ₀ > 0", c.eta_is_positive(TWO, "λ₀")))
    pair = c.eigenpair(TWO)
    return conclude_with_decay(
        THEOREM, hypotheses, pair.eta if pair else None, c.symbol_values(pair) if pair else {}, c.digits
    )
