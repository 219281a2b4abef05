"""A scheme returns from far out if a step lowers the mean of |U|, |U|² or log |U|, where U = Y − θδb(Y)."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import NOT_SHOWN, is_regular, may_hold, searched
from rsdp_verify.criteria.schemes.noise import with_noise
from rsdp_verify.criteria.schemes.solvable import solvable
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, STAYS_IN_DOMAIN, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict
from rsdp_verify.schemes.scheme import Explicit
from rsdp_verify.schemes.tamed import Tamed

THEOREM = Theorem(
    "step_return",
    "Foster's criterion for one step",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise is elliptic",
    proves={SCHEME: (STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC)},
    schemes=("euler", "backward", "theta", "split_step", "tamed"),
    knows_domain=True,
    order=135,
    time_share=0.3,
    is_fallback=True,
    remark=say(
        "It follows $U = Y − θδb(Y, i)$, where $i$ is the regime before. It serves a drift that is bounded "
        "in some direction, and a domain at whose finite ends the drift is unbounded. For tamed Euler it "
        "speaks of one given step, with $θ = 0$ and $b/(1 + δ|b|)$ in the place of $b$."
    ),
)


def decide(c: Constants) -> Criterion:
    is_settled = c.conclusions[SCHEME][INVARIANT_MEASURE].status is not Status.UNDECIDED
    if is_settled and c.model.domain.is_whole_space and THEOREM.name not in (c.request.names or ()):
        return not_tried(THEOREM, "not tried, as the invariant measure is settled")
    if not may_hold(hypotheses := is_regular(c)):
        return conclude(THEOREM, hypotheses)
    needed, limit = solvable(c)
    if not may_hold(hypotheses := [*hypotheses, *needed]):
        return conclude(THEOREM, hypotheses)
    from rsdp_verify.criteria.schemes import one_step

    if isinstance(c.scheme, Tamed):
        return _at_step(c, hypotheses)
    theta, nothing = c.scheme.implicit_share, (sp.S.Zero, NOT_SHOWN.reason)
    step, reason = searched(c, None, one_step.falling, theta, c.scheme.solves_first, limit.lower) or nothing
    falls = Verdict.proved(reason) if step else Verdict.undecided(reason)
    threshold = limit if step == limit.lower else Quantity(None, step, limit.upper)
    inwards = Hypothesis("inwards", say("near the ends, a step lowers the mean of $|U|$ or $|U|²$"), falls)
    criterion = conclude(THEOREM, [*hypotheses, inwards], lambda: threshold)
    stays = Verdict.proved("each step has one solution in the domain" if theta else "each step is finite")
    exists = [Outcome(SCHEME, INVARIANT_MEASURE, falls, threshold=threshold)] if step else []
    literal = say(
        "`simulate` steps the logarithms on a domain. To run the scheme that is proved here, give it "
        "`--coordinates original`."
    )
    return replace(
        criterion,
        outcomes=(Outcome(SCHEME, STAYS_IN_DOMAIN, stays, threshold=limit), *with_noise(c, exists)),
        advice=() if c.model.domain.is_whole_space else (literal,),
    )


def _at_step(c: Constants, hypotheses: list[Hypothesis]) -> Criterion:
    from rsdp_verify.criteria.schemes import one_step

    if c.delta is None:
        return not_tried(THEOREM, say("it speaks of one tamed step at a time: give `--delta`"))
    stages = [stage for regime in c.model.regimes for stage in c.scheme.stages(regime, c.model.state)]
    drifts = [stage.coefficients.drift for stage in stages if isinstance(stage, Explicit)]
    reason = searched(c, None, one_step.falling_with_bounded_drifts, drifts, c.delta)
    exists = [Outcome(SCHEME, INVARIANT_MEASURE, Verdict.proved(reason), at_step=True)] if reason else []
    alone = Verdict.undecided(say("it speaks of the given step alone, where {}", reason or NOT_SHOWN.reason))
    return Criterion(THEOREM, tuple(hypotheses), alone, outcomes=with_noise(c, exists))
