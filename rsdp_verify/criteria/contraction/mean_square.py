"""Euler–Maruyama contracts in mean square while the coupled Lyapunov inequalities have a solution.

For affine models the solution is a matrix in each regime, and the test is exact. For others it is a number in
each regime, and the test is ρ(diag(m(δ)) exp(δQ)) < 1.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants, CountableConstants
from rsdp_verify.criteria.contraction import diffusion, limits, weighted
from rsdp_verify.criteria.contraction.lyapunov import Lyapunov
from rsdp_verify.criteria.contraction.one_step import AffineStep, ScalarStep
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.hypotheses import finite_step_factors
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    FROM_CONTRACTION,
    MEAN_SQUARE_STABLE,
    SCHEME,
    Kind,
    Theorem,
)
from rsdp_verify.exact.balls import precision, rising_precisions, to_ball
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.schemes.moments import Slopes

_CONCLUSIONS = (*FROM_CONTRACTION, MEAN_SQUARE_STABLE)
THEOREM = Theorem(
    "mean_square",
    "contraction in mean square",
    from_paper=False,
    guarantee="a unique invariant measure, bounded second moments and a geometric rate",
    proves={DIFFUSION: _CONCLUSIONS, SCHEME: _CONCLUSIONS},
    uses=("beta", "ell"),
    kinds=Kind.ANY,
    order=150,
    remark=say(
        "With the one-step factors $m_i(δ)$ and $P = e^(δQ)$, the condition is that $diag(m_i(δ)) P$ has a "
        "spectral radius below 1. For affine coefficients a weaker one suffices: that positive definite "
        "$R_i$ exist with $(I + δJ_i)ᵀ R̄_i (I + δJ_i) + δ Σ_k S_ikᵀ R̄_i S_ik ≺ R_i$, where $R̄_i = Σ_j "
        "P_ij R_j$."
    ),
    if_countable={
        # The chain itself may mix slowly, and the law with it.
        "guarantee": "a unique invariant measure, bounded second moments and geometric decay of coupled gaps",
        "proves": {SCHEME: _CONCLUSIONS},
        "remark": say("The condition is that $m_i(δ) (Pξ)_i ≤ ρ ξ_i$ in every regime, with one $ρ < 1$."),
    },
)
# The most unknowns in the Lyapunov equations: for all digits, balls first, balls at all, and matrices at all.
MOST_PRECISE, MOST_QUICK_IN_BALLS, MOST_IN_BALLS, MOST_LIFTED = 12, 24, 200, 2500
TOO_LARGE = "the exact test has too many unknowns, and the test by m_i(δ) does not settle it"


def decide(c: Constants | CountableConstants) -> Criterion:
    if isinstance(c, CountableConstants):
        return weighted.decide(THEOREM, c)
    stable, rate = _diffusion_contracts(c)
    hypotheses = [
        *c.preconditions,
        *finite_step_factors(c),
        Hypothesis("diffusion_stable", "the diffusion contracts in mean square", stable),
    ]
    if not c.has_numeric_steps:
        return limits.without_threshold(conclude(THEOREM, hypotheses))
    criterion = limits.with_evidence(c, conclude(THEOREM, hypotheses, lambda: _threshold(c)))
    details = () if rate is None else (Detail("decay_rate", "the diffusion's decay rate", rate),)
    return replace(criterion, details=details)


def decide_step(c: Constants | CountableConstants, delta: sp.Expr) -> Verdict:
    if isinstance(c, CountableConstants):
        return Verdict.undecided("single steps are not tested for a countable chain")
    verdict = all_of(hypothesis.verdict for hypothesis in finite_step_factors(c))
    for in_floats in _arithmetics(c) if verdict.is_proved else ():
        if (
            verdict := limits.holds_at(_conditions(c, in_floats), limits.step_factors(c), delta, c.budget)
        ).is_proved:
            break
    return verdict


@once
def _lifted(c: Constants) -> list[Slopes]:
    """The regimes, if the exact test needs matrices and is within reach."""
    n, regimes = c.model.dimension, [Slopes.of(regime) for regime in c.affine if regime is not None]
    in_reach = len(regimes) == c.chain.size and len(regimes) * n * (n + 1) // 2 <= MOST_LIFTED
    return regimes if n > 1 and in_reach else []


def _is_too_large(c: Constants) -> bool:
    return c.model.dimension > 1 and None not in c.affine and not _lifted(c)


def _unknowns(c: Constants) -> int:
    n = c.model.dimension if _lifted(c) else 1
    return c.chain.size * n * (n + 1) // 2


def _arithmetics(c: Constants) -> list[bool]:
    """Whether to work in floats, for each attempt in turn."""
    return [True] * (_unknowns(c) > MOST_QUICK_IN_BALLS) + [False] * (_unknowns(c) <= MOST_IN_BALLS)


def _conditions(c: Constants, in_floats: bool) -> limits.Conditions:
    def make(upper: bool) -> Lyapunov:
        step = AffineStep(_lifted(c)) if _lifted(c) else ScalarStep(limits.step_factors(c), upper)
        law = [to_ball(share.upper) for share in c.stationary]
        return Lyapunov(step, c.solver.ball_rates(), law, in_floats)

    return make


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
                holds = _conditions(c, in_floats)(True).probe(sp.S.Zero).holds
            if holds is not None:
                reason = f"the Lyapunov equations have {'a' if holds else 'no'} positive definite solution"
                return Verdict.proved(reason) if holds else Verdict.refuted(reason)
    # E|Z_t|² ≥ |Z_0|² E exp ∫λmin(A + Aᵀ + ΣBᵀB), which by Jensen needs a negative mean to decay.
    slowest = [-largest_eigenvalue((-own.quadratic_form).tolist(), c.digits) for own in c.affine if own]
    if c.average(slowest).compare(0) in (0, 1):
        return Verdict.refuted("on average no direction contracts")
    if _unknowns(c) <= MOST_IN_BALLS and diffusion.is_singular(
        diffusion.moment_operator(regimes, c.chain.rates)
    ):
        return Verdict.refuted("the Lyapunov equations are singular")
    return Verdict.undecided("the Lyapunov equations are too close to singular")


def _threshold(c: Constants) -> Quantity:
    known, budget = Quantity(None, sp.S.Zero, sp.oo), c.budget.share(0.9)
    scale = 1 / sp.Rational(4 * max(ell.upper for ell in c.ell))
    in_balls = limits.Effort(c.digits) if _unknowns(c) <= MOST_PRECISE else limits.Effort()
    for in_floats in _arithmetics(c):
        effort = limits.IN_FLOATS if in_floats else in_balls
        known = limits.LimitSearch(
            _conditions(c, in_floats), limits.step_factors(c), scale, effort, budget
        ).tighten(known)
        if known.is_within(limits.TIGHT):
            break
    return replace(known, upper=sp.oo) if _is_too_large(c) else known
