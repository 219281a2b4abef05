"""Taylor coefficients of a function of one variable, enclosed over a ball."""

from __future__ import annotations

import sympy as sp
from flint import arb, arb_series, ctx

from rsdp_verify.exact.balls import Balls
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.functions import FUNCTIONS, Walk

LONGEST = 9
"""Longer series are possible, but seldom worth their cost."""


class Taylor:
    """Build it and call it at one working precision."""

    def __init__(self, f: sp.Expr) -> None:
        self._f, self._constants = f, Balls()

    def __call__(self, at: arb, length: int) -> list[arb] | None:
        """f⁽ᵏ⁾/k! on the ball for k < length. None unless f is shown to be analytic there."""
        ctx.cap = max(ctx.cap, length)
        try:
            result = _Series(at, length, self._constants)(self._f)
        except OutOfReach:
            return None
        coefficients = [result[k] for k in range(length)]
        return coefficients if result.prec >= length and all(c.is_finite() for c in coefficients) else None


class _Series(Walk[arb_series]):
    def __init__(self, at: arb, length: int, constants: Balls) -> None:
        self.known, self._at, self._length, self._constants = {}, at, length, constants

    def step(self, node: sp.Expr) -> arb_series:
        found = Walk.step(self, node)
        _require(found[0].is_finite())
        return found

    def leaf(self, node: sp.Expr) -> arb_series:
        return arb_series([self._at, 1] if node.is_Symbol else [self._constants(node)], prec=self._length)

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
