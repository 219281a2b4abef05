"""Theorems that claim what a test needs. This file is one; `toy` makes more, for one process only."""

import sys
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType

import sympy as sp

from rsdp_verify.criteria.criterion import Hypothesis, conclude
from rsdp_verify.criteria.registry import registered
from rsdp_verify.criteria.theorem import DIFFUSION, INVARIANT_MEASURE, Kind, Theorem

THEOREM = Theorem(
    "toy_growth",
    "growth on average",
    from_paper=False,
    guarantee="no invariant measure",
    disproves={DIFFUSION: (INVARIANT_MEASURE,)},
    kinds=Kind.FINITE | Kind.FREE,
)


def decide(c):
    """True of a scalar affine drift with additive noise."""
    if c.model.name == "crash":
        raise ZeroDivisionError("on purpose")
    grows = c.admissible.classify(sp.Ge(c.mean_beta.exact, 0))
    return conclude(THEOREM, [*c.preconditions, Hypothesis("grows", "Σμβ ≥ 0", grows)])


@contextmanager
def toy(name, *outcomes, results=None, **declared):
    module, tables = ModuleType(f"toy_{name}"), {"proves": {}, "disproves": {}}
    for outcome in outcomes:
        table = tables["proves" if outcome.holds else "disproves"]
        table[outcome.subject] = (*table.get(outcome.subject, ()), outcome.conclusion.partition("(")[0])
    module.THEOREM = Theorem(name, "a toy", False, "something", **(tables | declared))
    module.decide = lambda c: replace(conclude(module.THEOREM, []), outcomes=outcomes, results=results or {})
    sys.modules[module.__name__] = module
    try:
        with registered(module):
            yield
    finally:
        del sys.modules[module.__name__]
