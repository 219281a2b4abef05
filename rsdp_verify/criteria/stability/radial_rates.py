"""Every path tends to 0 exponentially if log|x| falls on average, wherever the state is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.recurrence.hypotheses import concluded, is_regular, may_hold
from rsdp_verify.criteria.stability import rates
from rsdp_verify.criteria.stability.moments import best_decay, with_witness
from rsdp_verify.criteria.stability.quotients import ByRegime
from rsdp_verify.criteria.theorem import ALMOST_SURELY_STABLE, DIFFUSION, Kind, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import all_of

THEOREM = Theorem(
    "radial_rates",
    "the growth of log|x| around an equilibrium",
    from_paper=False,
    guarantee="paths that tend to 0 exponentially, almost surely",
    proves={DIFFUSION: (ALMOST_SURELY_STABLE,)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=109,
    time_share=0.4,
    remark=say(
        "Here $r_i(p)$ is the supremum over $x$ of $(⟨x, b⟩ + ‖σ‖²/2)/|x|² + (p/2 − 1)|xᵀσ|²/|x|⁴$ in regime "
        "$i$. Another function $V$ may take the place of $|x|²$."
    ),
)
_STATEMENT = say("$Σμr(0) < 0$")


def decide(c: Constants) -> Criterion:
    if answer := rates.obstacle(c, THEOREM, DIFFUSION, ALMOST_SURELY_STABLE):
        return answer
    tried = []
    for V in sizes(c):
        if (criterion := _with_size(c, V)).verdict.is_proved:
            return criterion
        tried.append(criterion)
    # Another V might serve, so only the first can refute the hypothesis as it is stated.
    return tried[0]


def sizes(c: Constants) -> Iterator[ByRegime]:
    """Polynomials that are at least a multiple of |x|²: that one, the model's own, and a squared total."""
    q, state = rates.quotients(c), c.model.state
    yield q.alike(q.square)
    if c.request.is_free:
        return
    given = (regime.lyapunov for regime in c.model.regimes)
    stated = tuple(V for V in given if V is not None and V.is_polynomial(*state))
    if len(stated) == c.chain.size and all(
        least.compare(0) == -1 for least in rates.highest(c, tuple(-V / q.square for V in stated))
    ):
        yield stated
    if len(state) > 1 and all(lower == 0 for lower, _ in c.model.domain):
        yield q.alike(sp.Add(*state) ** 2)


def _with_size(c: Constants, V: ByRegime) -> Criterion:
    (falls, values), regular = (
        rates.falls(c, sp.S.Zero, rates.quotients(c).radial(sp.S.Zero, V)),
        is_regular(c),
    )
    if not may_hold(hypotheses := [*regular, Hypothesis("negative_rate", _STATEMENT, falls)]):
        return conclude(THEOREM, hypotheses)
    finite = Hypothesis("finite_rates", say("$r_i(p) < ∞$ for some $p > 0$"), rates.finite_order(c, V)[1])
    label, bound = "lim sup log|X_t|/t", rates.as_bound(c.average(values))
    criterion = concluded(THEOREM, [*hypotheses, finite], reason=bound.stated(label))
    details = [Detail("rates", say("$r_i(0)$"), tuple(values))]
    # The mean rate bounds the exponent only where the other hypotheses hold.
    if (where := all_of(h.verdict for h in (*regular, finite)).proved_when) is not sp.false:
        details.insert(0, Detail("exponent_bound", say("${}$", label), c.assumed.restricted(bound, where)))
    return with_witness(c, replace(criterion, details=tuple(details)), V, lambda: best_decay(c, V))
