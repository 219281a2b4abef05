"""An explicit step is normal, so wherever a variable has noise, one step may take it past any end."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.ends import coordinate, ends_of
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, provided
from rsdp_verify.criteria.theorem import SCHEME, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.evaluation import OutOfReach, build, value_at
from rsdp_verify.exact.quantity import INFINITE
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "leaves_domain",
    "an explicit step is normal",
    from_paper=False,
    guarantee="paths that leave the domain with positive probability",
    disproves={SCHEME: (STAYS_IN_DOMAIN,)},
    schemes=("euler", "tamed"),
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=111,
    time_share=0.1,
    is_fallback=True,
)


def decide(c: Constants) -> Criterion:
    noise = Hypothesis("noise_at_an_end", "a variable with a finite end has noise", _has_noise(c))
    criterion = conclude(THEOREM, [*is_regular(c), noise], lambda: INFINITE)
    return replace(criterion, verdict=all_of([criterion.verdict], noise.verdict.reason))


def _has_noise(c: Constants) -> Verdict:
    model, found = c.model, sp.false
    for t in (sp.S.One, sp.Rational(2, 7), sp.Rational(23, 3), sp.Rational(1, 997), sp.Integer(997)):
        point = {x: coordinate(t, *ends) for x, ends in model.domain.items()}
        for end in (end for end in ends_of(model.domain) if end.is_finite):
            for entry in {e for regime in model.regimes for e in regime.diffusion[model.state.index(end.x)]}:
                with suppress(OutOfReach):
                    found |= build(sp.Ne, value_at(entry, point), sp.S.Zero)
                if found is sp.true:
                    reason = say(
                        "at every step size, one step takes {} past {} with positive probability",
                        end.x,
                        end.point,
                    )
                    return Verdict.proved(reason)
    if model.domain.is_whole_space:
        return Verdict.refuted("the domain has no finite end")
    return provided(c, found) if found is not sp.false else Verdict.undecided("none was found")
