"""Parameters: their values, which may refer to each other, and what is assumed of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.agreement import confirmed
from rsdp_verify.model.language.evaluation import folded, put_in
from rsdp_verify.model.language.tree import Tree, named, node
from rsdp_verify.model.messages import listed, shown

_SIGN_FACTS = (
    ("is_positive", ">"),
    ("is_negative", "<"),
    ("is_nonnegative", ">="),
    ("is_nonpositive", "<="),
    ("is_nonzero", "!="),
)


def parameter_symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


def resolved_trees(definitions: Mapping[str, Tree | None]) -> dict[str, Tree]:
    """The tree of each parameter that has a value, in terms of numbers and free parameters only."""
    defined = {name: tree for name, tree in definitions.items() if tree is not None}
    uses = {name: sorted(tree.names & defined.keys()) for name, tree in defined.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cause = f"the definitions go round in a circle: {listed(error.args[1])}"
        raise InputError("parameters", cause, "Give one of these parameters a number.") from None
    trees: dict[str, Tree] = {}
    for name in order:
        tree = put_in(defined[name], trees)
        confirmed(tree, {}, f"parameter {shown(name)}")
        trees[name] = folded(tree)
    return {name: trees[name] for name in defined}


def remaining_assumptions(assume: Sequence[Tree], values: Mapping[str, Tree]) -> Boolean:
    """What the assumptions still say once the values are put in; a value that breaks one is refused."""
    remaining = []
    for condition in assume:
        remaining.append(confirmed(put_in(condition, values), {}, "assume"))
        if remaining[-1] is sp.false:
            settings = [f"{name} = {shown(values[name])}" for name in sorted(condition.names & values.keys())]
            if not settings:
                raise InputError("assume", "a condition never holds", "Correct it or remove it.")
            raise InputError(
                "assume",
                f"{listed(settings)} is outside the assumption {shown(condition)}",
                "Choose a value that satisfies it, or change the assumption.",
            )
    return sp.And(*remaining)


def declared_assumptions(symbol: sp.Symbol) -> Iterator[Tree]:
    """What a user's symbol says about its sign, such as positive=True, as a condition."""
    if symbol.is_real is False:
        raise InputError(
            f"parameter {shown(symbol)}", "the symbol is declared not real", "Use a real symbol."
        )
    for fact, relation in _SIGN_FACTS:
        if getattr(symbol, fact):
            yield node(relation, named(symbol.name), 0)
            return


def require_integers(symbols: Sequence[sp.Symbol], values: Mapping[str, sp.Expr]) -> None:
    """Sympy may have simplified with integer=True, so such a symbol takes no other value."""
    for symbol in symbols:
        value = values.get(symbol.name)
        if symbol.is_integer and value is not None and value.is_number and not value.is_Integer:
            cause = f"the symbol is declared an integer, and {shown(value)} is not one"
            raise InputError(f"parameter {shown(symbol)}", cause, "Choose an integer.")
