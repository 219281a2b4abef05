"""On dX = −aX dt the lazy method multiplies Y by 1 − aδ/2, so it is stable exactly for a > 0 and δ < 4/a."""

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.criterion import Detail, Hypothesis, Outcome, conclude
from rsdp_verify.criteria.theorem import MEAN_SQUARE_STABLE, SCHEME, Kind, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say

THEOREM = Theorem(
    "halving",
    "Lemma 7",
    from_paper=False,
    guarantee="a second moment that decays",
    proves={SCHEME: (MEAN_SQUARE_STABLE,)},
    disproves={SCHEME: (MEAN_SQUARE_STABLE,)},
    schemes=("lazy",),
    kinds=Kind.FINITE | Kind.FREE,
    remark=say("One step multiplies $V$ by $(1 − aδ/2)²$."),
)


def decide(c):
    (x,) = c.model.state
    a = -c.model.regimes[0].drift[0] / x
    damped, undamped = (c.assumed.classify(condition) for condition in (a > 0, a <= 0))
    found = conclude(THEOREM, [Hypothesis("damped", say("$a > 0$"), damped)], lambda: Quantity.of(4 / a))
    step = found.threshold or found.conditional_threshold
    outcomes = (
        Outcome(SCHEME, MEAN_SQUARE_STABLE, damped, threshold=step),
        Outcome(SCHEME, MEAN_SQUARE_STABLE, undamped, holds=False),
    )
    details = (
        Detail("V", say("$V$"), x**2 / a),
        Detail("R", say("$R$"), sp.ImmutableMatrix([[1, 0], [0, a]])),
    )
    return replace(found, outcomes=outcomes, details=details if not damped.is_refuted else ())
