"""What spares other code a test for the kind of chain."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.equation import Equation


def finite_chain(model: Equation) -> FiniteChain:
    """For a method that has nothing to say of infinitely many regimes."""
    if not isinstance(model.chain, FiniteChain):
        raise OutOfReach("needs a finite chain")
    return model.chain


def countable_chain(model: Equation) -> CountableChain:
    assert isinstance(model.chain, CountableChain)
    return model.chain


def as_arguments(
    model: Equation, drifts: Sequence[Sequence[sp.Expr]], diffusions: Sequence[Sequence[Sequence[sp.Expr]]]
) -> tuple[Sequence[object], Sequence[object]]:
    """New coefficients, one for each of `model.regimes`, in the form that `Model` takes with its chain."""
    if not model.is_countable:
        return drifts, diffusions

    def by_rule(rows: Sequence[Sequence[sp.Expr]]) -> list[sp.Expr]:
        whens = [rule.when for rule in model.regimes]
        return [sp.Piecewise(*zip(entries, whens, strict=True)) for entries in zip(*rows, strict=True)]

    return by_rule(drifts), [by_rule(rows) for rows in zip(*diffusions, strict=True)]
