"""Whether every invariant measure π integrates a function.

If V is bounded below and 𝒜V ≤ d − ε|f|, then π(|f|) ≤ d/ε.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.limsup import Neighbourhood, upper_bound
from rsdp_verify.criteria.recurrence.functions.averaging import POWERS, decaying, falling
from rsdp_verify.criteria.recurrence.functions.proper import end_scales, is_proper, proper_scales
from rsdp_verify.criteria.recurrence.inequality import Inequality
from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict

_ORDERS = tuple(map(sp.Integer, (1, 2, 3, 4, 6, 8, 12, 16, 32)))
_SHIFTS = tuple(map(sp.Rational, ("0", "1/2", "1/4096", "-1/2", "-1", "-2")))
_NOT_SHOWN = Verdict.undecided(say("no Lyapunov function was found whose fall outweighs it"))


def is_integrable(A: Generator, f: sp.Expr, budget: Budget) -> Verdict:
    """Proved or undecided. The path must stay in the domain, and f, in standard form, be locally bounded."""
    if len(A.state) > 1:
        return _in_space(A, f, budget)
    reasons = []
    for end in ends_of(A.domain):
        near = Neighbourhood(A.domain, [end], budget)
        if near.limit(f**2) is sp.oo:
            found = next((V for V in filter(None, _near(A, f, end, near)) if _outweighs(A, V, f, near)), None)
            if found is None:
                return _NOT_SHOWN
            reasons.append(found.text())
    return Verdict.proved(joined(reasons, "; and ") if reasons else "it is bounded")


def _outweighs(A: Generator, found: Inequality, f: sp.Expr, near: Neighbourhood) -> bool:
    return all(near.limit((f / drift) ** 2) is not sp.oo for drift in A(found.V))


def _near(A: Generator, f: sp.Expr, end: End, near: Neighbourhood) -> Iterator[Inequality | None]:
    """Functions about as large as f. A strong drift allows a smaller one, and a weak drift needs a larger."""
    for F in end_scales(A, end):
        order = None
        with suppress(OutOfReach):
            order = limit(end.along(sp.log(f**2) / (2 * F)))
        order = _order(f, F, near) if order is None or not (order.is_Rational or order is sp.oo) else order
        if order is not sp.oo:
            yield from (decaying(A, F, near, [order + shift]) for shift in _SHIFTS if order + shift > 0)
            yield decaying(A, F, near, POWERS)
            yield from (
                falling(A, end.size ** (order + 2 + s), near) for s in _SHIFTS[:3] if end.log_size == F
            )


def _order(f: sp.Expr, F: sp.Expr, near: Neighbourhood) -> sp.Expr:
    """A number p such that |f| is at most a multiple of e^(pF) near the ends, or ∞."""
    ratios = ((p, f**2 * sp.exp(sp.expand_mul(-2 * p * F, deep=False))) for p in _ORDERS)
    return next(
        (p for p, ratio in ratios if near.estimate(ratio) < 1e4 and near.limit(ratio) is not sp.oo), sp.oo
    )


def _in_space(A: Generator, f: sp.Expr, budget: Budget) -> Verdict:
    from rsdp_verify.criteria.recurrence.functions.polynomials import candidates

    def is_bounded(g: sp.Expr) -> bool:
        return upper_bound(g, A.domain, budget, thorough=False) is not sp.oo

    if is_bounded(f) and is_bounded(-f):
        return Verdict.proved("it is bounded")
    for V, share in candidates(A, budget.share(0.6), costs=(f, -f)):
        falls = all(is_bounded(drift + side * share * f / 2) for drift in set(A(V)) for side in (1, -1))
        if falls and all(is_proper(value, A.domain, budget, thorough=False) for value in set(V)):
            return Verdict.proved(
                say(
                    "$𝒜V + {}|f|$ is bounded above, for $V = ({})$",
                    share / 2,
                    joined(say("{}", v) for v in V),
                )
            )
    near = Neighbourhood.all_around(A.domain, budget)
    for F in proper_scales(A.domain):
        if (p := _order(f, F, near)) is not sp.oo and (found := decaying(A, F, near, [p])):
            return Verdict.proved(found.text())
    return _NOT_SHOWN
