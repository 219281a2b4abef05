"""Claims about a stationary mean."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.claims.facts import Facts
from rsdp_verify.exact.budget import OUT_OF_TIME
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import Quantity


def stationary_mean(facts: Facts, f: sp.Expr) -> Quantity:
    """π(f), for every invariant measure of the diffusion."""
    from rsdp_verify.means.diffusion import Value, proved_values
    from rsdp_verify.means.observable import Observable

    observable, budget = Observable.read(facts.model, f), facts.budget
    values = facts.worker.stream(proved_values, observable, budget.share(0.9), budget=budget)
    *_, found = Value(None, OUT_OF_TIME), *values
    if found.quantity is None:
        raise OutOfReach(f"is not known: {found.reason}")
    return found.quantity
