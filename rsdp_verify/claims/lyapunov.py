"""Claims that bound the generator applied to a function, on the whole domain."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rsdp_verify.claims.facts import Facts, Unavailable
from rsdp_verify.criteria.criterion import in_every_regime
from rsdp_verify.exact.budget import OUT_OF_TIME, OutOfTime
from rsdp_verify.exact.verdict import Verdict


def drift_bound(facts: Facts, V: Sequence[sp.Expr], bounds: Sequence[sp.Expr]) -> Verdict:
    """𝒜V ≤ bound in each regime."""
    from rsdp_verify.criteria.recurrence.functions.stated import holds_everywhere

    model = facts.model
    if model.is_countable or model.free_symbols or sp.Tuple(*V, *bounds).free_symbols - set(model.state):
        raise Unavailable("needs a finite chain, and a value for every parameter")
    regular = in_every_regime(regime.bounds.locally_lipschitz for regime in facts.findings().regimes)
    if not regular.is_proved:
        return Verdict.undecided(regular.reason)
    try:
        return facts.worker.run(
            holds_everywhere, model, V, bounds, facts.budget.share(0.9), budget=facts.budget
        )
    except OutOfTime:
        raise Unavailable(OUT_OF_TIME) from None


def lyapunov_drift(facts: Facts, rates: Sequence[sp.Expr], constants: Sequence[sp.Expr]) -> Verdict:
    """𝒜V ≤ d − cV for the model's own V."""
    V = [regime.lyapunov for regime in facts.model.regimes]
    if None in V:
        raise Unavailable("needs a `lyapunov` function for every regime of the model")
    return drift_bound(facts, V, [d - c * value for c, d, value in zip(rates, constants, V, strict=True)])
