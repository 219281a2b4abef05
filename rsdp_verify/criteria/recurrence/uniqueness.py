"""If the noise spreads, an invariant measure is the only one, and attracts every start."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.recurrence.hypotheses import (
    concluded,
    is_a_process,
    is_regular,
    known,
    may_hold,
    spreading_noise,
)
from rsdp_verify.criteria.recurrence.zeros import domain_advice
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, INVARIANT_MEASURE, STAYS_IN_DOMAIN, Kind, Theorem

THEOREM = Theorem(
    "uniqueness",
    "Doob's theorem",
    from_paper=False,
    guarantee="a unique invariant measure, which attracts in total variation",
    proves={DIFFUSION: (ERGODIC,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    needs=(STAYS_IN_DOMAIN, INVARIANT_MEASURE),
    order=145,
    time_share=0.3,
    is_fallback=True,
)


def decide(c: Constants) -> Criterion:
    hypotheses = [*is_a_process(c), known(c, INVARIANT_MEASURE, "an invariant measure exists")]
    if not may_hold(is_regular(c)):
        return concluded(THEOREM, hypotheses)
    criterion = concluded(THEOREM, [*hypotheses, spreading_noise(c)])
    return criterion if criterion.verdict.is_proved else replace(criterion, advice=domain_advice(c.model))
