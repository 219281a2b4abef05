"""Theorems 3.3 and 3.5: Euler–Maruyama with any globally Lipschitz noise."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, in_every_regime
from rsdp_verify.criteria.hypotheses import averaging_condition, condition_h, global_lipschitz
from rsdp_verify.criteria.paper.second_moment import PRINTED, conclude_with_decay, threshold_formula
from rsdp_verify.criteria.paper.symbols import beta, eta_2
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.formula import weighted_sum
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "multiplicative",
    "Theorems 3.3, 3.5",
    from_paper=True,
    guarantee=say("a unique invariant measure, and $W₁(π, π^δ) = O(δ^(1/2))$"),
    proves={SCHEME: FROM_CONTRACTION},
    uses=("beta", "L", "q0"),
    kinds=Kind.ANY,
    chain=Kind.FINITE,
    order=40,
    remark=say("The preprint takes $η₂ > 0$ to follow from the others. It does not, so it is tested too."),
    constant_name="β",
    constant_formula=PRINTED,
    threshold_formula=threshold_formula(eta_2, beta),
)
TWO = sp.Integer(2)


def decide(c: Constants) -> Criterion:
    hypotheses = [
        *c.preconditions,
        global_lipschitz(c),
        condition_h(c),
        averaging_condition(c),
        Hypothesis("exit_rates", say("$−q_ii/β_i > 1$ wherever $β_i > 0$"), _leaves_unstable_regimes(c)),
        # The paper takes this to follow from the last two. It does not.
        Hypothesis("eta_2", say("$η₂ > 0$"), c.eta_is_positive(TWO, "η₂")),
    ]
    pair = c.eigenpair(TWO)
    criterion = conclude_with_decay(
        THEOREM,
        hypotheses,
        pair.eta if pair else None,
        c.symbol_values(pair.spread) if pair else {},
        c.digits,
    )
    return criterion if criterion.verdict.is_refuted else replace(criterion, rate=Quantity.of(sp.S.Half))


def _leaves_unstable_regimes(c: Constants) -> Verdict:
    """With q_ii < 0 the condition reads β_i + q_ii < 0 in every regime; a lone regime needs β ≤ 0."""
    if c.chain.size == 1 and c.beta[0].bare.compare(0) == 0:
        return c.settle(c.beta[0].finite("β"))
    sums = (
        weighted_sum([sp.S.One] * 2, [c.beta[i], Quantity.of(row[i], c.digits)], c.digits)
        for i, row in enumerate(c.chain.rates)
    )
    return in_every_regime(c.has_sign(total, -1, say("$β_i + q_ii$")) for total in sums)
