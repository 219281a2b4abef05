"""The parameter values at which a family of models is a model at all."""

from __future__ import annotations

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from rsdp_verify.bounds.countable.coefficients import plain_pieces
from rsdp_verify.errors import InputError
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.matrices import Rows, determinant
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def well_posed(model: Model, domain: Domain) -> Verdict:
    """That all entries are defined, the domain has a point, no rate is negative, a finite chain irreducible.

    For a countable chain this may have no known condition. It is an `InputError` if no value gives a model.
    """
    if not model.free_symbols:
        return Verdict.proved()
    chain, symbols = model.chain, set(model.free_symbols)
    if isinstance(chain, FiniteChain):
        jumps = {
            q for i, row in enumerate(chain.rates) for j, q in enumerate(row) if i != j and q.free_symbols
        }
        regimes, needs = list(model.regimes), [_irreducible(chain.rates, domain)]
    else:
        try:
            jumps, regimes = _separated(model, chain)
        except Undecided as reason:
            return Verdict.undecided(reason.args[0])
        needs = []
    ends = (end for pair in model.domain for end in pair)
    entries = {*jumps, *ends, *(entry for regime in regimes for entry in regime.coefficients)}
    needs += [*(definedness(entry, symbols) for entry in entries), *(rate >= 0 for rate in jumps)]
    verdict = domain.classify(sp.And(*needs, model.domain.nonempty))
    if verdict.is_refuted or domain.never(sp.true):
        raise InputError(
            "assume",
            f"no value with {condition_text(domain.assumptions)} gives a model with "
            + ("rates that are at least 0" if model.is_countable else "an irreducible generator"),
            "Widen the assumptions, or correct the rates.",
        )
    return verdict


def _separated(model: Model, chain: CountableChain) -> tuple[set[sp.Expr], list[Regime]]:
    """The free rates and the plain regimes, if being a model is then a condition on the parameters alone."""
    index, symbols = chain.index, model.free_symbols
    jumps = set()
    for number, jump in enumerate(chain.jumps, start=1):
        if jump.when.has(*symbols):
            raise Undecided(say("the condition {} depends on the free parameters", jump.when))
        with defined_in_every_regime(f"jump {number}", index):
            rate = Sequence.of(sp.Piecewise((jump.rate, jump.when), (0, True), evaluate=False), index)
        jumps |= {q for _, q in rate.pieces if q.has(*symbols)}
    if any(q.has(index) for q in jumps):
        raise Undecided(say("a rate depends both on {} and on a free parameter", index))
    regimes = [regime for _, regime in plain_pieces(model)[1]]
    for part in (
        part for r in regimes for entry in r.coefficients for part in entry.atoms(sp.Pow, sp.Function)
    ):
        if part.has(index) and part.has(*symbols) and not part.is_polynomial():
            raise Undecided(say("a free parameter cannot be separated from {} in {}", index, part))
    return jumps, regimes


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
