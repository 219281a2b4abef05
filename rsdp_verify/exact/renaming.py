"""Renaming the symbols in a result."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import sympy as sp

Value = TypeVar("Value")


def renamed(value: Value, names: Mapping[sp.Basic, sp.Basic], keep: Collection[type] = ()) -> Value:
    """Nested dataclasses, tuples and mappings with `names` replaced, except within the types in `keep`."""
    done: dict[int, Any] = {}

    def visit(node: Any) -> Any:
        # Copying each object once preserves which parts of the result are the same object.
        if id(node) not in done:
            done[id(node)] = (node, rebuild(node))
        return done[id(node)][1]

    def rebuild(node: Any) -> Any:
        if isinstance(node, sp.Basic):
            return expression(node)
        if type(node) in keep:
            return node
        if isinstance(node, Mapping):
            return {visit(key): visit(entry) for key, entry in node.items()}
        if type(node) in (tuple, list):
            return type(node)(map(visit, node))
        if is_dataclass(node) and not isinstance(node, type):
            return replace(node, **{field.name: visit(getattr(node, field.name)) for field in fields(node)})
        return node

    def expression(node: sp.Basic) -> sp.Basic:
        if node in names or node.is_Atom or isinstance(node, sp.CRootOf):
            return names.get(node, node)
        arguments = [visit(argument) for argument in node.args]
        if all(new is old for new, old in zip(arguments, node.args, strict=True)):
            return node
        # Evaluating these again would repeat slow comparisons.
        is_slow = isinstance(node, sp.Max | sp.Min | sp.Pow | sp.Abs)
        return node.func(*arguments, evaluate=False) if is_slow else node.func(*arguments)

    result: Value = visit(value)
    return result
