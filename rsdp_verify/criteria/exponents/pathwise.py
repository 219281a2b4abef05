"""A scheme is ergodic while one step lowers the mean logarithm of the gap of two paths.

For an affine model that mean is the scheme's top exponent, and the converse holds too.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.limits import TIGHT, without_threshold
from rsdp_verify.criteria.contraction.steps import slopes, solvable_limit
from rsdp_verify.criteria.criterion import Criterion, Outcome, conclude, hypothesis, not_tried
from rsdp_verify.criteria.exponents import linear, linear_steps, nonlinear_steps, tilts
from rsdp_verify.criteria.exponents.blocks import blocks, size
from rsdp_verify.criteria.exponents.equilibria import separation, spreads
from rsdp_verify.criteria.exponents.gap_exponent import contraction, regularity
from rsdp_verify.criteria.theorem import (
    ERGODIC,
    FROM_CONTRACTION,
    INVARIANT_MEASURE,
    SCHEME,
    STAYS_IN_DOMAIN,
    Kind,
    Theorem,
)
from rsdp_verify.exact.quantity import INFINITE, UNKNOWN, Quantity, minimum
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, negation

THEOREM = Theorem(
    "pathwise",
    "contraction in the mean logarithm of one step",
    from_paper=False,
    guarantee="a unique invariant measure, which attracts every start",
    proves={SCHEME: (*FROM_CONTRACTION, INVARIANT_MEASURE)},
    disproves={SCHEME: (ERGODIC, INVARIANT_MEASURE)},
    schemes=("euler", "backward", "theta", "split_step", "projected"),
    kinds=Kind.FINITE | Kind.FREE,
    order=118,
    time_share=0.4,
    remark=say(
        "In one dimension, with the slopes $a_i$ of the drift and $s_i$ of the noise, the condition on "
        "Euler–Maruyama is $Σ_i μ_i E log|1 + δa_i + √δ s_i N| < 0$, where $N$ is a standard normal. For an "
        "affine model that is the true limit. For nonlinear coefficients each term is its supremum over the "
        "convex hull of the slopes. In several dimensions the sum is replaced by a bound on the top exponent."
    ),
)
MOST_REGIMES = 200
_NO_STEP = "it holds at all small enough steps, but no step was found below which it is proved"


def decide(c: Constants) -> Criterion:
    if not c.model.domain.is_whole_space and (
        c.scheme.implicit_share or c.conclusions[SCHEME][STAYS_IN_DOMAIN].verdict.proved_when is sp.false
    ):
        return not_tried(THEOREM, "the scheme is not shown to stay in the domain")
    if c.chain.size > MOST_REGIMES and THEOREM.name not in (c.request.names or ()):
        return not_tried(
            THEOREM, say("with more than {} regimes it is tried only if asked for", MOST_REGIMES)
        )
    return _affine(c) if blocks(c) and c.scheme.is_linear else _bounded(c)


def _contracts(verdict: Verdict, step: Quantity | None = None, at_step: bool = False) -> list[Outcome]:
    return [Outcome(SCHEME, name, verdict, threshold=step, at_step=at_step) for name in FROM_CONTRACTION]


def _bounded(c: Constants) -> Criterion:
    theta, needed = c.scheme.implicit_share, regularity(c)
    if tilts.has_additive_noise(c):
        return not_tried(THEOREM, say("with additive noise it is no sharper than `log_contraction`"))
    if c.request.is_free and (theta or (blocks(c) and c.model.dimension > 1)):
        return not_tried(THEOREM, "for this scheme and model, give the parameters values")
    if theta < 1:
        needed += [hypothesis("lipschitz_drift", say("$b$ is globally Lipschitz"), c.has_finite_ell)]
    needed += [h.condition_h(c)]
    if not h.none_refuted(needed) or not (c.request.is_free or h.all_proved(needed)):
        return replace(conclude(THEOREM, needed), outcomes=())
    needed += [contraction(c)]
    if c.request.is_free:
        criterion = without_threshold(conclude(THEOREM, needed))
        return replace(criterion, outcomes=tuple(_contracts(criterion.verdict)))
    try:
        criterion = conclude(THEOREM, needed, lambda: nonlinear_steps.threshold(c))
    except Undecided as reason:
        criterion = Criterion(THEOREM, tuple(needed), Verdict.undecided(reason.args[0]))
    outcomes = _contracts(criterion.verdict, criterion.threshold)
    if (delta := c.delta) is not None and not criterion.covers(delta):
        outcomes += _contracts(attempt(lambda: nonlinear_steps.holds_at(c, delta)), at_step=True)
    return replace(criterion, outcomes=tuple(outcomes))


def _known_threshold(c: Constants) -> Quantity | None:
    """With additive noise in one variable, Euler's condition is that of `log_contraction`."""
    earlier = c.decided.get("log_contraction")
    is_same = c.model.dimension == 1 and not (c.scheme.implicit_share or any(own.B for own in slopes(c)))
    step = earlier.threshold if earlier is not None and is_same else None
    return step if step is not None and step.is_within(TIGHT) else None


@once
def _limits(c: Constants) -> tuple[Quantity, Quantity | None]:
    """The threshold, and a step beyond which the exponent is positive."""
    step, first_to_fail = solvable_limit(c), None
    for done, block in enumerate(blocks(c)):
        budget = c.budget.share(1 / (len(blocks(c)) - done))
        own = _known_threshold(c) or linear_steps.threshold(c, block, step, budget)
        step, first_to_fail = own, block if own.upper < step.upper else first_to_fail
    if first_to_fail is None or size(first_to_fail) > 1 or solvable_limit(c) != INFINITE:
        return step, None
    return step, linear_steps.positive_beyond(c, first_to_fail, step.upper)


def _affine(c: Constants) -> Criterion:
    needed = [*regularity(c), contraction(c)]
    regular = all_of(each.verdict for each in needed[:-1])
    criterion, results = conclude(THEOREM, needed), dict[str, object]()
    at_step = [] if c.delta is None or not regular.is_proved else list(_at_step(c, c.delta, results))
    if not c.has_numeric_steps:
        criterion = without_threshold(criterion)
    elif criterion.verdict.proved_when is not sp.false:
        criterion = replace(criterion, notes=(_NO_STEP,))
        if _limits(c)[0].lower > 0:
            criterion = conclude(THEOREM, needed, lambda: _limits(c)[0])
    outcomes = _contracts(criterion.verdict, criterion.threshold or criterion.conditional_threshold)
    if not criterion.verdict.is_proved:
        grows = linear.is_positive(c)
        outcomes += separation(c, SCHEME, regular, grows, grows)
    elif c.has_numeric_steps and (above := _limits(c)[1]) is not None:
        grows = Verdict.proved("the scheme's exponent is positive")
        outcomes += [
            replace(outcome, above=above) for outcome in separation(c, SCHEME, regular, grows, grows)
        ]
    return replace(criterion, outcomes=(*outcomes, *at_step), results=results)


def _at_step(c: Constants, delta: sp.Expr, results: dict[str, object]) -> Iterator[Outcome]:
    if solvable_limit(c).compare(delta) != 1:
        return
    exponent = linear_steps.exponent_of(c, slopes(c), delta)
    falls = c.has_sign(exponent, -1, "λ(δ)")
    results["step_exponent"] = None if exponent == UNKNOWN else exponent
    if falls.is_proved:
        limits = (linear_steps.moment_limit(c, block, delta) for block in blocks(c))
        results |= {"step_moment_limit": minimum(limits), "heavy_tails": spreads(c)}
    yield from _contracts(falls, at_step=True)
    for outcome in separation(c, SCHEME, Verdict.proved(), negation(falls), c.has_sign(exponent, 1, "λ(δ)")):
        yield replace(outcome, at_step=True)
