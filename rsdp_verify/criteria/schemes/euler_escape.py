"""An explicit scheme overshoots ever further from far out, where one step stretches in the mean of logs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import (
    NOT_SHOWN,
    is_regular,
    may_hold,
    on_whole_space,
    searched,
)
from rsdp_verify.criteria.schemes.noise import with_noise
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, Theorem
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.quantity import INFINITE, Quantity, minimum
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.tamed import Tamed

if TYPE_CHECKING:
    from rsdp_verify.criteria.schemes.growth import Amplification

THEOREM = Theorem(
    "euler_escape",
    "the stretching of one step far out",
    from_paper=False,
    guarantee="paths that escape to infinity, and no invariant measure if the noise spreads",
    disproves={SCHEME: (INVARIANT_MEASURE, ERGODIC)},
    schemes=("euler", "tamed"),
    knows_domain=True,
    order=113,
    time_share=0.3,
    remark=say(
        "One step from $y$ gives $Y$. Paths escape if the lower limit of $E log(|Y|/|y|)$, as $|y| → ∞$, "
        "has a positive mean under $μ$. A simulation that starts near 0 may never show this. Taming leaves "
        "the noise alone, so it does not stop an escape by noise that grows faster than linearly."
    ),
)
# For a standard normal N, E log|m + sN| ≥ log|m| − 2/3.
_LOSS = sp.Rational(2, 3)
_DIGITS = 9


def decide(c: Constants) -> Criterion:
    hypotheses, is_tamed = [*is_regular(c), on_whole_space(c)], isinstance(c.scheme, Tamed)
    if None not in c.affine and c.delta is None:
        return not_tried(THEOREM, say("for an affine model it is tried only at a given `--delta`"))
    if not may_hold(hypotheses):
        return conclude(THEOREM, hypotheses)
    from rsdp_verify.criteria.schemes.growth import Amplification, amplifications
    from rsdp_verify.criteria.schemes.overshoot import leading_monomials

    found = searched(c, list[Amplification](), amplifications, c.delta, is_tamed)
    wild = [i for i, regime in enumerate(found, start=1) if regime.is_wild]
    tame = [regime for regime in found if not regime.is_wild]
    verdict, limit, ranges = NOT_SHOWN, INFINITE, list[Outcome]()

    def escapes(reason: str, **steps: Quantity | bool) -> None:
        ranges.append(Outcome(SCHEME, ERGODIC, Verdict.proved(reason), False, **steps))  # type: ignore[arg-type]

    if wild and all(regime.most is not sp.oo for regime in tame):
        limit = minimum([limit, *(Quantity.of(1 / r.most) for r in tame if r.most != 0)])
        steps = "every step size" if limit.lower is sp.oo else say("every step below {}", limit)
        template = "in regime {} the coefficients outgrow $|y|$, so at {} paths from far out escape"
        verdict = Verdict.proved(say(template, wild[0], steps))
        escapes(verdict.reason, threshold=limit)
    elif any(regime.most is sp.oo for regime in found) and (terms := searched(c, None, leading_monomials)):
        template = "in some direction far out the terms {} of the drift lead each step, and paths escape"
        verdict = Verdict.proved(say(template, joined(say("${}$", term) for term in terms)))
        escapes(verdict.reason, threshold=limit)
    if found and tame and (start := _first_amplifying_step(c, found)) is not None:
        escapes(say("paths from far out escape at every step above {}", start), above=Quantity.of(start))
    if found and c.delta is not None and _amplifies(c, found, [regime.at_step for regime in found]):
        escapes("paths from far out escape at this step", at_step=True)
    statement = say(
        "$(|b|² + ‖σ‖²)/|y|² → ∞$ in some regime, and $b$ grows at most linearly in any other; or in some "
        "direction the leading terms of $b$ raise the state to a power above 1. A tamed $b$ counts as 0"
    )
    criterion = conclude(THEOREM, [*hypotheses, Hypothesis("superlinear", statement, verdict)], lambda: limit)
    return replace(criterion, outcomes=with_noise(c, ranges))


@precision(128)
def _amplifies(c: Constants, regimes: Sequence[Amplification], factors: Sequence[sp.Expr]) -> bool:
    """Given a lower bound on the lower limit of |y + δb|/|y| in each regime."""
    rows = [row for row in zip(c.stationary, regimes, factors, strict=True) if not row[1].is_wild]
    if not all(sign(factor) == 1 for _, _, factor in rows):
        return False
    logs = (
        mu.ball() * (to_ball(factor).log() - to_ball(_LOSS * int(not r.is_quiet))) for mu, r, factor in rows
    )
    return len(rows) < len(regimes) or bool(sum(logs, arb(0)) > 0)


def _first_amplifying_step(c: Constants, regimes: Sequence[Amplification]) -> sp.Expr | None:
    """A step beyond which |y + δb| ≥ δ|b| − |y| proves the escape. That bound rises with δ."""

    def holds(delta: sp.Expr) -> bool:
        return _amplifies(c, regimes, [delta * regime.least - 1 for regime in regimes])

    low, high = sp.S.Zero, next((delta for k in range(-40, 60) if holds(delta := sp.Integer(2) ** k)), None)
    if high is None:
        return None
    for _ in range(4 * _DIGITS):
        low, high = (low, middle) if holds(middle := (low + high) / 2) else (middle, high)
    slopes = {regime.least for regime in regimes}
    is_plain = len(slopes) == 1 and all(regime.is_quiet for regime in regimes)
    return 2 / slopes.pop() if is_plain else sp.Rational(round_up(high, _DIGITS))
