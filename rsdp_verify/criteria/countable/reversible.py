"""Remark 4.2: Theorem 4.1 for a countable reversible chain, through a test function."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.countable import hypotheses as h
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.criteria.countable.decay import (
    TestFunction,
    decaying_functions,
    given_function,
    largest_decay,
    no_bounded_decay,
    no_decay,
    nothing_found,
    uniform_decay,
)
from rsdp_verify.criteria.countable.hypotheses import hypothesis
from rsdp_verify.criteria.criterion import Criterion, Detail, conclude
from rsdp_verify.criteria.paper import reversible
from rsdp_verify.criteria.paper.second_moment import conclude_with_decay
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.verdict import Verdict

THEOREM = replace(reversible.THEOREM, source="Theorem 4.1, Remark 4.2")


def decide(c: CountableConstants) -> Criterion:
    hypotheses = [*h.ergodic_chain(c), h.reversible(c)]
    if not any(each.verdict.is_refuted for each in hypotheses):
        hypotheses += [*h.uniform_coefficients(c), h.bounded_rates(c), _is_positive(c), _is_bounded(c)]
    if c.model.free_symbols or not h.all_proved(hypotheses):
        return conclude(THEOREM, hypotheses)
    best = max(_bounded_functions(c), key=lambda f: f.decay.lower / f.spread.upper)
    criterion = conclude_with_decay(THEOREM, hypotheses, best.decay, c.symbol_values(best.spread), c.digits)
    details = (
        Detail("test_function", "ξ", Quantity.of(best.xi.formula(), c.digits)),
        Detail("lambda", "its λ, in place of λ₀", best.decay),
    )
    return replace(criterion, details=(*details, *criterion.details))


@once
def principal_eigenvalue(c: CountableConstants) -> Quantity:
    if not h.all_proved([h.positive_recurrent(c), h.reversible(c)]):
        raise Undecided("it needs a reversible, positive recurrent chain")
    upper, lows = largest_decay(c), [-c.sup_beta().upper, *(f.decay.lower for f in decaying_functions(c))]
    if c.request.test_function is not None:
        with suppress(Undecided):
            lows.append(given_function(c).decay.lower)
    return Quantity.between(max(lows), upper)


@hypothesis("lambda_0", "λ₀ > 0")
def _is_positive(c: CountableConstants) -> Verdict:
    if c.model.free_symbols:
        return uniform_decay(c)
    value = principal_eigenvalue(c)
    if value.lower > 0:
        return Verdict.proved(value.stated("λ₀"))
    if no_decay(c) is not None:
        return Verdict.refuted(value.stated("λ₀"), {"λ₀": value})
    return nothing_found(c)


@hypothesis("bounded_test_function", "a test function with λ > 0 has bounded ξ and 1/ξ, so that κ < ∞")
def _is_bounded(c: CountableConstants) -> Verdict:
    if c.model.free_symbols:
        return uniform_decay(c)
    if _bounded_functions(c):
        return Verdict.proved()
    if h.bounded_rates(c).verdict.is_proved and (refutation := no_bounded_decay(c)) is not None:
        return refutation
    if decaying_functions(c):
        return Verdict.undecided("λ₀ > 0 is proved, but not by a function with bounded ξ and 1/ξ")
    return nothing_found(c)


def _bounded_functions(c: CountableConstants) -> list[TestFunction]:
    return [f for f in decaying_functions(c) if f.spread.upper is not sp.oo]
