"""A path that starts at an equilibrium of all regimes stays there, so the mass at that point is invariant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import (
    concluded,
    is_regular,
    may_hold,
    provided,
    searched,
    shown,
)
from rsdp_verify.criteria.recurrence.inequality import Proof, point_text
from rsdp_verify.criteria.recurrence.zeros import equilibria, vanish
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    ERGODIC,
    INVARIANT_MEASURE,
    SCHEME,
    STAYS_IN_DOMAIN,
    Kind,
    Theorem,
)
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.quantity import INFINITE
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict, all_of
from rsdp_verify.schemes.scheme import Implicit, Mapped, Stage

THEOREM = Theorem(
    "point_mass",
    "the mass at an equilibrium",
    from_paper=False,
    guarantee="an invariant measure, which need not attract any other start",
    proves={DIFFUSION: (INVARIANT_MEASURE,), SCHEME: (INVARIANT_MEASURE,)},
    disproves={DIFFUSION: (ERGODIC,), SCHEME: (ERGODIC,)},
    schemes=None,
    kinds=Kind.ANY,
    knows_domain=True,
    needs=(STAYS_IN_DOMAIN,),
    order=190,
    time_share=0.2,
    is_fallback=True,
    covers_steps=False,
)


def decide(c: Constants) -> Criterion:
    if not may_hold(hypotheses := is_regular(c)):
        return concluded(THEOREM, hypotheses)
    if not (points := list(islice(equilibria(c.model), 2))):
        return not_tried(THEOREM, "no point was found at which the coefficients of all regimes vanish")
    found = Verdict.proved(say("the mass at the equilibrium {} is invariant", point_text(points[0])))
    statement = say("$b$ and $σ$ vanish at one point of the domain, in all regimes")
    criterion = concluded(THEOREM, [*hypotheses, Hypothesis("equilibrium", statement, found)])
    claims, verdict = [(INVARIANT_MEASURE, True, found.reason)], criterion.verdict
    if len(points) > 1:
        claims.append((ERGODIC, False, say("{}, and so is that at {}", found.reason, point_text(points[1]))))
    outcomes = [Outcome(DIFFUSION, name, all_of([verdict], why), holds) for name, holds, why in claims]
    stages = [stage for regime in c.model.regimes for stage in c.scheme.stages(regime, c.model.state)]
    if all(vanish(_motion(stage, c.model.state), point) for stage in stages for point in points):
        stays = c.conclusions[SCHEME][STAYS_IN_DOMAIN]
        is_implicit = any(isinstance(stage, Implicit) for stage in stages)
        # The equation of an implicit step must have no other solution.
        given = [verdict, *[provided(c, stays.verdict.proved_when)] * is_implicit]
        limit = stays.threshold if is_implicit else INFINITE
        outcomes += [Outcome(SCHEME, n, all_of(given, why), holds, limit) for n, holds, why in claims]
    is_open = c.conclusions[DIFFUSION][ERGODIC].status is Status.UNDECIDED and not c.request.is_free
    if (
        is_open
        and len(points) == c.model.dimension == 1
        and (proof := searched(c, Proof(), _beside, *points))
    ):
        reason = say("{}, and another measure lies on one side, as {}", found.reason, shown(c, proof).reason)
        outcomes.append(Outcome(DIFFUSION, ERGODIC, all_of([verdict], reason), holds=False))
    return replace(criterion, outcomes=tuple(outcomes))


def _motion(stage: Stage, state: Sequence[sp.Symbol]) -> Sequence[sp.Expr]:
    """Where these vanish, the stage leaves the state alone."""
    if isinstance(stage, Mapped):
        return [image - x for image, x in zip(stage.image, state, strict=True)]
    return stage.drift if isinstance(stage, Implicit) else stage.coefficients.coefficients


def _beside(A: Generator, point: Point, budget: Budget) -> Proof:
    """On a line: a function that brings the path back into one side of the point."""
    from rsdp_verify.criteria.recurrence.functions.inwards import returning

    sides = (replace(A, domain=end.past(point[end.x], A.domain)) for end in reversed(ends_of(A.domain)))
    return next(filter(None, (returning(side, budget.share(0.5)) for side in sides)), ())
