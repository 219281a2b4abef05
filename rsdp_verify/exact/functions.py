"""The functions from which expressions are built, and the one walk that evaluates them in any arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from math import inf
from operator import add, mul
from typing import Generic, NamedTuple, TypeVar

import sympy as sp

Value = TypeVar("Value")


class Elementary(NamedTuple):
    """A wave is highest `peak` turns after 0. The other functions increase. Arb knows each by its name."""

    in_numpy: str
    low: sp.Expr
    high: sp.Expr
    peak: float | None = None
    flat_beyond: float = inf  # from here on floats cannot tell it from its limit


FUNCTIONS = {
    sp.exp: Elementary("exp", sp.S.Zero, sp.oo, flat_beyond=800.0),
    sp.log: Elementary("log", -sp.oo, sp.oo),
    sp.sin: Elementary("sin", -sp.S.One, sp.S.One, peak=0.25),
    sp.cos: Elementary("cos", -sp.S.One, sp.S.One, peak=0.0),
    sp.atan: Elementary("arctan", -sp.pi / 2, sp.pi / 2, flat_beyond=1e300),
    sp.tanh: Elementary("tanh", -sp.S.One, sp.S.One, flat_beyond=40.0),
}


class Branch(sp.Function):  # type: ignore[misc]
    """Branch(g, a, b, c) is a, b or c as the switch g is negative, zero or positive.

    sympy knows nothing about it, so it never decides a case in floating point.
    """

    @classmethod
    def eval(cls, switch: sp.Expr, *values: sp.Expr) -> sp.Expr | None:
        if switch.is_Rational:
            return values[1 + int(sp.sign(switch))]
        return values[0] if len(set(values)) == 1 else None

    def _eval_is_commutative(self) -> bool:
        return True


@lru_cache(maxsize=65536)
def varies(node: sp.Expr) -> bool:
    return bool(node.free_symbols)


class Walk(Generic[Value]):
    """Evaluates each distinct part once. A subclass says what the operations mean in its arithmetic."""

    stops_at_constants = True

    def __init__(self, known: Mapping[sp.Expr, Value] | None = None) -> None:
        self.known = dict(known or {})

    def __call__(self, node: sp.Expr) -> Value:
        found = self.known.get(node)
        if found is None:
            found = self.known[node] = self.step(node)
        return found

    def step(self, node: sp.Expr) -> Value:
        if node.is_Atom or (self.stops_at_constants and not varies(node)):
            return self.leaf(node)
        if node.is_Add:
            return self.sum(map(self, node.args))
        if node.is_Mul:
            return self.product(map(self, node.args))
        if node.is_Pow:
            return self.power(*node.args)
        return self.branch(*node.args) if isinstance(node, Branch) else self.function(node)

    def leaf(self, node: sp.Expr) -> Value:
        raise NotImplementedError

    def sum(self, terms: Iterable[Value]) -> Value:
        return reduce(add, terms)

    def product(self, factors: Iterable[Value]) -> Value:
        return reduce(mul, factors)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Value:
        raise NotImplementedError

    def branch(self, switch: sp.Expr, *values: sp.Expr) -> Value:
        raise NotImplementedError

    def function(self, node: sp.Expr) -> Value:
        raise NotImplementedError
