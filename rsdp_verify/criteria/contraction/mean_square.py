"""A scheme contracts in mean square while the coupled Lyapunov inequalities have a solution.

For affine models the solution is a matrix in each regime, and the test is exact. For others it is a number in
each regime, and the test is ρ([P_ij m_ij(δ)]) < 1, where P = exp(δQ).
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import Constants, CountableConstants
from rsdp_verify.criteria.contraction import diffusion, limits, steps, weighted
from rsdp_verify.criteria.contraction.lyapunov import Lyapunov
from rsdp_verify.criteria.contraction.lyapunov_search import LEAST_DIMENSION, MOST_WRITTEN_OUT
from rsdp_verify.criteria.contraction.one_step import AffineStep, ImplicitAffineStep, OneStep, ScalarStep
from rsdp_verify.criteria.contraction.pair_conditions import PairRadius
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    FROM_CONTRACTION,
    MEAN_SQUARE_STABLE,
    SCHEME,
    Kind,
    Theorem,
)
from rsdp_verify.exact.balls import precision, rising_precisions, to_ball
from rsdp_verify.exact.first_failure import Condition
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.perron.closed_forms import is_singular
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.factors.base import ConvexFactors, Factors, PairFactors
from rsdp_verify.schemes.implicit import ImplicitScheme
from rsdp_verify.schemes.moments import Slopes

_CONCLUSIONS = (*FROM_CONTRACTION, MEAN_SQUARE_STABLE)
THEOREM = Theorem(
    "mean_square",
    "contraction in mean square",
    from_paper=False,
    guarantee="a unique invariant measure, bounded second moments and a geometric rate",
    proves={DIFFUSION: _CONCLUSIONS, SCHEME: _CONCLUSIONS},
    schemes=None,
    uses=("beta", "ell"),
    kinds=Kind.ANY,
    order=150,
    remark=say(
        "With the one-step factors $m_i(δ)$ and $P = e^(δQ)$, the condition is that $diag(m_i(δ)) P$ has a "
        "spectral radius below 1. For affine coefficients a weaker one suffices: that positive definite "
        "$R_i$ exist with $(I + δJ_i)ᵀ R̄_i (I + δJ_i) + δ Σ_k S_ikᵀ R̄_i S_ik ≺ R_i$, where $R̄_i = Σ_j "
        "P_ij R_j$. An implicit step has its own matrices in the place of $I + δJ_i$ and $S_ik$, and "
        "factors $m_(ij)(δ)$ that also depend on the regime before."
    ),
    if_countable={
        # The chain itself may mix slowly, and the law with it.
        "guarantee": "a unique invariant measure, bounded second moments and geometric decay of coupled gaps",
        "proves": {SCHEME: _CONCLUSIONS},
        "remark": say("The condition is that $m_i(δ) (Pξ)_i ≤ ρ ξ_i$ in every regime, with one $ρ < 1$."),
    },
)
# The most unknowns in the Lyapunov equations: for all digits, balls first, balls at all, and matrices at all.
MOST_PRECISE, MOST_QUICK_IN_BALLS, MOST_IN_BALLS, MOST_LIFTED = 12, 24, 200, 20_000
MOST_QUICK_IN_FLOATS = 500
TOO_LARGE = "the exact test has too many unknowns, and the test by m_i(δ) does not settle it"


def decide(c: Constants | CountableConstants) -> Criterion:
    if isinstance(c, CountableConstants):
        return weighted.decide(THEOREM, c)
    verdict, rate = _diffusion_contracts(c)
    stable = Hypothesis("diffusion_stable", "the diffusion contracts in mean square", verdict)
    hypotheses = [*c.preconditions, *steps.hypotheses(c), stable]
    if _lifted(c) and not _is_linear(c):
        # A step that is not linear is known to contract in the Euclidean norm only.
        hypotheses.append(Hypothesis("eta_2", say("$η₂ > 0$"), c.eta_is_positive(sp.Integer(2), "η₂")))
    criterion = steps.concluded(THEOREM, c, hypotheses, lambda: _threshold(c))
    # What it says of the diffusion does not depend on the scheme.
    alone = all_of(
        each.verdict for each in (*c.preconditions, h.local_lipschitz(c), h.condition_h(c), stable)
    )
    outcomes = [Outcome(DIFFUSION, name, alone) for name in _CONCLUSIONS]
    outcomes += [
        Outcome(
            SCHEME, name, criterion.verdict, threshold=criterion.threshold or criterion.conditional_threshold
        )
        for name in _CONCLUSIONS
    ]
    details = () if rate is None else (Detail("decay_rate", "the diffusion's decay rate", rate),)
    return replace(criterion, details=details, outcomes=tuple(outcomes))


def decide_step(c: Constants | CountableConstants, delta: sp.Expr) -> Verdict:
    if isinstance(c, CountableConstants):
        return Verdict.undecided("single steps are not tested for a countable chain")

    def holds() -> Verdict:
        factors = steps.factors_at_step(c)
        for conditions, _ in _tests(c, factors):
            if (verdict := limits.holds_at(conditions, factors, delta, c.budget)).is_proved:
                break
        return verdict

    return attempt(holds)


@once
def _lifted(c: Constants) -> list[Slopes]:
    """The regimes, if the exact test needs matrices and is within reach."""
    n, regimes = c.model.dimension, [Slopes.of(regime) for regime in c.affine if regime is not None]
    unknowns = len(regimes) * n * (n + 1) // 2
    is_solvable = unknowns <= MOST_WRITTEN_OUT or (n >= LEAST_DIMENSION and unknowns <= MOST_LIFTED)
    in_reach = len(regimes) == c.chain.size and is_solvable
    return regimes if n > 1 and in_reach else []


def _is_too_large(c: Constants) -> bool:
    return c.model.dimension > 1 and None not in c.affine and not _lifted(c)


def _unknowns(c: Constants) -> int:
    n = c.model.dimension if _lifted(c) else 1
    return c.chain.size * n * (n + 1) // 2


def _arithmetics(c: Constants) -> list[bool]:
    """Whether to work in floats, for each attempt in turn."""
    return [True] * (_unknowns(c) > MOST_QUICK_IN_BALLS) + [False] * (_unknowns(c) <= MOST_IN_BALLS)


def _lyapunov(c: Constants, step: OneStep, in_floats: bool) -> Lyapunov:
    generator = c.solver.generator() if in_floats else c.solver.ball_rates()
    return Lyapunov(step, generator, [to_ball(share.upper) for share in c.stationary], in_floats)


def _is_linear(c: Constants) -> bool:
    """Whether the step is linear in an affine model, so that the test is exact."""
    slopes = _lifted(c) if c.model.dimension > 1 else [Slopes.of(own) for own in c.affine if own]
    return len(slopes) == c.chain.size and c.scheme.slopes(slopes[0], 0) is not None


def _tests(c: Constants, factors: Factors) -> list[tuple[limits.Conditions, limits.Effort]]:
    """The condition in each arithmetic that is worth a try, the quickest first."""
    scheme, is_linear = c.scheme, _is_linear(c)
    if isinstance(factors, PairFactors) and not is_linear:
        return [(lambda upper: PairRadius(factors, c.solver.ball_rates(), upper), limits.IN_PAIRS)]

    def make(in_floats: bool, upper: bool) -> Condition:
        if isinstance(scheme, ImplicitScheme):
            return _lyapunov(c, ImplicitAffineStep([Slopes.of(r) for r in c.affine if r], scheme), in_floats)
        assert isinstance(factors, ConvexFactors)
        step = AffineStep(_lifted(c)) if is_linear and _lifted(c) else ScalarStep(factors, upper)
        return _lyapunov(c, step, in_floats)

    rough = limits.COSTLY if _unknowns(c) > MOST_QUICK_IN_FLOATS else limits.IN_FLOATS
    in_balls = limits.Effort(c.digits) if _unknowns(c) <= MOST_PRECISE else limits.Effort()
    return [(partial(make, in_floats), rough if in_floats else in_balls) for in_floats in _arithmetics(c)]


def _diffusion_contracts(c: Constants) -> tuple[Verdict, Quantity | None]:
    """The verdict, and the rate of decay where it is at hand."""
    regimes, two = _lifted(c), sp.Integer(2)
    if not regimes:
        verdict = c.eta_is_positive(two, "η₂")
        if _is_too_large(c) and not verdict.is_proved:
            verdict = replace(Verdict.undecided(TOO_LARGE), sufficient=verdict.condition)
        return verdict, None
    if not c.has_numeric_steps:
        condition = diffusion.stability_condition(diffusion.moment_operator(regimes, c.chain.rates))
        return c.settle(Verdict.undecided("it depends on the free parameters", condition)), None
    if _unknowns(c) <= MOST_QUICK_IN_BALLS:
        rate = diffusion.decay_rate(diffusion.moment_operator(regimes, c.chain.rates), c.digits)
        if rate is not None:
            return c.has_sign(rate, 1, "its decay rate"), rate
    return _solves_lyapunov(c, regimes), None


def _solves_lyapunov(c: Constants, regimes: list[Slopes]) -> Verdict:
    for in_floats in _arithmetics(c):
        for bits in rising_precisions(128, 0 if in_floats else 3):
            with precision(bits):
                holds = _lyapunov(c, AffineStep(regimes), in_floats).probe(sp.S.Zero).holds
            if holds is not None:
                reason = f"the Lyapunov equations have {'a' if holds else 'no'} positive definite solution"
                return Verdict.proved(reason) if holds else Verdict.refuted(reason)
    if (euclidean := c.eta_is_positive(sp.Integer(2), "η₂")).is_proved:
        return euclidean
    # E|Z_t|² ≥ |Z_0|² E exp ∫λmin(A + Aᵀ + ΣBᵀB), which by Jensen needs a negative mean to decay.
    slowest = [-largest_eigenvalue((-own.quadratic_form).tolist(), c.digits) for own in c.affine if own]
    if c.average(slowest).compare(0) in (0, 1):
        return Verdict.refuted("on average no direction contracts")
    if _unknowns(c) <= MOST_IN_BALLS and is_singular(diffusion.moment_operator(regimes, c.chain.rates)):
        return Verdict.refuted("the Lyapunov equations are singular")
    return Verdict.undecided("the Lyapunov equations are too close to singular")


def _threshold(c: Constants) -> Quantity:
    known, budget, factors = Quantity(None, sp.S.Zero, sp.oo), c.budget.share(0.9), steps.factors(c)
    for conditions, effort in _tests(c, factors):
        known = limits.LimitSearch(conditions, factors, steps.first_step(c, factors), effort, budget).tighten(
            known
        )
        if known.is_within(limits.TIGHT):
            break
    if known.lower == 0 and _lifted(c) and isinstance(factors, ConvexFactors):
        # A number in each regime asks for more than a matrix, but needs no iteration that can fail.
        scalar = limits.LimitSearch(
            lambda upper: _lyapunov(c, ScalarStep(factors, upper), True),
            *(factors, steps.first_step(c, factors), limits.IN_FLOATS, budget),
        )
        return replace(known, lower=scalar.tighten(known).lower)
    return Quantity(None, known.lower, sp.oo) if _is_too_large(c) and known.is_bounded else known
