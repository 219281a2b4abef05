"""A model as a certificate holds it: the user's own expressions, before any value or Itô term is put in."""

from __future__ import annotations

from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

import sympy as sp

from rsdp_verify.certificate.checker.model import is_usable_name
from rsdp_verify.exact.functions import Branch
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.language.building import tree_of
from rsdp_verify.model.language.tree import Tree, node
from rsdp_verify.model.model import Model


class ModelText:
    def __init__(self, model: Model) -> None:
        self._model, self._family = model, model.written
        names = [*self._family.variables, *self._family.definitions]
        are_usable = all(is_usable_name(name, 2) for name in names)
        self.names = {name: name if are_usable else f"x{k}" for k, name in enumerate(names, start=1)}

    def __call__(self, part: Tree | sp.Basic) -> str:
        return str(self._renamed(part if isinstance(part, Tree) else tree_of(_in_cases(sp.S(part)))))

    def _renamed(self, tree: Tree) -> Tree:
        """A variable may be called E or pi, and the constant is then spelled out."""
        if tree.head in ("E", "pi") and tree.head in self.names.values():
            return node("exp", 1) if tree.head == "E" else node("*", 4, node("atan", 1))
        return replace(tree, name=self.names.get(tree.name, ""), args=tuple(map(self._renamed, tree.args)))

    def fields(self) -> dict[str, Any]:
        family, definitions = self._family, self._family.definitions
        order = TopologicalSorter({name: sorted(tree.names) for name, tree in definitions.items() if tree})
        regimes = [
            {
                "drift": list(map(self, regime.drift)),
                "diffusion": [list(map(self, row)) for row in regime.diffusion],
            }
            for regime in family.regimes
        ]
        fields = {
            "state": [self.names[x.name] for x in family.state],
            "parameters": {self.names[name]: self(definitions[name]) for name in order.static_order()},
            "domain": list(map(self, family.domain)),
            "calculus": family.calculus,
        }
        if isinstance(chain := family.generator, CountableChain):
            jumps = [{key: self(tree) for key, tree in jump._asdict().items()} for jump in chain.written]
            regimes = [{"when": self(r.when)} | text for r, text in zip(family.regimes, regimes, strict=True)]
            return fields | {"index": self.names[chain.index.name], "jumps": jumps, "regimes": regimes}
        generator = [
            [
                "auto" if i == j else self(chain.trees[i, j]) if (i, j) in chain.trees else str(rate)
                for j, rate in enumerate(row)
            ]
            for i, row in enumerate(chain.rows)
        ]
        return fields | {"generator": generator, "regimes": regimes}


def _in_cases(expression: sp.Basic) -> sp.Basic:
    """The searches write their kinks with a function of their own."""

    def piecewise(switch: sp.Expr, below: sp.Expr, at: sp.Expr, above: sp.Expr) -> sp.Expr:
        return sp.Piecewise((below, switch < 0), (above, switch > 0), (at, True), evaluate=False)

    return expression.replace(Branch, piecewise)
