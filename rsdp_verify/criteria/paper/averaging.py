"""Theorem 2.2: a diffusion that contracts on average has a unique invariant measure."""

from __future__ import annotations

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Theorem, conclude
from rsdp_verify.criteria.hypotheses import averaging_condition, condition_h, local_lipschitz

THEOREM = Theorem(
    "averaging",
    "Theorem 2.2",
    from_paper=True,
    guarantee="a unique invariant measure",
    about_scheme=False,
    about_diffusion=True,
)


def decide(c: Constants) -> Criterion:
    return conclude(THEOREM, [*c.preconditions, local_lipschitz(c), condition_h(c), averaging_condition(c)])
