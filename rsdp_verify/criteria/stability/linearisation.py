"""The exponent λ of the linear part at 0 decides, if paths come near 0 again and again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import (
    SETTLED,
    Criterion,
    Detail,
    Hypothesis,
    Outcome,
    conclude,
    not_tried,
)
from rsdp_verify.criteria.exponents.linear import exponent_of
from rsdp_verify.criteria.recurrence import extinction
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_SHOWN,
    concluded,
    is_regular,
    may_hold,
    returning_function,
    searched,
    shown,
)
from rsdp_verify.criteria.stability import rates
from rsdp_verify.criteria.stability.linear_part import linear_part, ways_to_zero
from rsdp_verify.criteria.theorem import ALMOST_SURELY_STABLE, DIFFUSION, Kind, Theorem, extinct
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, between, negation

THEOREM = Theorem(
    "linearisation",
    "the exponent of the linear part at 0",
    from_paper=False,
    guarantee="paths that tend to 0 exponentially, almost surely",
    proves={DIFFUSION: (ALMOST_SURELY_STABLE,)},
    disproves={DIFFUSION: (ALMOST_SURELY_STABLE,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=146,
    time_share=0.5,
    remark=say(
        "On the line $λ = Σ_i μ_i (a_i − s_i²/2)$, with the slopes $a_i$ of $b$ and $s_i$ of $σ$ at 0. If "
        "$λ ≥ 0$, the equilibrium is not exponentially stable, whatever happens further out."
    ),
)
NO_SLOPES = "the coefficients are not shown to be smooth at 0"


def decide(c: Constants) -> Criterion:
    is_domain = not c.model.domain.is_whole_space
    if answer := rates.skipped(c, THEOREM, DIFFUSION, ALMOST_SURELY_STABLE, serves_affine=is_domain):
        return answer
    known = c.conclusions[DIFFUSION][ALMOST_SURELY_STABLE].verdict
    if known.is_proved and THEOREM.name not in (c.request.names or ()):
        return not_tried(THEOREM, SETTLED)
    if not may_hold(regular := is_regular(c)):
        return conclude(THEOREM, regular)
    if not linear_part(c).systems:
        return not_tried(THEOREM, NO_SLOPES)
    exponent, falls = local_exponent(c), where_linear(c, c.has_sign(local_exponent(c), -1, "λ"))
    hypotheses = [*regular, Hypothesis("negative_exponent", say("$λ < 0$"), falls)]
    if may_hold(hypotheses):
        hypotheses.append(Hypothesis("returns", "every path comes back near 0", _comes_back(c)))
    rate = exponent.marked(Mark.UPPER).stated("lim sup log|X_t|/t")
    criterion = concluded(THEOREM, hypotheses, reason=rate)
    repels = all_of(
        [*(h.verdict for h in regular), negation(falls)],
        say("the linear part at 0 has the exponent {}, which is not negative", exponent),
    )
    outcomes = (
        Outcome(DIFFUSION, ALMOST_SURELY_STABLE, criterion.verdict),
        Outcome(DIFFUSION, ALMOST_SURELY_STABLE, repels, holds=False),
    )
    return replace(criterion, details=(Detail("local_exponent", say("$λ$"), exponent),), outcomes=outcomes)


@once
def local_exponent(c: Constants) -> Quantity:
    """With a kink, that of the worse side."""
    return c.admissible.largest([exponent_of(c, system) for system in linear_part(c).systems])


def where_linear(c: Constants, verdict: Verdict) -> Verdict:
    """A verdict on the linear part says nothing at parameter values for which that is not known."""
    if (condition := linear_part(c).condition) is sp.true or c.admissible.always(condition):
        return verdict
    return c.settle(between(verdict.proved_when & condition, verdict.possible_when | ~condition, NO_SLOPES))


def _comes_back(c: Constants) -> Verdict:
    known, model = c.conclusions[DIFFUSION], c.model
    dies_out = NOT_SHOWN
    if all(lower == 0 for lower, _ in model.domain):
        dies_out = all_of((known[extinct(x)].verdict for x in model.state), "every variable goes extinct")
    if dies_out.is_proved:
        return dies_out
    other = _on_the_line(c) if model.dimension == 1 else _in_space(c)
    either = between(dies_out.proved_when | other.proved_when, sp.true, NOT_SHOWN.reason)
    return other if other.is_proved else c.settle(either)


def _on_the_line(c: Constants) -> Verdict:
    far = [end for end in ends_of(c.model.domain) if end.point != 0]
    parts = [c.settle(searched(c, NOT_SHOWN, _can_approach_zero))]
    parts += [extinction.repels(c, end) for end in far if parts[0].proved_when is not sp.false]
    return all_of(parts, "the other ends repel, and 0 can be approached from every start")


def _can_approach_zero(A: Generator, budget: Budget) -> Verdict:
    from rsdp_verify.criteria.recurrence.functions.noise import can_approach

    def on_side(zero: End, ends: Sequence[End]) -> Verdict:
        far = next(end for end in ends if end.side != zero.side)
        return can_approach(replace(A, domain=far.past(sp.S.Zero, A.domain)), [zero], budget)

    return all_of(on_side(zero, ends_of(A.domain)) for zero in ways_to_zero(A))


def _in_space(c: Constants) -> Verdict:
    """The chain may rest in a regime that is stable alone for as long as it takes."""
    if c.request.is_free or not (c.model.domain.is_whole_space and rates.suits_search(c)):
        return NOT_SHOWN
    values = rates.highest(c, rates.quotients(c).radial(sp.S.Zero))
    stable = next((i for i, value in enumerate(values, start=1) if value.compare(0) == -1), None)
    if stable is None or not rates.finite_order(c)[1].is_proved:
        return NOT_SHOWN
    returns = shown(c, returning_function(c))
    return all_of([returns], say("regime {} is stable alone, and {}", stable, returns.reason))
