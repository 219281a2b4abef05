"""Taylor coefficients of a function of one variable, enclosed over a ball."""

from __future__ import annotations

import sympy as sp
from flint import arb, arb_series, ctx

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.enclose.expressions import in_order
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.functions import FUNCTIONS, Walk, varies

LONGEST = 9
"""Longer series are possible, but seldom worth their cost."""


class Taylor:
    """Build it and call it at one working precision."""

    def __init__(self, f: sp.Expr) -> None:
        self._f = f
        self._constants = {node: to_ball(node) for node in in_order([f]) if not varies(node)}
        self._leaves: dict[int, dict[sp.Expr, arb_series]] = {}

    def __call__(self, at: arb, length: int) -> list[arb] | None:
        """f⁽ᵏ⁾/k! on the ball for k < length. None unless f is shown to be analytic there."""
        if length not in self._leaves:
            ctx.cap = max(ctx.cap, length)
            self._leaves[length] = {
                node: arb_series([c], prec=length) for node, c in self._constants.items() if c.is_finite()
            }
        try:
            result = _Series(self._leaves[length], arb_series([at, 1], prec=length))(self._f)
        except OutOfReach:
            return None
        coefficients = [result[k] for k in range(length)]
        return coefficients if result.prec >= length and all(c.is_finite() for c in coefficients) else None


class _Series(Walk[arb_series]):
    stops_at_constants = False

    def __init__(self, constants: dict[sp.Expr, arb_series], variable: arb_series) -> None:
        self.known, self._variable = constants.copy(), variable

    def leaf(self, node: sp.Expr) -> arb_series:
        _require(node.is_Symbol)  # every real constant is known already
        return self._variable

    def power(self, base: sp.Expr, exponent: sp.Expr) -> arb_series:
        u = self(base)
        if exponent.is_Integer and exponent.p > 0:
            return _whole_power(u, exponent.p)
        _require(u[0] > 0 or (exponent.is_Integer and u[0] < 0))
        if exponent.is_Integer:
            return _whole_power(u.inv(), -exponent.p)
        return u.sqrt() if exponent is sp.S.Half else (u.log() * self(exponent)).exp()

    def branch(self, switch: sp.Expr, *values: sp.Expr) -> arb_series:
        side = self(switch)[0]
        _require(side < 0 or side > 0)
        return self(values[0 if side < 0 else 2])

    def function(self, node: sp.Expr) -> arb_series:
        _require(node.func in FUNCTIONS)
        u = self(node.args[0])
        _require(node.func is not sp.log or u[0] > 0)
        if node.func is not sp.tanh:
            return getattr(u, node.func.__name__)()
        side = 1 if u[0].mid() > 0 else -1
        denominator = 1 + (-2 * side * u).exp()
        _require(denominator[0] > 0)
        return side * (2 * denominator.inv() - 1)


def _require(is_analytic: bool) -> None:
    if not is_analytic:
        raise OutOfReach


def _whole_power(u: arb_series, exponent: int) -> arb_series:
    if exponent == 1:
        return u
    half = _whole_power(u * u, exponent // 2)
    return half * u if exponent % 2 else half
