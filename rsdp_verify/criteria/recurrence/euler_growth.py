"""Euler–Maruyama returns from far out while Σμ_i log g_i(δ) < 0, where one step grows by g_i there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits
from rsdp_verify.criteria.contraction.log_mean import LogMean, finite_mean
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome, conclude, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import (
    is_regular,
    may_hold,
    on_whole_space,
    returning_function,
    searched,
)
from rsdp_verify.criteria.schemes.elliptic import with_uniqueness
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, INVARIANT_MEASURE, SCHEME, Theorem
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import ConvexFactors

if TYPE_CHECKING:
    from rsdp_verify.criteria.recurrence.functions.growth import Growth

THEOREM = Theorem(
    "euler_growth",
    "the growth of one step far out",
    from_paper=False,
    guarantee="an invariant measure, which is unique and attracts every start if the noise spreads",
    proves={SCHEME: (INVARIANT_MEASURE, ERGODIC)},
    knows_domain=True,
    order=112,
    time_share=0.3,
    remark=say(
        "One step from $y$ in regime $i$ gives $Y$, and $g_i(δ)$ bounds the upper limit of $E|Y|²/|y|²$ as "
        "$|y| → ∞$. The condition is $Σ_i μ_i log g_i(δ) < 0$."
    ),
)


class _Factors(ConvexFactors):
    """g(δ) = 1 + δ·energy + δ²·drift, in the worst direction."""

    are_exact = True

    def __init__(self, growths: Sequence[Sequence[Growth]]) -> None:
        self._growths = growths

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        return False

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        return [reduce(arb.max, (to_ball(g.energy + delta * g.drift) for g in own)) for own in self._growths]


def decide(c: Constants) -> Criterion:
    hypotheses = [*is_regular(c), on_whole_space(c)]
    if None not in c.affine and c.conclusions[SCHEME][ERGODIC].verdict.is_proved:
        return not_tried(THEOREM, "not tried, as an affine model's growth is also its contraction")
    if not may_hold(hypotheses):
        return conclude(THEOREM, hypotheses)
    found, basis = _growths(c)
    linear = Verdict.undecided("no such bound was found") if found is None else Verdict.proved()
    hypotheses.append(Hypothesis("linear_growth", say("$b$ and $σ$ grow at most linearly"), linear))
    if found is None:
        return conclude(THEOREM, hypotheses)
    mean = _mean_energy(c, found)
    reason = say("that mean is at most {}", mean)
    inwards = Verdict.proved(reason) if mean.compare(0) == -1 else Verdict.undecided(reason)
    statement = say("the upper limit of $(2⟨y, b⟩ + ‖σ‖²)/|y|²$ has a negative mean under $μ$")
    factors = _Factors(found)

    def conditions(upper: bool) -> LogMean:
        return LogMean(finite_mean(c.stationary), factors, upper)

    def threshold() -> Quantity:
        """Since log(1 + t) ≤ t, the condition holds until the mean of g(δ) − 1 vanishes."""
        curvature = c.average([maximum(Quantity.of(g.drift) for g in own) for own in found])
        start = -mean.upper / curvature.upper
        search = limits.LimitSearch(conditions, factors, start, limits.Effort(c.digits), c.budget)
        return search.tighten(Quantity(None, start, sp.oo))

    criterion = conclude(THEOREM, [*hypotheses, Hypothesis("inwards", statement, inwards)], threshold)
    if criterion.threshold is None:
        return criterion
    ranges = [Outcome(SCHEME, INVARIANT_MEASURE, criterion.verdict, threshold=criterion.threshold)]
    if c.delta is not None:
        ranges.append(
            Outcome(
                SCHEME,
                INVARIANT_MEASURE,
                limits.holds_at(conditions, factors, c.delta, c.budget),
                at_step=True,
            )
        )
    evidence = {"growth": tuple(tuple((g.energy, g.drift) for g in own) for own in found)}
    criterion = replace(criterion, outcomes=with_uniqueness(c, ranges))
    if basis is None:
        return replace(criterion, evidence=evidence)
    note = say("Lengths are measured as $|Ty|$.")
    return replace(criterion, details=(Detail("T", say("$T$"), basis),), notes=(note,))


def _mean_energy(c: Constants, found: Sequence[Sequence[Growth]]) -> Quantity:
    return c.average([maximum(Quantity.of(g.energy) for g in own) for own in found])


def _growths(c: Constants) -> tuple[list[list[Growth]] | None, sp.ImmutableMatrix | None]:
    """In the Euclidean norm; or else, as for an oscillator, in that of the diffusion's Lyapunov function."""
    from rsdp_verify.criteria.recurrence.functions.growth import growths, growths_in, round_basis

    found = searched(c, None, growths)
    if (
        found is None
        or c.model.dimension == 1
        or None not in c.affine
        or _mean_energy(c, found).compare(0) == -1
    ):
        return found, None
    proof = () if c.conclusions[DIFFUSION][INVARIANT_MEASURE].verdict.is_refuted else returning_function(c)
    basis = round_basis(proof[0].V[0], c.model.state) if proof else None
    other = None if basis is None else searched(c, None, growths_in, basis)
    return (found, None) if other is None else (other, basis)
