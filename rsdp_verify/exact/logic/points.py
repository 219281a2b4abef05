"""The truth of a condition at one exact point, or over a box of balls. None means undefined or unknown."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.signs import extreme, magnitude, sign

_ACCEPTED = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}

Signs = Callable[[sp.Expr], set[int]]


def _truth(condition: sp.Basic, signs: Signs) -> bool | None:
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.Rel):
        possible, accepted = signs(condition.lhs - condition.rhs), _ACCEPTED[condition.rel_op]
        return True if possible <= accepted else None if possible & accepted else False
    if isinstance(condition, sp.Not):
        inner = _truth(condition.args[0], signs)
        return None if inner is None else not inner
    if isinstance(condition, sp.And | sp.Or):
        decisive, parts = isinstance(condition, sp.Or), []
        for part in condition.args:
            parts.append(_truth(part, signs))
            if parts[-1] is decisive:
                return decisive
        return None if None in parts else not decisive
    return (
        _truth(condition.to_nnf(False), signs)
        if isinstance(condition, sp.ITE | sp.Implies | sp.Equivalent | sp.Xor)
        else None
    )


def value_at(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` at a point, or nan. Each branch is chosen exactly, where sympy would compare floats."""
    if expr.is_Atom or not expr.free_symbols:
        return point.get(expr, expr)
    if isinstance(expr, sp.Piecewise):
        for branch, condition in expr.args:
            if (applies := holds_at(condition, point)) is not False:
                return value_at(branch, point) if applies else sp.nan
        return sp.nan
    arguments = [value_at(argument, point) for argument in expr.args]
    if any(argument.has(sp.nan, sp.zoo, sp.I) for argument in arguments):
        return sp.nan
    if isinstance(expr, sp.Max | sp.Min):
        return extreme(arguments, highest=isinstance(expr, sp.Max))
    if isinstance(expr, sp.Abs):
        return magnitude(arguments[0])
    if isinstance(expr, sp.sign | sp.log) or (expr.is_Pow and not (expr.exp.is_Integer and expr.exp > 0)):
        direction = sign(arguments[0])
        if direction is None or isinstance(expr, sp.sign):
            return sp.nan if direction is None else sp.Integer(direction)
        if direction == 0:
            arguments[0] = sp.S.Zero
        if direction < 0 and not (expr.is_Pow and arguments[1].is_Integer):
            return sp.nan
    return expr.func(*arguments)


def holds_at(condition: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]) -> bool | None:
    def signs(expr: sp.Expr) -> set[int]:
        found = sign(value_at(expr, point))
        return {-1, 0, 1} if found is None else {found}

    return _truth(condition, signs)


def holds_over(condition: sp.Basic, box: Mapping[sp.Symbol, arb]) -> bool | None:
    def signs(expr: sp.Expr) -> set[int]:
        ball = to_ball(expr, box)
        excluded = {-1: ball >= 0, 0: ball > 0 or ball < 0, 1: ball <= 0}
        return {direction for direction, is_excluded in excluded.items() if not is_excluded}

    return _truth(condition, signs)


def definedness(expr: sp.Basic, symbols: set[sp.Symbol]) -> sp.Basic:
    """Where the parts of `expr` that depend on `symbols` alone are real numbers."""
    if not expr.free_symbols & symbols:
        return sp.true
    if isinstance(expr, sp.Piecewise) and expr.free_symbols <= symbols:
        branches, reached = [], sp.true
        for branch, condition in expr.args:
            branches.append(reached & condition & definedness(branch, symbols))
            reached &= ~condition
        return sp.Or(*branches)
    needs = [definedness(argument, symbols) for argument in expr.args]
    if (expr.is_Pow or isinstance(expr, sp.log)) and expr.args[0].free_symbols <= symbols:
        base = expr.args[0]
        if expr.is_Pow and expr.exp.is_Integer:
            needs.append(sp.Ne(base, 0) if expr.exp < 0 else sp.true)
        else:
            needs.append(base >= 0 if expr.is_Pow and expr.exp.is_positive else base > 0)
    if isinstance(expr, sp.tan) and expr.free_symbols <= symbols:
        needs.append(sp.Ne(sp.cos(expr.args[0]), 0))
    if isinstance(expr, sp.asin | sp.acos) and expr.free_symbols <= symbols:
        needs.append(expr.args[0] ** 2 <= 1)
    return sp.And(*needs)
