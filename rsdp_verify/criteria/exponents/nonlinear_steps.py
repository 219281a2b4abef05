"""The steps at which a scheme makes the logarithm of the gap fall, where the gap's factor is only bounded."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import steps
from rsdp_verify.criteria.exponents.linear_steps import scalar_holds_at, scalar_threshold
from rsdp_verify.criteria.exponents.tilts import best_rates, hulls
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import Factors


def threshold(c: Constants) -> Quantity:
    """Its lower end may be 0. Raises `Undecided` if a constant is missing."""
    if c.model.dimension == 1:
        return scalar_threshold(c, hulls(c), steps.solvable_limit(c), False, c.budget)
    factors, price = _tilted(c)
    return steps.mean_limit(c, factors, in_logs=True, price=price)


def holds_at(c: Constants, delta: sp.Expr) -> Verdict:
    if c.model.dimension > 1:
        factors, price = _tilted(c)
        return steps.mean_holds_at(c, factors, delta, price)
    if scalar_holds_at(c, hulls(c), delta):
        return Verdict.proved("one step lowers the mean logarithm of the gap")
    return Verdict.undecided("the condition is not proved at this step")


@once
def _tilted(c: Constants) -> tuple[Factors, sp.Expr]:
    """The factors where ΔW has the mean −2δc, and the price 2Σμ|c|² of that."""
    rates = best_rates(c)
    if not any(any(each.tilt) for each in rates):
        raise Undecided(say("here it is no sharper than `log_contraction`"))
    factors = steps.factors_in(c, steps.setting(c)._replace(tilts=[each.tilt for each in rates]))
    return factors, c.average([Quantity.of(2 * each.cost) for each in rates]).upper
