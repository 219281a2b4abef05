"""An explicit scheme cannot explode, since each of its steps is finite."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, conclude
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, on_whole_space
from rsdp_verify.criteria.theorem import SCHEME, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.quantity import INFINITE

THEOREM = Theorem(
    "finite_steps",
    "an explicit step is finite",
    from_paper=False,
    guarantee="paths that are defined for all time",
    proves={SCHEME: (STAYS_IN_DOMAIN,)},
    schemes=("euler", "tamed"),
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=110,
)


def decide(c: Constants) -> Criterion:
    return conclude(THEOREM, [*is_regular(c), on_whole_space(c)], lambda: INFINITE)
