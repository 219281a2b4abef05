"""Deciding a statement over a range of parameters, within a time budget."""

from __future__ import annotations

from contextlib import nullcontext

import sympy as sp

from rsdp_verify.exact.budget import OUT_OF_TIME, Budget, OutOfTime
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import Worker


def decide(
    statement: sp.Basic, assumptions: sp.Basic, budget: Budget, worker: Worker | None = None
) -> Verdict:
    """Proved if `statement` holds wherever `assumptions` do; refuted with exact values at which it fails."""
    with Worker() if worker is None else nullcontext(worker) as process:
        try:
            return process.run(Domain(assumptions, budget.share(0.95)).decide, statement, budget=budget)
        except OutOfTime:
            return Verdict.undecided(OUT_OF_TIME)
