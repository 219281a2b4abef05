"""A θ-method returns from far out if a step lowers the mean of |U| or of |U|², where U = Y − θδb(Y)."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import sympy as sp

from rsdp_verify.bounds.generator import Generator, dot
from rsdp_verify.bounds.interior import point_inside
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, may_hold, searched
from rsdp_verify.criteria.schemes.elliptic import with_uniqueness
from rsdp_verify.criteria.schemes.solvable import solvable
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, STAYS_IN_DOMAIN, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict

THEOREM = Theorem(
    "step_return",
    "Foster's criterion for one step",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise is elliptic",
    proves={SCHEME: (STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC)},
    schemes=("euler", "backward", "theta", "split_step"),
    knows_domain=True,
    order=135,
    time_share=0.3,
    is_fallback=True,
    remark=say(
        "It follows $U = Y − θδb(Y, i)$, where $i$ is the regime before. It serves a drift that is bounded "
        "in some direction, and a domain at whose finite ends the drift is unbounded."
    ),
)
_MOST_PAIRS = 100
_HALVINGS = (0, 1, 2, 4, 8, 16)


def decide(c: Constants) -> Criterion:
    is_settled = c.conclusions[SCHEME][INVARIANT_MEASURE].status is not Status.UNDECIDED
    if is_settled and c.model.domain.is_whole_space and THEOREM.name not in (c.request.names or ()):
        return not_tried(THEOREM, "not tried, as the invariant measure is settled")
    if not may_hold(hypotheses := is_regular(c)):
        return conclude(THEOREM, hypotheses)
    needed, limit = solvable(c)
    if not may_hold(hypotheses := [*hypotheses, *needed]):
        return conclude(THEOREM, hypotheses)
    theta, nothing = c.scheme.implicit_share, (sp.S.Zero, "that is not shown")
    step, reason = searched(c, None, _falling, theta, c.scheme.solves_first, limit.lower) or nothing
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
        outcomes=(Outcome(SCHEME, STAYS_IN_DOMAIN, stays, threshold=limit), *with_uniqueness(c, exists)),
        advice=() if c.model.domain.is_whole_space else (literal,),
    )


def _falling(
    A: Generator, theta: sp.Rational, is_split: bool, most: sp.Number, budget: Budget
) -> tuple[sp.Number, str] | None:
    """A step of at most `most` below which the scheme returns, and why."""
    from rsdp_verify.bounds.limsup import Neighbourhood
    from rsdp_verify.criteria.recurrence.functions.averaging import mean_rate

    far, centre = Neighbourhood.all_around(A.domain, budget), point_inside(A.domain, [0] * len(A.state))
    z = [x - centre[x] for x in A.state]
    pulls, squares = [dot(z, b) for b in A.drifts], [dot(b, b) for b in A.drifts]
    noises = [sp.Matrix(C).trace() / 2 for C in A.covariances]
    size = sp.sqrt(1 + dot(z, z))

    def limit(f: sp.Expr) -> sp.Expr:
        return sp.oo if far.estimate(f) > 1e6 else far.limit(f)

    # The share θ of a regime's drift counts in the step after it, so its upper limit is taken apart.
    if theta == 1 or all(far.vanishes(square / size) for square in squares):
        rates = [mean_rate(A, [limit(f / size) for f in part]) for part in (pulls, noises)]
        if sp.oo not in rates and sign(sum(rates)) == -1:
            return most, say("near the ends a step lowers $|U|$, on average over the regimes")

    changes = []
    for i, j in zip(A.regimes, A.regimes, strict=True) if is_split else product(A.regimes, repeat=2):
        first = theta * pulls[i] + (1 - theta) * pulls[j] + noises[j]
        second = sp.S.Zero if theta == 1 else ((1 - theta) ** 2 * squares[j] - theta**2 * squares[i]) / 2
        if (first, second) not in changes:
            changes.append((first, second))
        if len(changes) > _MOST_PAIRS or sign(limit(first)) != -1:
            return None
    # Half the change of E|U|², over δ, is first + δ·second. Being affine in δ, it needs only the last step.
    reason = say("near the ends a step lowers $|U|²$, in each pair of regimes")
    if all(second == 0 or sign(limit(second)) == -1 for _, second in changes):
        return most, reason
    for step in ((sp.S.One if most is sp.oo else most) / 2**k for k in _HALVINGS):
        if all(sign(limit(first + step * second)) == -1 for first, second in changes):
            return step, reason
    return None
