"""The rates around 0 that the theorems of this folder share. The searches are imported when needed."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from math import inf
from typing import Any

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import SETTLED, Criterion, conclude, in_every_regime, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, isolated, may_hold
from rsdp_verify.criteria.stability.quotients import ByRegime, Quotients
from rsdp_verify.criteria.theorem import DIFFUSION, SCHEME, STAYS_IN_DOMAIN, Subject, Theorem
from rsdp_verify.exact.quantity import UNKNOWN, Mark, Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.model import Model

END_DIGITS, MOST_EQUATIONS = 7, 60
TWO, _NARROW = sp.Integer(2), sp.Rational(1, 100)
# The orders p at which r_i(p) may be finite.
_ORDERS = (TWO, sp.S.One, sp.Rational(1, 16))


def skipped(
    c: Constants, theorem: Theorem, subject: Subject, conclusion: str, serves_affine: bool = False
) -> Criterion | None:
    """The answer if a search could add nothing. A proof does not stop it, as it may find a better number."""
    if conclusion not in c.inference.names:
        return not_tried(theorem, "0 is not an equilibrium")
    if subject is SCHEME and not c.model.domain.is_whole_space:
        return not_tried(theorem, "the scheme is not shown to stay in the domain")
    if theorem.name in (c.request.names or ()):
        return None
    if None not in c.affine and not serves_affine:
        return not_tried(theorem, "an affine model has an exact test")
    if None in c.affine and c.chain.size * c.model.dimension > MOST_EQUATIONS:
        return not_tried(
            theorem, say("it takes up to {} regimes times variables, unless asked for", MOST_EQUATIONS)
        )
    known = c.conclusions[subject]
    is_refuted = known[conclusion].verdict.is_refuted or known[STAYS_IN_DOMAIN].verdict.is_refuted
    if is_refuted and (subject is DIFFUSION or c.delta is None):
        return not_tried(theorem, SETTLED)
    return None


def obstacle(
    c: Constants, theorem: Theorem, subject: Subject, conclusion: str, serves_affine: bool = False
) -> Criterion | None:
    """The answer if the rates are needless, or cannot be found."""
    if answer := skipped(c, theorem, subject, conclusion, serves_affine):
        return answer
    if not suits_search(c):
        return not_tried(theorem, "in several variables it needs rational coefficients")
    return None if may_hold(regular := is_regular(c)) else conclude(theorem, regular)


@once
def quotients(c: Constants) -> Quotients:
    return Quotients(c.model)


def in_search(model: Model, name: str, *arguments: Any) -> Any:
    from rsdp_verify.criteria.stability import search

    return getattr(search, name)(model, *arguments)


@once
def _found(c: Constants) -> dict[tuple[object, ...], tuple[list[Quantity], float]]:
    """The suprema so far, each with the seconds that a search must have to be worth repeating."""
    return {}


def highest(
    c: Constants, functions: ByRegime, radius: sp.Expr | None = None, of_pairs: bool = False
) -> list[Quantity]:
    """Each regime's supremum, or a short number above it. See `search.suprema`."""
    values, needed = _found(c).get((functions, radius, of_pairs), ([], -1.0))
    if (seconds := c.budget.remaining) > needed:
        part = copy(c)
        part.budget = c.budget.share(0.5)
        name = "pair_suprema" if of_pairs else "suprema"
        found = isolated(part, [UNKNOWN] * len(functions), in_search, name, functions, radius)
        is_final = all(value.exact is not None or value.is_within(_NARROW) for value in found)
        values = [c.admissible.tidy(_usable(value)) for value in found]
        _found(c)[functions, radius, of_pairs] = values, inf if is_final else 2 * seconds
    return values


def _usable(value: Quantity) -> Quantity:
    if value.exact is not None or not value.upper.is_Rational:
        return value
    return Quantity.of(sp.Rational(round_up(value.upper, END_DIGITS))).marked(Mark.UPPER).following(value)


def as_bound(value: Quantity) -> Quantity:
    """For readers: a bound from above, which is rounded unless it came from exact rates."""
    if value.mark.is_bound and value.is_bounded:
        value = Quantity.of(sp.Rational(round_up(value.upper, 4))).given(value.valid_when)
    return value.marked(Mark.UPPER)


@once
def suits_search(c: Constants) -> bool:
    """In several variables a quotient has no limit at 0, and only rational ones are enclosed there."""
    entries = (entry for regime in c.model.regimes for entry in regime.coefficients)
    return c.model.dimension == 1 or all(entry.is_rational_function(*c.model.state) for entry in entries)


def may_fall(c: Constants, functions: ByRegime) -> bool:
    """False if the values at a few points already have a positive mean."""
    if c.request.is_free or c.model.dimension == 1:
        return True
    values = isolated(c, [0.0] * len(functions), in_search, "estimates", functions)
    return not sum(float(mu) * value for mu, value in zip(c.stationary, values, strict=True)) > 0


def are_finite(c: Constants, values: Sequence[Quantity], name: str) -> Verdict:
    return in_every_regime(c.settle(value.marked(Mark.UPPER).finite(name)) for value in values)


def falls(c: Constants, p: sp.Expr, *functions: ByRegime) -> tuple[Verdict, list[Quantity]]:
    """Whether Σμr(0) < 0 if p is 0, or else g(p) < 0; and the rates, which bound all the functions."""
    if not may_fall(c, functions[0]):
        return Verdict.undecided("at the points that were tried, the mean rate is positive"), []
    values = highest(c, functions[0])
    for other in functions[1:]:
        values = [c.admissible.largest(pair) for pair in zip(values, highest(c, other), strict=True)]
    if (finite := are_finite(c, values, f"r({p})")).proved_when is sp.false:
        return finite, []
    return c.switching.decays(values, f"−g({p})", p) if p else c.switching.mean_is_negative(
        values, "Σμr(0)"
    ), values


def finite_order(c: Constants, V: ByRegime | None = None) -> tuple[sp.Expr, Verdict]:
    """An order p > 0 at which the r_i(p) are finite, and whether they are."""
    for p in [sp.S.One] if c.request.is_free else _ORDERS:
        if (verdict := are_finite(c, highest(c, quotients(c).radial(p, V)), "r(p)")).is_proved:
            break
    return p, verdict


def linear_growth(c: Constants, of_drift: bool) -> Verdict:
    """Of σ, or of b."""
    functions = quotients(c).drift_growth if of_drift else quotients(c).noise_growth
    return are_finite(c, highest(c, functions), "|b|/|x|" if of_drift else "‖σ‖/|x|")
