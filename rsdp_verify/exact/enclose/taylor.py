"""Taylor coefficients of a function of one variable, enclosed over a ball."""

from __future__ import annotations

from functools import reduce
from operator import add, mul

import sympy as sp
from flint import arb, arb_series

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.enclose.expressions import Branch, in_order

LONGEST = 9
"""Arb's default cap on the length of a series is 10."""


class Taylor:
    """Build it and call it at one working precision."""

    def __init__(self, f: sp.Expr) -> None:
        nodes = in_order([f])
        place = {node: k for k, node in enumerate(nodes)}
        self._steps = [
            (node, [place[part] for part in node.args], None)
            if node.free_symbols
            else (node, [], to_ball(node))
            for node in nodes
        ]

    def __call__(self, at: arb, length: int) -> list[arb] | None:
        """f⁽ᵏ⁾/k! on the ball for k < length. None unless f is shown to be analytic there."""
        values: list[arb_series | None] = []
        for node, places, constant in self._steps:
            if not places:
                found = arb_series([at, 1] if constant is None else [constant], prec=length)
            else:
                found = _apply(node, [values[k] for k in places])
            values.append(found if found is not None and found[0].is_finite() else None)
        result = values[-1]
        if result is None or result.prec < length:
            return None
        coefficients = [result[k] for k in range(length)]
        return coefficients if all(c.is_finite() for c in coefficients) else None


def _apply(node: sp.Expr, parts: list[arb_series | None]) -> arb_series | None:
    u = parts[0]
    if u is None:
        return None
    if isinstance(node, Branch):
        return parts[1] if u[0] < 0 else parts[3] if u[0] > 0 else None
    if any(part is None for part in parts):
        return None
    if node.is_Add or node.is_Mul:
        return reduce(add if node.is_Add else mul, parts)
    if node.is_Pow and node.exp.is_Integer:
        if node.exp > 0:
            return _whole_power(u, int(node.exp))
        return None if u[0].contains(0) else _whole_power(u.inv(), -int(node.exp))
    if node.is_Pow or node.func is sp.log:
        if not u[0] > 0:
            return None
        return (
            u.sqrt()
            if node.is_Pow and node.exp is sp.S.Half
            else (u.log() * parts[1]).exp()
            if node.is_Pow
            else u.log()
        )
    if node.func is sp.tanh:
        side = 1 if u[0].mid() > 0 else -1
        denominator = 1 + (-2 * side * u).exp()
        return side * (2 * denominator.inv() - 1) if denominator[0] > 0 else None
    return getattr(u, node.func.__name__)()


def _whole_power(u: arb_series, exponent: int) -> arb_series:
    if exponent == 1:
        return u
    half = _whole_power(u * u, exponent // 2)
    return half * u if exponent % 2 else half
