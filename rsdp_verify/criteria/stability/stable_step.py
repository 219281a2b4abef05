"""A scheme's paths tend to 0 exponentially while one step lowers log|y| on average, wherever the state is."""

from __future__ import annotations

from functools import partial

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.steps import mean_conditions, mean_limit
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude, not_tried
from rsdp_verify.criteria.exponents.linear_steps import scalar_threshold
from rsdp_verify.criteria.exponents.mean_logarithm import MeanLogarithm, Patch
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, may_hold
from rsdp_verify.criteria.stability import radial_rates, rates, steps
from rsdp_verify.criteria.stability.quotients import negated
from rsdp_verify.criteria.stability.rates import NOT_SHOWN
from rsdp_verify.criteria.stability.steps import solvable_limit
from rsdp_verify.criteria.theorem import ALMOST_SURELY_STABLE, SCHEME, Kind, Theorem
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.schemes.tamed import Tamed

THEOREM = Theorem(
    "stable_step",
    "the growth of log|y| in one step",
    from_paper=False,
    guarantee="paths that tend to 0 exponentially, almost surely",
    proves={SCHEME: (ALMOST_SURELY_STABLE,)},
    schemes=("euler", "backward", "theta", "split_step", "tamed", "projected"),
    kinds=Kind.FINITE | Kind.FREE,
    order=153,
    time_share=0.5,
    remark=say(
        "One step multiplies the mean square of the state by at most $m_(ij)(δ)$, and the condition is "
        "$Σ_(ij) μ_i P_(ij) log m_(ij)(δ) < 0$. On the line the mean logarithm of the step is bounded too, "
        "from the ranges of $b(y)/y$ and $σ(y)/y$, which lets the noise stabilise."
    ),
)


def decide(c: Constants) -> Criterion:
    is_tamed = isinstance(c.scheme, Tamed)
    if answer := rates.skipped(c, THEOREM, SCHEME, ALMOST_SURELY_STABLE, is_tamed):
        return answer
    if not rates.suits_search(c):
        return not_tried(THEOREM, radial_rates.UNSUITED)
    if not may_hold(regular := is_regular(c)):
        return conclude(THEOREM, regular)
    q = rates.quotients(c)
    functions, falls = q.radial(sp.S.Zero), NOT_SHOWN
    if rates.may_fall(c, functions):
        values = rates.highest(c, functions)
        if is_tamed:
            # Far out the tamed drift counts for nothing.
            alone = rates.highest(c, tuple(f.xreplace(dict.fromkeys(q.b, sp.S.Zero)) for f in functions))
            values = [c.admissible.largest(pair) for pair in zip(values, alone, strict=True)]
        falls = rates.has_negative_mean(c, values, "Σμr(0)")
    hypothesis = Hypothesis("negative_rate", say("$Σμr(0) < 0$"), falls)
    if not may_hold([hypothesis]) and c.delta is None:
        return conclude(THEOREM, [*regular, hypothesis])
    threshold = _threshold(c) if falls.is_proved and not c.request.is_free else steps.NO_STEP
    return steps.criterion_of(c, THEOREM, hypothesis, threshold, partial(_holds_at, c))


def _threshold(c: Constants) -> Quantity:
    found = steps.NO_STEP
    if solvable_limit(c).lower > 0 and (patches := _patches(c, None)):
        found = scalar_threshold(
            c, patches, c.scheme.implicit_share, solvable_limit(c), False, c.budget.share(0.3)
        )
    in_square = rates.highest(c, rates.quotients(c).radial(rates.TWO))
    may_gain = found.lower < solvable_limit(c).lower and rates.has_negative_mean(c, in_square, "").is_proved
    if may_gain and (factors := steps.factors(c)):
        other = mean_limit(c, factors, True, found.lower)
        found = (
            other
            if other.lower >= solvable_limit(c).lower
            else Quantity(None, other.lower, solvable_limit(c).upper)
        )
    return found


def _holds_at(c: Constants, delta: sp.Expr) -> bool:
    if solvable_limit(c).compare(delta) == 1 and (patches := _patches(c, delta)):
        with precision(128):
            law = [mass.ball() for mass in c.stationary]
            if MeanLogarithm(law, patches, c.scheme.implicit_share, False).probe(delta).holds:
                return True
    return steps.holds_at(c, partial(mean_conditions, c, in_logs=True), delta)


def _patches(c: Constants, delta: sp.Expr | None) -> list[list[Patch]] | None:
    """On the line, the ranges of b(y)/y and |σ(y)/y|² at that step, or at all steps."""
    if c.model.dimension > 1:
        return None
    q, is_tamed = rates.quotients(c), isinstance(c.scheme, Tamed)
    (b,), (x,), radius = q.b, q.x, None if delta is None else steps.radius(c, delta)
    slope = q.alike(b / x if delta is None or not is_tamed else b / (x * (1 + delta * abs(b))))
    functions = negated(slope), slope, negated(q.noise_growth), q.noise_growth
    tops = ([value.upper for value in rates.highest(c, f, radius)] for f in functions)
    patches = [
        Patch(-low, high, max(-least, sp.S.Zero), most) for low, high, least, most in zip(*tops, strict=True)
    ]
    if any(sp.oo in (p.high, p.most) or (p.low is -sp.oo and c.scheme.implicit_share < 1) for p in patches):
        return None
    zero = sp.S.Zero
    return [[p._replace(low=min(p.low, zero), high=max(p.high, zero)) if is_tamed else p] for p in patches]
