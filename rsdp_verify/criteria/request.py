"""The user's question about a model, checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cmp_to_key

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import compare
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.language.values import as_list, exact_expression, exact_number
from rsdp_verify.model.limits import require_at_most
from rsdp_verify.model.messages import listed
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme

MOST_CUTS = 64


@dataclass(frozen=True)
class Request:
    """`names` are the criteria or conclusions to try, and `p` is the exponent of Theorem 3.1.

    For a countable chain, `cuts` are Theorem 5.1's k_1 < k_2 < …, and `test_function` is Remark 4.2's ξ(i).
    """

    model: Model
    digits: int
    names: tuple[str, ...] | None = None
    scheme: Scheme = EULER
    p: sp.Expr | None = None
    delta: sp.Expr | None = None
    cuts: tuple[sp.Expr, ...] | None = None
    test_function: sp.Expr | None = None

    @property
    def is_free(self) -> bool:
        return bool(self.model.free_symbols or (self.p is not None and self.p.free_symbols))


def without_unused_exponent(request: Request) -> Request:
    """No theorem on a countable chain has the exponent p."""
    return replace(request, p=None) if request.model.is_countable else request


def checked_cuts(cuts: object, model: Model) -> tuple[sp.Expr, ...] | None:
    """From a list, one number, or text with commas between the numbers."""
    if cuts is None:
        return None
    _index(model, "cuts")
    if isinstance(cuts, str):
        cuts = [part for part in cuts.strip().strip("[]").split(",") if part.strip()]
    listing = as_list(cuts)
    given = [cuts] if listing is None else listing
    require_at_most(len(given), MOST_CUTS, "cut points", "cuts")
    numbers = {exact_number(cut, "cuts") for cut in given}
    return tuple(sorted(numbers, key=cmp_to_key(lambda a, b: compare(a, b) or 0)))


def checked_test_function(function: object, model: Model) -> sp.Expr | None:
    if function is None:
        return None
    index = _index(model, "test function")
    expr = exact_expression(function, {**model.parameters, index.name: index}, "test function")
    if others := sorted(expr.free_symbols - {index}, key=str):
        cause = f"it depends on {listed(others)}"
        raise InputError("test function", cause, f"Give an expression in {index}, such as (3/2)^{index}.")
    return expr


def _index(model: Model, place: str) -> sp.Symbol:
    if not isinstance(model.chain, CountableChain):
        raise InputError(
            place, "the model has finitely many regimes", "Leave this out: it serves countable chains."
        )
    if model.free_symbols:
        raise InputError(place, "this cannot be tested while a parameter is free", "Give each one a value.")
    return model.chain.index
