"""The parameter values at which a family of models is a model at all."""

from __future__ import annotations

from contextlib import suppress
from math import inf

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from rsdp_verify.errors import InputError
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.matrices import Rows, determinant
from rsdp_verify.exact.sequences.failures import Undecided, Undefined
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, between
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.kinds import countable_chain
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.language.evaluation import Missing, evaluate
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.model import Model

REGIMES_TRIED = 8


def well_posed(model: Model, domain: Domain) -> Verdict:
    """That the text is defined, the domain has a point, no rate is negative, a finite chain is irreducible.

    For a countable chain this may have no known condition. It is an `InputError` if no value gives a model.
    """
    chain, symbols = model.chain, model.free_symbols
    if not (symbols or chain.indices):
        return Verdict.proved()
    jumps = {(jump.rate, jump.when) for jump in chain.transitions()}
    signs = (~when | (rate >= 0) for rate, when in jumps if sp.Tuple(rate, when).has(*symbols))
    needs, wanted = sp.And(model.definedness, *signs), "no negative rate"
    if (rates := chain.matrix(inf)) is not None:
        needs, wanted = needs & _irreducible(rates, domain), "an irreducible generator"
    verdict = all_of(_in_all_regimes(part, model, domain) for part in sp.ordered(sp.And.make_args(needs)))
    if verdict.condition is not None:
        verdict = domain.classify(verdict.condition)
    if symbols and domain.never(verdict.possible_when):
        raise InputError(
            "assume",
            f"no value with {condition_text(domain.assumptions)} gives a well-defined model with {wanted}",
            "Widen the assumptions, or correct the model.",
        )
    return verdict


def _in_all_regimes(need: sp.Basic, model: Model, domain: Domain) -> Verdict:
    """With free parameters, what the first regimes need is the condition if it implies the need of all."""
    if not need.has(*model.chain.indices):
        return (
            Verdict.proved() if need is sp.true else Verdict.undecided("it depends on the parameters", need)
        )
    index = (chain := countable_chain(model)).index
    unknown = say("it could not be decided whether every regime has {}", need)
    if need.free_symbols == {index}:
        try:
            # This has no value where the need is not met.
            Sequence.of(sp.Piecewise((1, need), evaluate=False), index)
        except Undecided:
            return Verdict.undecided(unknown)
        except Undefined as error:
            with defined_in_every_regime(_undefined_part(model, chain, error.position), index):
                raise
        return Verdict.proved()
    first = sp.true
    for k in range(1, REGIMES_TRIED + 1):
        with suppress(InputError):
            first &= substitute(need, {index: sp.Integer(k)}, "the model")
    i = sp.Dummy(real=True)
    regimes = sp.Or(i >= REGIMES_TRIED + 1, *(sp.Eq(i, k) for k in range(1, REGIMES_TRIED + 1)))
    if domain.always(need.xreplace({index: i}), given=first & regimes):
        return Verdict.undecided("it depends on the parameters", first)
    return between(sp.false, first, unknown)


def _undefined_part(model: Model, chain: CountableChain, k: int) -> str:
    parts: dict[str, tuple[Tree, ...]] = {
        f"jump {n}": (jump.when, jump.rate) for n, jump in enumerate(chain.written, start=1)
    }
    parts |= {f"regime {n}": rule.trees for n, rule in enumerate(model.regimes, start=1)}
    point = {chain.index.name: k} | {x.name: 1 for x in model.state}
    places = (
        place for place, trees in parts.items() for t in trees if evaluate(t, point) is Missing.UNDEFINED
    )
    return next(places, "the model")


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
