"""The second moment decays if the rates of order 2 do, or if a low one decays and a high one is bounded."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.recurrence.hypotheses import NOT_SHOWN, concluded, is_regular, isolated, provided
from rsdp_verify.criteria.stability import radial_rates, rates
from rsdp_verify.criteria.stability.moments import best_decay, decay_at, with_witness
from rsdp_verify.criteria.stability.quotients import ByRegime
from rsdp_verify.criteria.stability.rates import TWO
from rsdp_verify.criteria.theorem import DIFFUSION, MEAN_SQUARE_STABLE, Kind, Theorem
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, between

THEOREM = Theorem(
    "moment_decay",
    "the M-matrix test around an equilibrium",
    from_paper=False,
    guarantee="a second moment that tends to 0 exponentially",
    proves={DIFFUSION: (MEAN_SQUARE_STABLE,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=110,
    time_share=0.4,
    remark=say(
        "With the rates $r_i(p)$ of `radial_rates`, let $g(p)$ be the Perron root of $Q + p diag r(p)$. Then "
        "$E|X_t|^p ≤ C e^(g(p)t)$, and $g(p) < 0$ says that $−Q − p diag r(p)$ is a nonsingular M-matrix. "
        "The second way, by Hölder's inequality, gives a constant that is not proportional to $|x_0|²$."
    ),
)
_STATEMENT = say("$g(2) < 0$; or $g(p) < 0$ for a smaller $p$, and a moment beyond the second is bounded")
_LABEL = "lim sup log(E|X_t|²)/t"
_HIGH_ORDERS = (sp.Integer(8), sp.Integer(3), sp.Rational(17, 8))
_LOWEST = -(sp.Integer(2) ** 20)


def decide(c: Constants) -> Criterion:
    if answer := rates.obstacle(c, THEOREM, DIFFUSION, MEAN_SQUARE_STABLE):
        return answer
    for V in radial_rates.sizes(c):
        if (direct := _of_order_two(c, V)).verdict.is_proved:
            return direct
    other = _by_interpolation(c)
    if other.verdict.is_proved:
        return other
    either = between(direct.verdict.proved_when | other.verdict.proved_when, sp.true, "that is not shown")
    return _criterion(c, c.settle(either))


def _criterion(c: Constants, verdict: Verdict, bound: Quantity | None = None) -> Criterion:
    hypotheses = [*is_regular(c), Hypothesis("decay", _STATEMENT, verdict)]
    if bound is None:
        return conclude(THEOREM, hypotheses)
    bound = rates.as_bound(bound)
    criterion = concluded(THEOREM, hypotheses, reason=bound.stated(_LABEL))
    return replace(criterion, details=(Detail("exponent_bound", say("${}$", _LABEL), bound),))


def _of_order_two(c: Constants, V: ByRegime) -> Criterion:
    verdict, values = rates.falls(c, TWO, rates.quotients(c).radial(TWO, V))
    if not values:
        return _criterion(c, verdict)
    if len(set(V)) > 1:
        # The jumps of V are in the rates already, and weights would change them.
        values = [maximum(values)] * len(values)
        verdict = c.switching.decays(values, "−g(2)", TWO)
    criterion = _criterion(c, verdict, -c.switching.decay(values, TWO))
    return with_witness(c, criterion, V, lambda: decay_at(c, TWO, [value.upper for value in values], V[0]))


def _by_interpolation(c: Constants) -> Criterion:
    q, failed = rates.quotients(c), _criterion(c, NOT_SHOWN)
    V, (low, _) = q.alike(q.square), rates.falls(c, sp.S.Zero, q.radial(sp.S.Zero))
    if low.proved_when is sp.false or (c.request.is_free and c.model.dimension > 1):
        return failed
    if c.request.is_free:
        functions = q.radial(_HIGH_ORDERS[-1])
        falls = provided(c, isolated(c, sp.false, rates.in_search, "falls_far_out", functions))
        return _criterion(c, all_of([low, falls, rates.are_finite(c, rates.highest(c, functions), "r(p)")]))
    high = next((order for order in _HIGH_ORDERS if _is_bounded(c, order)), None)
    if high is None or (decay := best_decay(c, V)) is None:
        return failed
    rate = sp.Rational(round_up(-decay.inequality.c * (high - 2) / (high - decay.p), 2))
    reason = say("the moment of order {} decays, and that of order {} is bounded", decay.p, high)
    return _criterion(c, Verdict.proved(reason), Quantity.of(rate))


def _is_bounded(c: Constants, order: sp.Expr) -> bool:
    """Whether the rates of that order are finite, and decay far out."""
    functions = rates.quotients(c).radial(order)
    limits = isolated(c, [sp.oo], rates.in_search, "upper_limits", functions)
    return (
        sp.oo not in limits
        and c.switching.decays([Quantity.of(max(limit, _LOWEST)) for limit in limits], "", order).is_proved
        and rates.are_finite(c, rates.highest(c, functions), "").is_proved
    )
