"""A scheme's paths tend to 0 exponentially while one step lowers log|y| on average, wherever the state is."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.steps import mean_holds_at, mean_limit, setting, solvable_limit
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.exponents.linear_steps import scalar_holds_at, scalar_threshold
from rsdp_verify.criteria.stability import rates, steps
from rsdp_verify.criteria.stability.quotients import negated
from rsdp_verify.criteria.theorem import ALMOST_SURELY_STABLE, SCHEME, Kind, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.schemes.factors.logarithms import Patch
from rsdp_verify.schemes.tamed import Tamed, tamed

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
    if answer := rates.obstacle(c, THEOREM, SCHEME, ALMOST_SURELY_STABLE, is_tamed):
        return answer
    q = rates.quotients(c)
    functions = [q.radial(sp.S.Zero)]
    if is_tamed:
        # Far out the tamed drift counts for nothing.
        functions.append(tuple(f.xreplace(dict.fromkeys(q.b, sp.S.Zero)) for f in functions[0]))
    falls = Hypothesis("negative_rate", say("$Σμr(0) < 0$"), rates.falls(c, sp.S.Zero, *functions)[0])
    return steps.criterion_of(c, THEOREM, falls, _threshold, _holds_at)


def _threshold(c: Constants) -> Quantity:
    found, cap = steps.NO_STEP, solvable_limit(c)
    if cap.lower > 0 and (patches := _patches(c, None)):
        found = scalar_threshold(c, patches, cap, False, c.budget.share(0.3))
    in_square = rates.quotients(c).radial(rates.TWO)
    if (
        found.lower < cap.lower
        and rates.falls(c, sp.S.Zero, in_square)[0].is_proved
        and (m := steps.factors(c))
    ):
        found = mean_limit(c, m, True, found.lower)
        return found if found.lower >= cap.lower else Quantity(None, found.lower, cap.upper)
    return found


def _holds_at(c: Constants, delta: sp.Expr) -> bool:
    if (patches := _patches(c, delta)) and scalar_holds_at(c, patches, delta):
        return True
    factors = steps.factors_at_step(c)
    return factors is not None and mean_holds_at(c, factors, delta).is_proved


def _patches(c: Constants, delta: sp.Expr | None) -> list[list[Patch]] | None:
    """On the line, the ranges of b(y)/y and |σ(y)/y|² at that step, or at all steps."""
    if c.model.dimension > 1:
        return None
    q, is_tamed, radius = rates.quotients(c), isinstance(c.scheme, Tamed), setting(c, delta=delta).radius
    slope = q.alike(tamed(tuple(q.b), delta)[0] / q.x[0] if delta and is_tamed else q.slope)
    functions = negated(slope), slope, negated(q.noise_growth), q.noise_growth
    tops = ([value.upper for value in rates.highest(c, f, radius)] for f in functions)
    zero = sp.S.Zero
    patches = [
        Patch(-low, high, max(-least, zero), most) for low, high, least, most in zip(*tops, strict=True)
    ]
    if any(sp.oo in (p.high, p.most) or (p.low is -sp.oo and c.scheme.implicit_share < 1) for p in patches):
        return None
    return [[p._replace(low=min(p.low, zero), high=max(p.high, zero)) if is_tamed else p] for p in patches]
