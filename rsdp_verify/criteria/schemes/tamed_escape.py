"""Tamed Euler tames the drift alone, so noise that grows faster than linearly carries it away."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.generator import Generator, dot
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, conclude
from rsdp_verify.criteria.recurrence.hypotheses import (
    elliptic_noise,
    is_regular,
    may_hold,
    on_whole_space,
    searched,
)
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import INFINITE
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "tamed_escape",
    "the stretching of one tamed step far out",
    from_paper=False,
    guarantee="paths that escape to infinity, and no invariant measure if the noise is elliptic",
    disproves={SCHEME: (INVARIANT_MEASURE, ERGODIC)},
    schemes=("tamed",),
    knows_domain=True,
    order=117,
    time_share=0.3,
)


def decide(c: Constants) -> Criterion:
    hypotheses, escapes = [*is_regular(c), on_whole_space(c)], Verdict.undecided("that is not shown")
    if may_hold(hypotheses) and (regime := searched(c, None, _wild_regime)):
        escapes = Verdict.proved(
            say("in regime {} the noise outgrows $|y|$, so paths from far out escape", regime)
        )
    statement = say("$‖σ‖/|y| → ∞$ in some regime")
    criterion = conclude(THEOREM, [*hypotheses, Hypothesis("superlinear_noise", statement, escapes)])
    if not criterion.verdict.is_proved:
        return criterion
    verdicts = {ERGODIC: escapes, INVARIANT_MEASURE: all_of([elliptic_noise(c).verdict], escapes.reason)}
    return replace(
        criterion, outcomes=tuple(Outcome(SCHEME, name, v, False, INFINITE) for name, v in verdicts.items())
    )


def _wild_regime(A: Generator, budget: Budget) -> int | None:
    from rsdp_verify.bounds.limsup import Neighbourhood

    far, size = Neighbourhood.all_around(A.domain, budget), 1 + dot(A.state, A.state)
    return next(
        (i for i, C in enumerate(A.covariances, start=1) if far.grows(sp.Matrix(C).trace() / size)), None
    )
