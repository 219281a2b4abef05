"""A scheme contracts in mean square while the coupled Lyapunov inequalities have a solution.

For affine models the solution is a matrix in each regime, and the test is exact. For others it is a number in
each regime, and the test is ρ([P_ij m_ij(δ)]) < 1, where P = exp(δQ).
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction import diffusion, squares, steps, weighted
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Outcome
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    FROM_CONTRACTION,
    MEAN_SQUARE_STABLE,
    SCHEME,
    Kind,
    Theorem,
)
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.perron.closed_forms import is_singular
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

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
COUNTABLE = SimpleNamespace(decide=partial(weighted.decide, THEOREM))
TOO_LARGE = "the exact test has too many unknowns, and the test by m_i(δ) does not settle it"


def decide(c: Constants) -> Criterion:
    verdict, rate = diffusion_contracts(c)
    # A nonlinear diffusion may contract although η₂ ≤ 0, as the β_i are suprema.
    statement = say("$η₂ > 0$") if None in c.affine else "the diffusion contracts in mean square"
    stable = Hypothesis("diffusion_stable", statement, verdict)
    hypotheses = [*c.preconditions, *steps.hypotheses(c), stable]
    if _is_lifted(c) and not c.scheme.is_linear:
        # A step that is not linear is known to contract in the Euclidean norm only.
        hypotheses.append(Hypothesis("eta_2", say("$η₂ > 0$"), c.eta_is_positive(sp.Integer(2), "η₂")))
    criterion = steps.concluded(THEOREM, c, hypotheses, lambda: _threshold(c))
    # What it says of the diffusion does not depend on the scheme.
    alone = all_of(
        each.verdict for each in (*c.preconditions, h.local_lipschitz(c), h.condition_h(c), stable)
    )
    step = criterion.threshold or criterion.conditional_threshold
    outcomes = [Outcome(DIFFUSION, name, alone) for name in _CONCLUSIONS]
    outcomes += [Outcome(SCHEME, name, criterion.verdict, threshold=step) for name in _CONCLUSIONS]
    details = () if rate is None else (Detail("decay_rate", "the diffusion's decay rate", rate),)
    return replace(criterion, details=details, outcomes=tuple(outcomes))


def decide_step(c: Constants, delta: sp.Expr) -> Verdict:
    return attempt(lambda: squares.holds_at(c, steps.factors_at_step(c), delta))


def _is_lifted(c: Constants) -> bool:
    """Whether the exact test needs matrices, and is within reach."""
    return c.model.dimension > 1 and squares.is_exact(c)


def _is_too_large(c: Constants) -> bool:
    return None not in c.affine and not squares.is_exact(c)


@once
def diffusion_contracts(c: Constants) -> tuple[Verdict, Quantity | None]:
    """The verdict, and the rate of decay where it is at hand."""
    if not _is_lifted(c):
        verdict = c.eta_is_positive(sp.Integer(2), "η₂")
        if _is_too_large(c) and not verdict.is_proved:
            verdict = replace(Verdict.undecided(TOO_LARGE), sufficient=verdict.condition)
        return verdict, None
    regimes, count = steps.slopes(c), squares.unknowns(c, c.model.dimension)
    operator = partial(diffusion.moment_operator, regimes, c.chain.rates)
    if not c.has_numeric_steps:
        condition = diffusion.stability_condition(operator())
        return c.settle(Verdict.undecided("it depends on the free parameters", condition)), None
    if count <= squares.MOST_QUICK_IN_BALLS and (rate := diffusion.decay_rate(operator(), c.digits)):
        return c.has_sign(rate, 1, say("its decay rate")), rate
    if (holds := squares.decays(c, regimes, sp.S.Zero)) is not None:
        reason = f"the Lyapunov equations have {'a' if holds else 'no'} positive definite solution"
        return Verdict.proved(reason) if holds else Verdict.refuted(reason), None
    if (euclidean := c.eta_is_positive(sp.Integer(2), "η₂")).is_proved:
        return euclidean, None
    # E|Z_t|² ≥ |Z_0|² E exp ∫λmin(A + Aᵀ + ΣBᵀB), which by Jensen needs a negative mean to decay.
    slowest = [-largest_eigenvalue((-own.quadratic_form).tolist(), c.digits) for own in c.affine if own]
    if c.average(slowest).compare(0) in (0, 1):
        return Verdict.refuted("on average no direction contracts"), None
    if count <= squares.MOST_IN_BALLS and is_singular(operator()):
        return Verdict.refuted("the Lyapunov equations are singular"), None
    return Verdict.undecided("the Lyapunov equations are too close to singular"), None


def _threshold(c: Constants) -> Quantity:
    known = squares.threshold(c, steps.factors(c))
    return Quantity(None, known.lower, sp.oo) if _is_too_large(c) and known.is_bounded else known
