"""The chosen scheme's one-step factors for a model, and the hypotheses that they rest on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import AnyConstants, Constants
from rsdp_verify.criteria.contraction import limits
from rsdp_verify.criteria.contraction.log_mean import LogMean, finite_mean
from rsdp_verify.criteria.contraction.pair_conditions import PairMean
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude, hypothesis
from rsdp_verify.criteria.theorem import Theorem
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.factors.base import ConvexFactors, Factors, Gauge, PairFactors, Setting
from rsdp_verify.schemes.implicit import ImplicitScheme
from rsdp_verify.schemes.moments import Slopes

MOST_PRECISE_SIZE = 60
_NO_FACTORS = "no bound on the one-step factors of {} is known"


@once
def slopes(c: Constants) -> list[Slopes]:
    """Of the regimes. There are none unless all are affine."""
    return [] if None in c.affine else [Slopes.of(own) for own in c.affine if own]


def setting(c: Constants, gauge: Gauge = Gauge.GAP, delta: sp.Expr | None = None) -> Setting:
    """For all steps, or for that one alone."""
    constants, radius = list(zip(c.beta, c.ell, strict=True)), delta and c.scheme.radius_at(delta)
    ball = Quantity.of(radius, 12).upper if radius and c.model.domain.is_whole_space else None
    return Setting(c.model.regimes, c.model.state, constants, c.worker, c.budget, gauge, ball)


def factors_in(c: Constants, setting: Setting) -> PairFactors:
    """Raises `Undecided` if the scheme gives none."""
    if (found := c.scheme.factors(setting)) is None:
        raise Undecided(say(_NO_FACTORS, c.scheme.title))
    return found


@once
def factors(c: Constants) -> PairFactors:
    """Of the gap of two paths."""
    return factors_in(c, setting(c))


@once
def factors_at_step(c: Constants) -> PairFactors:
    """Those that serve at the user's step. Raises `Undecided` unless their hypotheses are proved."""
    require([*c.preconditions, h.local_lipschitz(c)])
    if (own := setting(c, delta=c.delta)).radius:
        return factors_in(c, own)
    require([_whole_space(c)] if isinstance(c.scheme, ImplicitScheme) else hypotheses(c))
    return factors(c)


def require(needed: list[Hypothesis]) -> None:
    if not (verdict := all_of(each.verdict for each in needed)).is_proved:
        raise Undecided(verdict.reason)


def hypotheses(c: AnyConstants) -> list[Hypothesis]:
    """What makes m_ii(δ) ≤ 1 + δβ_i to first order, and keeps every other m_ij bounded."""
    scheme = c.scheme
    if scheme.has_euler_factors:
        return h.finite_step_factors(c)
    if not isinstance(scheme, ImplicitScheme):
        unknown = Verdict.undecided(say(_NO_FACTORS, scheme.title))
        return [Hypothesis("step_factors", "the scheme's one-step factors are bounded", unknown)]
    if not c.model.domain.is_whole_space:
        return [_whole_space(c)]
    needs_lipschitz = 2 * scheme.implicit_share <= 1 or c.model.is_countable
    found = h.finite_step_factors(c) if needs_lipschitz else [h.local_lipschitz(c), h.condition_h(c)]
    found += h.bounded_beta(c)
    if not h.none_refuted(found):
        return found
    if isinstance(c, Constants) and c.has_numeric_steps and h.all_proved(found):
        found.append(solvable(factors(c)))
    statement = say("each factor $m_(ij)(δ)$ is finite at small steps")
    return [*found, hypothesis("step_factors", statement, lambda: _pairs_are_finite(c, scheme, found))]


def _whole_space(c: AnyConstants) -> Hypothesis:
    leaves = Verdict.undecided("the scheme is not shown to stay in the domain")
    verdict = Verdict.proved() if c.model.domain.is_whole_space else leaves
    return Hypothesis("whole_space", "the state ranges over the whole space", verdict)


def _pairs_are_finite(c: AnyConstants, scheme: ImplicitScheme, given: list[Hypothesis]) -> Verdict:
    model = c.model
    if not scheme.couples_regimes(model):
        return Verdict.proved("it depends on one regime only")
    if not isinstance(c, Constants):
        return Verdict.undecided(say("it depends on two regimes of a countable chain; try `split_step`"))
    if c.has_finite_ell().is_proved:
        return Verdict.proved(say("$b$ is globally Lipschitz"))
    if not all(entry.free_symbols <= set(model.state) for r in model.regimes for entry in r.coefficients):
        return Verdict.undecided(say("give the parameters values, or try `split_step`"))
    require(given)
    found = factors(c)
    # Without a search over the steps, a factor has to tend to 1 and not just stay bounded.
    small, power = min(first_step(c, found), sp.S.One) / 2**20, 0 if c.has_numeric_steps else 1
    with precision(128):
        for i, j in product(range(c.chain.size), repeat=2):
            if not found.above(i, j, sp.S.Zero, small, power).is_finite():
                reason = "the drift of regime {} is not shown to outweigh regime {}; try `split_step`"
                return Verdict.undecided(say(reason, i + 1, j + 1))
    return Verdict.proved()


def concluded(
    theorem: Theorem, c: AnyConstants, needed: list[Hypothesis], threshold: Callable[[], Quantity]
) -> Criterion:
    """With a threshold that is searched for, and so needs numbers."""
    if not c.has_numeric_steps:
        return limits.without_threshold(conclude(theorem, needed))
    criterion = conclude(theorem, needed, threshold)
    if (step := criterion.threshold) is None or not isinstance(c, Constants):
        return criterion
    notes = () if step.is_within(limits.LOOSE) else (say("its own limit is only known to lie in {}", step),)
    return replace(criterion, notes=notes, evidence={"rates": factors(c).evidence()})


@once
def solvable_limit(c: Constants) -> Quantity:
    """For locally Lipschitz coefficients on the whole space, every step below this can be solved."""
    return factors(c).solvable if c.scheme.implicit_share else INFINITE


def solvable(found: Factors) -> Hypothesis:
    verdict = h.is_solvable(found.solvable)
    return Hypothesis("solvable", "the implicit equation has one solution at small steps", verdict)


def first_step(c: Constants, found: Factors) -> sp.Rational:
    """A step that is small for the model."""
    speeds = [
        ell.upper if ell.upper.is_finite else abs(beta.upper) for beta, ell in zip(c.beta, c.ell, strict=True)
    ]
    fastest = max((speed for speed in speeds if speed.is_Rational and speed > 0), default=sp.S.One)
    return min(1 / (4 * fastest), found.solvable.lower / 2 or sp.oo)


def mean_conditions(
    c: Constants, found: Factors, in_logs: bool, price: sp.Expr = sp.S.Zero
) -> limits.Conditions:
    """That Σμ_iP_ij log m_ij, or Σμ_iP_ij(m_ij − 1), is below −δ·price."""
    if in_logs and isinstance(found, ConvexFactors):
        return lambda upper: LogMean(finite_mean(c.stationary, price), found, upper)
    assert isinstance(found, PairFactors)
    return lambda upper: PairMean(
        found, c.solver.ball_rates(), upper, finite_mean(c.stationary, price), in_logs
    )


def mean_limit(
    c: Constants, found: Factors, in_logs: bool, start: sp.Number = sp.S.Zero, price: sp.Expr = sp.S.Zero
) -> Quantity:
    """The least step at which that fails. Every step below `start` must be known to be good."""
    effort, scale = limits.IN_PAIRS if in_logs else limits.WITHOUT_SEARCHES, first_step(c, found)
    if in_logs and isinstance(found, ConvexFactors):
        is_small = c.chain.size * c.model.dimension <= MOST_PRECISE_SIZE
        effort, scale = limits.Effort(c.digits) if is_small else limits.Effort(), start or scale
    conditions, budget = mean_conditions(c, found, in_logs, price), c.budget.share(0.4 if in_logs else 0.15)
    return limits.LimitSearch(conditions, found, scale, effort, budget).tighten(Quantity(None, start, sp.oo))


def mean_holds_at(c: Constants, found: Factors, delta: sp.Expr, price: sp.Expr = sp.S.Zero) -> Verdict:
    """The condition on the logarithms."""
    return limits.holds_at(mean_conditions(c, found, True, price), found, delta, c.budget.share(0.5))
