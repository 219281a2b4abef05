"""Parameters: their values, which may refer to each other, and what is assumed of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.operations import substitute
from rsdp_verify.model.messages import listed, shown

_SIGN_FACTS = (
    ("is_positive", sp.Gt),
    ("is_negative", sp.Lt),
    ("is_nonnegative", sp.Ge),
    ("is_nonpositive", sp.Le),
    ("is_nonzero", sp.Ne),
)


def parameter_symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


def resolved_values(definitions: Mapping[str, sp.Expr | None]) -> dict[sp.Symbol, sp.Expr]:
    """The value of each parameter that has one, in terms of numbers and free parameters only."""
    defined = {parameter_symbol(name): value for name, value in definitions.items() if value is not None}
    uses = {symbol: sorted(value.free_symbols & defined.keys(), key=str) for symbol, value in defined.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cause = f"the definitions go round in a circle: {listed(error.args[1])}"
        raise InputError("parameters", cause, "Give one of these parameters a number.") from None
    values: dict[sp.Symbol, sp.Expr] = {}
    for symbol in order:
        values[symbol] = substitute(defined[symbol], values, f"parameter {shown(symbol)}")
    return {symbol: values[symbol] for symbol in defined}


def remaining_assumptions(assume: Sequence[Boolean], values: dict[sp.Symbol, sp.Expr]) -> Boolean:
    """What the assumptions still say once the values are put in; a value that breaks one is refused."""
    remaining = []
    for condition in assume:
        remaining.append(substitute(condition, values, "assume"))
        if remaining[-1] is sp.false:
            settings = [
                f"{s} = {shown(values[s])}" for s in sorted(condition.free_symbols & values.keys(), key=str)
            ]
            if not settings:
                raise InputError("assume", "a condition never holds", "Correct it or remove it.")
            raise InputError(
                "assume",
                f"{listed(settings)} is outside the assumption {shown(condition)}",
                "Choose a value that satisfies it, or change the assumption.",
            )
    return sp.And(*remaining)


def declared_assumptions(symbol: sp.Symbol) -> Iterator[Boolean]:
    """What a user's symbol says about its sign, such as positive=True, as a condition."""
    if symbol.is_real is False:
        raise InputError(
            f"parameter {shown(symbol)}", "the symbol is declared not real", "Use a real symbol."
        )
    for fact, relation in _SIGN_FACTS:
        if getattr(symbol, fact):
            yield relation(parameter_symbol(symbol.name), 0)
            return


def require_integers(symbols: Sequence[sp.Symbol], values: dict[sp.Symbol, sp.Expr]) -> None:
    """Sympy may have simplified with integer=True, so such a symbol takes no other value."""
    for symbol in symbols:
        value = values.get(parameter_symbol(symbol.name))
        if symbol.is_integer and value is not None and value.is_number and not value.is_Integer:
            cause = f"the symbol is declared an integer, and {shown(value)} is not one"
            raise InputError(f"parameter {shown(symbol)}", cause, "Choose an integer.")
