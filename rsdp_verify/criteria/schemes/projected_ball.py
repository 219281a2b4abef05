"""Projected Euler lives on a ball, so it has an invariant measure at every step."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Outcome, conclude
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, on_whole_space
from rsdp_verify.criteria.schemes.noise import with_noise
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.quantity import INFINITE
from rsdp_verify.exact.verdict import all_of

THEOREM = Theorem(
    "projected_ball",
    "the compactness of a ball",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise is elliptic",
    proves={SCHEME: (STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC)},
    schemes=("projected",),
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=115,
    time_share=0.3,
    remark="This holds whatever the diffusion does, and says nothing of how near the two measures are.",
)


def decide(c: Constants) -> Criterion:
    criterion = conclude(THEOREM, [*is_regular(c), on_whole_space(c)], lambda: INFINITE)
    verdict = all_of([criterion.verdict], "it stays in a ball, whatever the diffusion does")
    stays, exists = (
        Outcome(SCHEME, name, verdict, threshold=INFINITE) for name in THEOREM.proves[SCHEME][:2]
    )
    return replace(criterion, outcomes=(stays, *with_noise(c, [exists])))
