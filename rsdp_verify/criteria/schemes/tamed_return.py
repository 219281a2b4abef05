"""Tamed Euler returns from far out by its drift, which moves it by less than 1, or else by its noise."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.bounds.generator import Generator, dot
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Outcome, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, may_hold, on_whole_space, searched
from rsdp_verify.criteria.schemes.elliptic import with_uniqueness
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, SCHEME, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.scheme import norm

THEOREM = Theorem(
    "tamed_return",
    "Foster's criterion for a bounded drift",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise is elliptic",
    proves={SCHEME: (INVARIANT_MEASURE, ERGODIC)},
    schemes=("tamed",),
    knows_domain=True,
    order=116,
    time_share=0.6,
    remark=say(
        "It speaks of one given step. With $D = δb/(1 + δ|b|)$, the condition is that the upper limit of "
        "$(2⟨y, D⟩ + δ‖σ‖²)/|y|$, as $|y| → ∞$, has a negative mean under $μ$. Noise that grows linearly may "
        "instead shrink $log |y|$ in the mean."
    ),
)


def decide(c: Constants) -> Criterion:
    hypotheses = [*is_regular(c), on_whole_space(c)]
    if not may_hold(hypotheses):
        return conclude(THEOREM, hypotheses)
    if c.delta is None:
        return not_tried(THEOREM, say("it speaks of one step at a time: give `--delta`"))
    returns = _returns(c, c.delta)
    exists = [Outcome(SCHEME, INVARIANT_MEASURE, returns, at_step=True)] if returns.is_proved else []
    alone = Verdict.undecided(say("it speaks of the given step alone, where {}", returns.reason))
    return Criterion(THEOREM, tuple(hypotheses), alone, outcomes=with_uniqueness(c, exists))


def _returns(c: Constants, delta: sp.Expr) -> Verdict:
    for cause, rates in (("drift", _drift_rates), ("noise", _noise_rates)):
        found = searched(c, [sp.oo], rates, delta)
        if (
            sp.oo not in found
            and c.average([Quantity.of(max(rate, -1000)) for rate in found]).compare(0) == -1
        ):
            return Verdict.proved(f"the {cause} brings it back from far out")
    return Verdict.undecided("neither the drift nor the noise is shown to bring it back")


def _drift_rates(A: Generator, delta: sp.Expr, budget: Budget) -> list[sp.Expr]:
    """Of E|Y|² − |y|², over |y|."""
    changes = (
        2 * dot(A.state, b) / (1 / delta + norm(tuple(b))) + delta * sp.Matrix(C).trace()
        for b, C in zip(A.drifts, A.covariances, strict=True)
    )
    return _upper_limits(A, [change / norm(A.state) for change in changes], budget)


def _noise_rates(A: Generator, delta: sp.Expr, budget: Budget) -> list[sp.Expr]:
    """Of E log(|Y|²/|y|²), by log(1 + u) ≤ u − u²/2 + u³/3."""
    y, bounds = sp.Matrix(A.state), []
    for C in map(sp.Matrix, A.covariances):
        total, radial = delta * C.trace() / y.dot(y), delta * y.dot(C * y) / y.dot(y) ** 2
        bounds.append(total - 2 * radial + 12 * radial * total + 5 * total**3)
    return _upper_limits(A, bounds, budget)


def _upper_limits(A: Generator, functions: list[sp.Expr], budget: Budget) -> list[sp.Expr]:
    from rsdp_verify.bounds.limsup import Neighbourhood

    far = Neighbourhood.all_around(A.domain, budget)
    return [far.limit(standard(f)) for f in functions]
