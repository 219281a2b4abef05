"""The steps at which a mean square decays: by a matrix in each linear regime, or else by a number."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import limits, steps
from rsdp_verify.criteria.contraction.lyapunov import Lyapunov
from rsdp_verify.criteria.contraction.lyapunov_search import LEAST_DIMENSION, MOST_WRITTEN_OUT
from rsdp_verify.criteria.contraction.pair_conditions import PairRadius
from rsdp_verify.exact.balls import precision, rising_precisions, to_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.factors.base import ConvexFactors, PairFactors
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.one_step import LinearStep, OneStep, ScalarStep, Weights

# The most unknowns in the Lyapunov equations: for all digits, balls first, balls at all, and matrices at all.
MOST_PRECISE, MOST_QUICK_IN_BALLS, MOST_IN_BALLS, MOST_LIFTED = 12, 24, 200, 20_000
MOST_QUICK_IN_FLOATS = 500
Tests = Iterator[tuple[limits.Conditions, limits.Effort]]


def unknowns(c: Constants, n: int) -> int:
    return c.chain.size * n * (n + 1) // 2


def is_exact(c: Constants) -> bool:
    """Whether the model is affine, and its Lyapunov equations are within reach."""
    n = c.model.dimension
    most = sp.oo if n == 1 else MOST_LIFTED if n >= LEAST_DIMENSION else MOST_WRITTEN_OUT
    return bool(steps.slopes(c) and unknowns(c, n) <= most)


def _arithmetics(count: int) -> list[bool]:
    """Whether to work in floats, for each attempt in turn."""
    return [True] * (count > MOST_QUICK_IN_BALLS) + [False] * (count <= MOST_IN_BALLS)


def _lyapunov(c: Constants, step: OneStep, in_floats: bool | None) -> Lyapunov:
    in_floats = _arithmetics(unknowns(c, step.size))[0] if in_floats is None else in_floats
    generator = c.solver.generator() if in_floats else c.solver.ball_rates()
    return Lyapunov(step, generator, [to_ball(share.upper) for share in c.stationary], in_floats)


def linear_test(
    c: Constants, regimes: Sequence[Slopes], in_floats: bool | None = None, weights: Weights = ()
) -> Lyapunov:
    """Of the scheme on a linear system, and at δ = 0 of the diffusion; by default in the quickest way."""
    return _lyapunov(c, LinearStep([own.in_balls() for own in regimes], c.scheme, weights), in_floats)


def decays(c: Constants, regimes: Sequence[Slopes], delta: sp.Expr) -> bool | None:
    """That test at one step. None if the equations are too close to singular."""
    for in_floats in _arithmetics(unknowns(c, regimes[0].A.rows)):
        for bits in rising_precisions(128, 0 if in_floats else 3):
            with precision(bits):
                if (holds := linear_test(c, regimes, in_floats).probe(delta).holds) is not None:
                    return holds
    return None


def _tests(c: Constants, factors: PairFactors, by_matrices: bool = True) -> Tests:
    """The condition in each arithmetic that is worth a try, the quickest first."""
    n, is_convex = c.model.dimension, isinstance(factors, ConvexFactors)
    is_linear = by_matrices and c.scheme.is_linear and is_exact(c) and (n > 1 or not is_convex)
    if not (is_linear or is_convex):
        yield (lambda upper: PairRadius(factors, c.solver.ball_rates(), upper)), limits.IN_PAIRS
        return

    def make(in_floats: bool, upper: bool) -> Lyapunov:
        if is_linear or not isinstance(factors, ConvexFactors):
            return linear_test(c, steps.slopes(c), in_floats)
        return _lyapunov(c, ScalarStep(factors, upper), in_floats)

    count = unknowns(c, n if is_linear else 1)
    rough = limits.COSTLY if count > MOST_QUICK_IN_FLOATS else limits.IN_FLOATS
    in_balls = limits.Effort(c.digits) if count <= MOST_PRECISE else limits.Effort()
    for in_floats in _arithmetics(count):
        yield partial(make, in_floats), rough if in_floats else in_balls


def threshold(c: Constants, factors: PairFactors, by_matrices: bool = True) -> Quantity:
    known, budget = Quantity(None, sp.S.Zero, sp.oo), c.budget.share(0.9)
    for conditions, effort in _tests(c, factors, by_matrices):
        search = limits.LimitSearch(conditions, factors, steps.first_step(c, factors), effort, budget)
        if (known := search.tighten(known)).is_within(limits.TIGHT):
            break
    if known.lower == 0 and by_matrices and is_exact(c) and c.model.dimension > 1:
        # A number in each regime asks for more than a matrix, but needs no iteration that can fail.
        return replace(known, lower=threshold(c, factors, by_matrices=False).lower)
    return known


def holds_at(c: Constants, factors: PairFactors, delta: sp.Expr) -> Verdict:
    for conditions, _ in _tests(c, factors):
        if (verdict := limits.holds_at(conditions, factors, delta, c.budget)).is_proved:
            break
    return verdict
