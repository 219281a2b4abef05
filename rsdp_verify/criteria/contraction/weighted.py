"""Contraction in mean square under a countable chain, weighted by a test function."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from rsdp_verify.chains.countable.decay import TestFunction
from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import CountableConstants
from rsdp_verify.criteria.criterion import Criterion, Detail, conclude, not_tried
from rsdp_verify.criteria.theorem import Theorem
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.sequences.suprema import upper_bound
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

NOT_SHARP = "For a countable chain this step is proved, but may be well below the criterion's limit."


class Step(NamedTuple):
    """The `limit` that a test function gives, where ℓ_i² ≤ `ell_squared`, Qξ ≤ Gξ and Q²ξ ≤ Kξ."""

    limit: sp.Expr
    function: TestFunction
    ell_squared: sp.Expr
    G: sp.Expr
    K: sp.Expr


def decide(theorem: Theorem, c: CountableConstants) -> Criterion:
    if not c.scheme.has_euler_factors:
        reason = say("for a countable chain it has no method for {}", c.scheme.title)
        return not_tried(theorem, reason)
    hypotheses = [*c.preconditions, *h.uniform_coefficients(c)]
    if h.none_refuted(hypotheses):
        hypotheses += _decays(c)
    if not (c.has_numeric_steps and h.all_proved(hypotheses)):
        return conclude(theorem, hypotheses)
    step = max(_steps(c), key=lambda step: step.limit)
    return replace(
        conclude(theorem, hypotheses, lambda: Quantity(None, step.limit, sp.oo)),
        details=(Detail("lambda", say("the test function's $λ$"), step.function.decay),),
        notes=(NOT_SHARP,),
        evidence={"test_function": step},
    )


@h.if_countable("test_function", "some $ξ ≥ 1$ of finite mean has $(Q + diag β)ξ ≤ −λξ$ with $λ > 0$")
def _decays(c: CountableConstants) -> Verdict:
    if c.model.free_symbols:
        search = c.test_functions
        serves = search.by_trial_functions if h.all_proved(h.bounded_rates(c)) else search.by_constant
        return search.or_none(serves) if c.model.dimension == 1 else serves()
    if _steps(c):
        return Verdict.proved()
    if (refutation := c.test_functions.refutation()) is not None:
        if c.model.dimension == 1:
            return refutation
        return Verdict.undecided(refutation.reason + ", and the matrix test needs finitely many regimes")
    if functions := c.test_functions.functions():
        _step(c, functions[0])  # says why it gives no step, if it can
        return Verdict.undecided("the test function grows too fast to give a step")
    return c.test_functions.nothing_found()


@once
def _steps(c: CountableConstants) -> list[Step]:
    """Of each test function that gives one."""
    steps = []
    for function in c.test_functions.functions():
        with suppress(Undecided):
            steps.append(_step(c, function))
    return [step for step in steps if step.limit > 0]


def _step(c: CountableConstants, f: TestFunction) -> Step:
    """m_i (Pξ)_i/ξ_i ≤ exp(−δλ + δ²(ℓ² + ½K exp(δG)))."""
    K = G = sp.S.Zero
    if f.xi.formula().has(c.index):
        if not h.all_proved(h.bounded_rates(c)):
            raise Undecided("without bounded rates only a constant test function gives a step")
        if not f.least.lower > 0:
            raise Undecided("the test function is not shown to stay away from 0")
        if not (sign(f.growth.limit_points()[1]) == -1 or c.means().is_finite(f.xi)):
            raise Undecided("the test function is not shown to have a finite mean")
        second = c.switching.rates().relative_change(f.xi, times=f.growth)
        K, G = (max(upper_bound(g), sp.S.Zero) for g in (second, f.growth))
    ell_squared = c.coefficients().ell_squared.supremum(c.digits).upper
    with precision(128):
        decay, half, square = to_ball(f.decay.lower), to_ball(K) / 2, to_ball(ell_squared)
        longest = decay / (square + half)
        return Step(ends(decay / (square + half * (longest * to_ball(G)).exp()))[0], f, ell_squared, G, K)
