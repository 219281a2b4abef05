"""Claims that bound the generator applied to a function, on the whole domain."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rsdp_verify.claims.facts import Facts
from rsdp_verify.criteria.criterion import in_every_regime
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.kinds import finite_chain


def drift_bound(facts: Facts, V: Sequence[sp.Expr], bounds: Sequence[sp.Expr]) -> Verdict:
    """𝒜V ≤ bound in each regime."""
    from rsdp_verify.criteria.recurrence.functions.stated import holds_everywhere

    model = facts.model
    finite_chain(model)
    if model.free_symbols or sp.Tuple(*V, *bounds).free_symbols - set(model.state):
        raise OutOfReach("needs a value for every parameter")
    regular = in_every_regime(regime.bounds.locally_lipschitz for regime in facts.findings().regimes)
    if not regular.is_proved:
        return Verdict.undecided(regular.reason)
    return facts.apart(holds_everywhere, model, V, bounds)


def lyapunov_drift(facts: Facts, rates: Sequence[sp.Expr], constants: Sequence[sp.Expr]) -> Verdict:
    """𝒜V ≤ d − cV for the model's own V."""
    V = [regime.lyapunov for regime in facts.model.regimes]
    if None in V:
        raise OutOfReach("needs a `lyapunov` function for every regime of the model")
    return drift_bound(facts, V, [d - c * value for c, d, value in zip(rates, constants, V, strict=True)])
