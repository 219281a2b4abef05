"""The second moment does not decay if the exact test of an affine model fails, or even the least rates do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import mean_square, squares
from rsdp_verify.criteria.criterion import SETTLED, Criterion, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.exponents.blocks import blocks, is_within_reach
from rsdp_verify.criteria.recurrence.hypotheses import NOT_SHOWN, concluded, is_regular, may_hold
from rsdp_verify.criteria.stability import rates
from rsdp_verify.criteria.stability.quotients import negated
from rsdp_verify.criteria.stability.rates import TWO
from rsdp_verify.criteria.theorem import DIFFUSION, MEAN_SQUARE_STABLE, SCHEME, Kind, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, negation

THEOREM = Theorem(
    "moment_growth",
    "a lower bound on the second moment",
    from_paper=False,
    guarantee="a second moment that does not tend to 0 exponentially",
    disproves={DIFFUSION: (MEAN_SQUARE_STABLE,), SCHEME: (MEAN_SQUARE_STABLE,)},
    schemes=None,
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=160,
    time_share=0.5,
    remark=say(
        "For an affine model the test of `mean_square` is exact. For any other whose noise grows at most "
        "linearly, the infima of $(2⟨x, b⟩ + ‖σ‖²)/|x|²$ bound the growth of $E|X_t|²$ from below."
    ),
)
_STATEMENT = say("the growth rate of $E|X_t|²$ is not negative")


def decide(c: Constants) -> Criterion:
    is_affine = None not in c.affine
    subject = SCHEME if is_affine and c.model.domain.is_whole_space else DIFFUSION
    if answer := rates.skipped(c, THEOREM, subject, MEAN_SQUARE_STABLE, serves_affine=True):
        return answer
    is_stable = c.conclusions[DIFFUSION][MEAN_SQUARE_STABLE].verdict.is_proved
    if is_stable and not (is_affine and c.delta is not None) and THEOREM.name not in (c.request.names or ()):
        return not_tried(THEOREM, SETTLED)
    hypotheses, of_scheme = is_regular(c), []
    if is_affine:
        decays, rate = mean_square.diffusion_contracts(c)
        hypotheses.append(Hypothesis("growth", _STATEMENT, negation(decays)))
        if c.model.dimension == 1:
            rate = c.switching.decay(c.beta)
        if subject is SCHEME and c.scheme.is_linear:
            of_scheme = list(_at_step(c))
            if rate is not None:
                grows = all_of(
                    [c.has_sign(rate, -1, "η₂")], say("at small steps $E|Y_k|²$ grows, as $E|X_t|²$ does")
                )
                of_scheme.append(Outcome(SCHEME, MEAN_SQUARE_STABLE, grows, holds=False))
    elif may_hold(hypotheses):
        hypotheses += _from_infima(c)
    reason = say("$E|X_t|²$ does not decay from every start: {}", hypotheses[-1].verdict.reason)
    criterion = concluded(THEOREM, hypotheses, reason=reason)
    own = Outcome(DIFFUSION, MEAN_SQUARE_STABLE, criterion.verdict, holds=False)
    return replace(criterion, outcomes=(own, *of_scheme))


def _at_step(c: Constants) -> Iterator[Outcome]:
    if c.delta is None or c.request.is_free:
        return
    tests = (squares.decays(c, block, c.delta) for block in blocks(c) if is_within_reach(c, block))
    if False in tests:
        fails = Verdict.proved("the exact test of the second moment fails at this step")
        yield Outcome(SCHEME, MEAN_SQUARE_STABLE, fails, holds=False, at_step=True)


def _from_infima(c: Constants) -> Iterator[Hypothesis]:
    """Without linear growth of the noise, the square may be a strict local martingale."""
    grows = NOT_SHOWN
    if rates.suits_search(c):
        linear = rates.linear_growth(c, of_drift=False)
        yield Hypothesis("linear_noise", say("$σ$ grows at most linearly"), linear)
        tops = rates.highest(c, negated(rates.quotients(c).radial(TWO)))
        if rates.are_finite(c, tops, "").proved_when is not sp.false:
            decays = c.switching.decays([-top for top in tops], say("the largest possible decay rate"), TWO)
            grows = grows if decays.is_proved else negation(decays)
    yield Hypothesis("growth", _STATEMENT, grows)
