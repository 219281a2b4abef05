"""The parameter values at which a family of models is a model at all."""

from __future__ import annotations

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from rsdp_verify.errors import InputError
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.matrices import Rows, determinant
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.model import Model


def well_posed(model: Model, domain: Domain) -> Verdict:
    """That every entry is defined, no rate is negative, and the chain is irreducible."""
    assert isinstance(model.chain, FiniteChain)
    rates, symbols = model.chain.rates, set(model.free_symbols)
    jumps = {
        rate for i, row in enumerate(rates) for j, rate in enumerate(row) if i != j and rate.free_symbols
    }
    entries = {*jumps, *(entry for regime in model.regimes for entry in regime.coefficients)}
    needs = [*(definedness(entry, symbols) for entry in entries), *(rate >= 0 for rate in jumps)]
    verdict = domain.classify(sp.And(*needs, _irreducible(rates, domain)))
    if verdict.is_refuted or domain.never(sp.true):
        raise InputError(
            "assume",
            f"no value with {condition_text(domain.assumptions)} gives a model with an irreducible generator",
            "Widen the assumptions, or correct the rates.",
        )
    return verdict


def _irreducible(rates: Rows, domain: Domain) -> sp.Basic:
    """By the tree theorem, the minor of −Q without regime k is positive iff every regime leads to k."""
    regimes = range(len(rates))

    def is_positive(rate: sp.Expr) -> bool:
        return domain.always(rate > 0) if rate.free_symbols else sign(rate) == 1

    edges = [(i, j) for i in regimes for j in regimes if i != j and is_positive(rates[i][j])]
    if len(strongly_connected_components((list(regimes), edges))) == 1:
        return sp.true
    minors = ([[-rates[i][j] for j in regimes if j != k] for i in regimes if i != k] for k in regimes)
    return sp.And(*(determinant(minor) > 0 for minor in minors))
