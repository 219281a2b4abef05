"""Theorem 4.1 and Remark 4.2: Euler–Maruyama under a reversible chain with a positive eigenvalue λ₀."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import AnyConstants, CountableConstants
from rsdp_verify.criteria.criterion import Criterion, Detail, conclude, hypothesis
from rsdp_verify.criteria.paper.second_moment import PRINTED, conclude_with_decay, threshold_formula
from rsdp_verify.criteria.paper.symbols import kappa, lambda_0
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "reversible",
    "Theorem 4.1",
    from_paper=True,
    guarantee="a unique invariant measure",
    proves={SCHEME: FROM_CONTRACTION},
    uses=("beta", "L", "q0"),
    kinds=Kind.ANY,
    order=70,
    constant_name="κ",
    constant_formula=PRINTED,
    threshold_formula=threshold_formula(lambda_0, kappa),
    if_countable={"source": "Theorem 4.1, Remark 4.2"},
)


def decide(c: AnyConstants) -> Criterion:
    hypotheses = [
        *c.preconditions,
        hypothesis("detailed_balance", "the chain is reversible", c.switching.reversible),
    ]
    is_possible = h.none_refuted(hypotheses)
    hypotheses += [*h.uniform_coefficients(c), *h.bounded_rates(c)]
    if not is_possible:
        return conclude(THEOREM, hypotheses)
    # Q + diag β is self-adjoint in L²(μ), so the Dirichlet form is least at its Perron vector.
    positive = hypothesis("lambda_0", say("$λ₀ > 0$"), lambda: c.switching.decays(c.beta, "λ₀"))
    hypotheses += [positive, *_bounded_test_function(c)]
    best = None
    with suppress(Undecided):
        best = c.switching.bounded_weights(c.beta)
    if best is None:
        return conclude(THEOREM, hypotheses)
    criterion = conclude_with_decay(THEOREM, hypotheses, best.decay, c.symbol_values(best.spread), c.digits)
    if best.formula is None:
        return criterion
    details = (
        Detail("test_function", say("$ξ$"), Quantity.of(best.formula, c.digits)),
        Detail("lambda", say("its $λ$, in place of $λ₀$"), best.decay),
    )
    return replace(criterion, details=(*details, *criterion.details))


@h.if_countable(
    "bounded_test_function", "a test function with $λ > 0$ has bounded $ξ$ and $1/ξ$, so that $κ < ∞$"
)
def _bounded_test_function(c: CountableConstants) -> Verdict:
    search = c.test_functions
    if search.is_free:
        return search.by_constant()
    if search.bounded_functions():
        return Verdict.proved()
    if h.all_proved(h.bounded_rates(c)) and (refutation := search.bounded_refutation()) is not None:
        return refutation
    if search.functions():
        return Verdict.undecided(say("$λ₀ > 0$ is proved, but not by a function with bounded $ξ$ and $1/ξ$"))
    return search.nothing_found()
