"""Theorem 2.2: a diffusion that contracts on average has a unique invariant measure."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import AnyConstants
from rsdp_verify.criteria.criterion import Criterion, Outcome, conclude
from rsdp_verify.criteria.hypotheses import averaging_condition, condition_h, integrable_c0, local_lipschitz
from rsdp_verify.criteria.theorem import DIFFUSION, FROM_CONTRACTION, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import all_of

THEOREM = Theorem(
    "averaging",
    "Theorem 2.2",
    from_paper=True,
    guarantee="a unique invariant measure",
    proves={DIFFUSION: FROM_CONTRACTION},
    uses=("beta",),
    kinds=Kind.ANY,
    order=10,
    if_countable={
        "source": say("Theorem 2.2, extended to $N = ∞$"),
        "remark": "Bao, Shao and Yuan have finitely many regimes; the manual proves the extension.",
    },
)


def decide(c: AnyConstants) -> Criterion:
    standing = [*c.preconditions, local_lipschitz(c), condition_h(c)]
    criterion = c.settled(conclude(THEOREM, [*standing, *integrable_c0(c), averaging_condition(c)]))
    # (H) alone keeps the path from exploding, whatever the signs of the β_i.
    exists = all_of((h.verdict for h in standing), "(H) holds")
    outcomes = (
        Outcome(DIFFUSION, n, exists if n == STAYS_IN_DOMAIN else criterion.verdict) for n in FROM_CONTRACTION
    )
    return replace(criterion, outcomes=tuple(outcomes))
