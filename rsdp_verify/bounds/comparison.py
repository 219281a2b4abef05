"""A value of β or L that a model states, compared with the constant that was derived."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict


def compared(bounds: RegimeBounds, beta: sp.Expr | None, L: sp.Expr | None, values: Domain) -> RegimeBounds:
    """With the verdicts on the stated values that need no search. Free parameters give conditions."""
    return replace(
        bounds,
        stated_beta=_at_least(beta, bounds.beta, "β", bounds.beta_attained, values),
        stated_lipschitz=_at_least(L, bounds.lipschitz, "L", True, values),
    )


def _at_least(
    value: sp.Expr | None, least: Quantity, symbol: str, is_attained: bool | None, values: Domain
) -> Verdict | None:
    if value is None:
        return None
    if least.is_infinite:
        return Verdict.refuted(say("no finite ${}$ exists", symbol))
    top = least.upper if least.exact is None else least.exact
    if top is sp.oo:
        return Verdict.undecided(say("no finite ${}$ was found to compare it with", symbol))
    if not (value.free_symbols or least.is_formula or least.condition is not None):
        is_enough = least.marked(Mark.SHARP).compare(value) in ((-1, 0) if is_attained else (-1,))
        return (Verdict.proved if is_enough else Verdict.undecided)(least.stated(say("the sharp value")))
    enough = (sp.Ge if is_attained else sp.Gt)(value, top, evaluate=False) & least.valid_when
    if values.always(enough):
        return Verdict.proved("for all admissible values")
    depends = Verdict.undecided("it depends on the free parameters")
    is_sharp = least.exact is not None and least.condition is None and not least.mark.is_bound
    if is_sharp and is_attained is not None:
        return replace(depends, condition=enough)
    return replace(depends, sufficient=enough)
