"""The chosen scheme's one-step factors for a model, and the hypotheses that they rest on."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import AnyConstants, Constants, CountableConstants
from rsdp_verify.criteria.contraction import limits
from rsdp_verify.criteria.contraction.pair_conditions import PairMean
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude, hypothesis
from rsdp_verify.criteria.theorem import Theorem
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.factors.base import Factors, Gauge, PairFactors, Setting
from rsdp_verify.schemes.implicit import ImplicitScheme


def setting(c: Constants, gauge: Gauge = Gauge.GAP) -> Setting:
    constants = list(zip(c.beta, c.ell, strict=True))
    return Setting(c.model.regimes, c.model.state, constants, c.worker, c.budget, gauge)


@once
def factors(c: Constants) -> Factors:
    """Of the gap of two paths. Raises `Undecided` if the scheme gives none."""
    if (found := c.scheme.factors(setting(c))) is None:
        raise Undecided(say("no bound on the one-step factors of {} is known", c.scheme.title))
    return found


@once
def _local_factors(c: Constants) -> Factors | None:
    return None if c.delta is None else c.scheme.factors_at(setting(c), c.delta)


def factors_at_step(c: Constants) -> Factors:
    """Those that serve at the user's step. Raises `Undecided` unless their hypotheses are proved."""
    require([*c.preconditions, h.local_lipschitz(c)])
    if c.model.domain.is_whole_space and (local := _local_factors(c)) is not None:
        return local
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
        unknown = Verdict.undecided(say("no bound on the one-step factors of {} is known", scheme.title))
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
    if not scheme.couples_regimes(
        model.regimes, model.state, c.index if isinstance(c, CountableConstants) else None
    ):
        return Verdict.proved("it depends on one regime only")
    if not isinstance(c, Constants):
        return Verdict.undecided(
            say("it depends on two regimes, which needs a finite chain; try `split_step`")
        )
    if c.has_finite_ell().is_proved:
        return Verdict.proved(say("$b$ is globally Lipschitz"))
    if not all(entry.free_symbols <= set(model.state) for r in model.regimes for entry in r.coefficients):
        return Verdict.undecided(say("give the parameters values, or try `split_step`"))
    require(given)
    found = factors(c)
    assert isinstance(found, PairFactors)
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
    return limits.with_evidence(lambda: factors(c), criterion) if isinstance(c, Constants) else criterion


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


def mean_conditions(c: Constants, found: PairFactors, in_logs: bool) -> limits.Conditions:
    return lambda upper: PairMean(found, c.solver.ball_rates(), upper, c.stationary, in_logs)


def mean_limit(c: Constants, found: PairFactors, in_logs: bool, start: sp.Number = sp.S.Zero) -> Quantity:
    """The least step at which Σμ_iP_ij log m_ij, or Σμ_iP_ij(m_ij − 1), is not negative.

    Only the first is worth searches. Every step below `start` must be known to be good.
    """
    effort = limits.IN_PAIRS if in_logs else limits.WITHOUT_SEARCHES
    conditions, budget = mean_conditions(c, found, in_logs), c.budget.share(0.4 if in_logs else 0.15)
    return limits.LimitSearch(conditions, found, first_step(c, found), effort, budget).tighten(
        Quantity(None, start, sp.oo)
    )
