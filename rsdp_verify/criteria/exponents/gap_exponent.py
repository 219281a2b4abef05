"""A diffusion is ergodic if the logarithm of the gap of two paths falls on average.

For an affine model that rate is the top exponent λ of its linear part, and the converse holds too.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome, conclude, hypothesis
from rsdp_verify.criteria.exponents import countable, linear
from rsdp_verify.criteria.exponents.blocks import blocks
from rsdp_verify.criteria.exponents.equilibria import separation, spreads
from rsdp_verify.criteria.exponents.tilts import best_rates, plain_rates
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    ERGODIC,
    FROM_CONTRACTION,
    INVARIANT_MEASURE,
    Kind,
    Theorem,
)
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, negation

THEOREM = Theorem(
    linear.NAME,
    "the almost sure exponent of the gap",
    from_paper=False,
    guarantee="a unique invariant measure, which attracts every start",
    proves={DIFFUSION: (*FROM_CONTRACTION, INVARIANT_MEASURE)},
    disproves={DIFFUSION: (ERGODIC, INVARIANT_MEASURE)},
    kinds=Kind.ANY,
    order=103,
    time_share=0.5,
    remark=say(
        "In one dimension, with the slopes $a_i$ of the drift and $s_i$ of the noise, $λ = Σ_i μ_i (a_i − "
        "s_i²/2)$. For nonlinear coefficients each term is its supremum over the convex hull of the slopes. "
        "An affine model with $λ ≥ 0$ is not ergodic."
    ),
)
STATEMENT = say("the gap's exponent $λ$ is negative")
COUNTABLE = SimpleNamespace(decide=partial(countable.decide, THEOREM, STATEMENT))


def regularity(c: Constants) -> list[Hypothesis]:
    return [*c.preconditions, h.local_lipschitz(c)]


@once
def contraction(c: Constants) -> Hypothesis:
    """The coefficients must be locally Lipschitz."""
    if blocks(c):
        return Hypothesis("negative_exponent", STATEMENT, linear.is_negative(c))
    return hypothesis("negative_exponent", STATEMENT, lambda: _bound_is_negative(c))


def _bound_is_negative(c: Constants) -> Verdict:
    verdict = c.has_sign(bound := c.average(_rates(c)), -1, "λ")
    is_void = bound.upper is sp.oo
    reason = say("no bound on $λ$ was found") if is_void else say("only {} is known", bound.stated("λ"))
    return verdict if verdict.is_proved else replace(verdict, reason=reason)


@once
def _rates(c: Constants) -> list[Quantity]:
    plain = [each.rate for each in plain_rates(c)]
    if c.request.is_free or c.average(plain).compare(0) == -1:
        return plain
    if not h.all_proved(regularity(c)):
        raise Undecided("it needs locally Lipschitz coefficients")
    return [each.rate for each in best_rates(c)]


def decide(c: Constants) -> Criterion:
    needed = [*regularity(c), contraction(c)]
    criterion = conclude(THEOREM, needed)
    if criterion.verdict.is_proved:
        criterion = replace(criterion, verdict=Verdict.proved(contraction(c).verdict.reason))
    outcomes = [Outcome(DIFFUSION, name, criterion.verdict) for name in FROM_CONTRACTION]
    if not blocks(c):
        may_hold = criterion.verdict.proved_when is not sp.false
        details = (Detail("rates", "the bounds on the regimes' rates", tuple(_rates(c))),) if may_hold else ()
        return replace(criterion, outcomes=tuple(outcomes), details=details)
    regular, persists = all_of(each.verdict for each in needed[:-1]), negation(linear.is_negative(c))
    if not criterion.verdict.is_proved:
        # Without growth, a rotation in two variables can keep a measure that no point holds.
        grows = persists if c.model.dimension == 1 else linear.is_positive(c)
        outcomes += separation(c, DIFFUSION, regular, persists, grows)
    results = _results(c) if regular.proved_when is not sp.false else {}
    return replace(criterion, outcomes=tuple(outcomes), results=results)


def _results(c: Constants) -> dict[str, Any]:
    exponent = linear.top_exponent(c)
    limit = linear.moment_limit(c) if linear.wants_values(c) else None
    found = {"exponent": None if exponent == UNKNOWN else exponent, "moment_limit": limit}
    found = {key: value and value.given(c.is_model.proved_when) for key, value in found.items()}
    return found | {"heavy_tails": spreads(c)} if limit is not None else found
