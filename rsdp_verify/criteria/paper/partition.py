"""Theorem 5.1, which is about countable chains: `countable/partition.py` decides it."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Theorem, conclude
from rsdp_verify.criteria.paper.second_moment import PRINTED, threshold_formula
from rsdp_verify.criteria.paper.symbols import kappa
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "partition",
    "Theorem 5.1, repaired",
    from_paper=True,
    guarantee="a unique invariant measure",
    constant_name="κ",
    constant_formula=PRINTED,
    threshold_formula=threshold_formula(sp.Symbol("lambda", positive=True), kappa),
)


def decide(c: Constants) -> Criterion:
    verdict = Verdict.refuted("the chain is finite", {"N": c.chain.size})
    return conclude(THEOREM, [Hypothesis("countable", "there are infinitely many regimes", verdict)])
