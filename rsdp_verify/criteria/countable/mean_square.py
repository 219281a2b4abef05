"""Contraction in mean square under a countable chain, weighted by a test function."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.contraction import mean_square
from rsdp_verify.criteria.countable import hypotheses as h
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.criteria.countable.decay import (
    TestFunction,
    decaying_functions,
    no_decay,
    nothing_found,
    uniform_decay,
)
from rsdp_verify.criteria.countable.hypotheses import hypothesis
from rsdp_verify.criteria.criterion import Criterion, Detail, conclude
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.sequences.suprema import upper_bound
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.verdict import Verdict

NOT_SHARP = "For a countable chain this step is proved, but may be well below the criterion's limit."


def decide(c: CountableConstants) -> Criterion:
    c = c.sharpest()
    hypotheses = [*h.ergodic_chain(c), *h.uniform_coefficients(c)]
    if not any(each.verdict.is_refuted for each in hypotheses):
        hypotheses.append(_decays(c))
    if c.model.free_symbols or not h.all_proved(hypotheses):
        return conclude(mean_square.THEOREM, hypotheses)
    step, decay = max(_steps(c), key=lambda pair: pair[0])
    criterion = conclude(mean_square.THEOREM, hypotheses, lambda: Quantity(None, step, sp.oo))
    return replace(criterion, details=(Detail("lambda", "the test function's λ", decay),), notes=(NOT_SHARP,))


@hypothesis("test_function", "some ξ ≥ 1 of finite mean has (Q + diag β)ξ ≤ −λξ with λ > 0")
def _decays(c: CountableConstants) -> Verdict:
    if c.model.free_symbols:
        return uniform_decay(c)
    if _steps(c):
        return Verdict.proved()
    if (refutation := no_decay(c)) is not None:
        if c.model.dimension == 1:
            return refutation
        return Verdict.undecided(f"{refutation.reason}, and the matrix test needs finitely many regimes")
    if functions := decaying_functions(c):
        _step(c, functions[0])  # says why it gives no step, if it can
        return Verdict.undecided("the test function grows too fast to give a step")
    return nothing_found(c)


@once
def _steps(c: CountableConstants) -> list[tuple[sp.Expr, Quantity]]:
    """The step and the λ of each test function that gives one."""
    steps = []
    for function in decaying_functions(c):
        with suppress(Undecided):
            steps.append((_step(c, function), function.decay))
    return [(step, decay) for step, decay in steps if step > 0]


def _step(c: CountableConstants, f: TestFunction) -> sp.Expr:
    """m_i (Pξ)_i/ξ_i ≤ exp(−δλ + δ²(ℓ² + ½K exp(δG))), where Q²ξ ≤ Kξ and Qξ ≤ Gξ."""
    K = G = sp.S.Zero
    if f.xi.formula().has(c.index):
        if not h.bounded_rates(c).verdict.is_proved:
            raise Undecided("without bounded rates only a constant test function gives a step")
        if not f.least.lower > 0:
            raise Undecided("the test function is not shown to stay away from 0")
        if not (sign(f.growth.limit_points()[1]) == -1 or c.means().is_finite(f.xi)):
            raise Undecided("the test function is not shown to have a finite mean")
        second = c.rates().relative_change(f.xi, times=f.growth)
        K, G = (max(upper_bound(g), sp.S.Zero) for g in (second, f.growth))
    with precision(128):
        decay, half = to_ball(f.decay.lower), to_ball(K) / 2
        square = to_ball(c.coefficients().ell_squared.supremum(c.digits).upper)
        longest = decay / (square + half)
        return ends(decay / (square + half * (longest * to_ball(G)).exp()))[0]
