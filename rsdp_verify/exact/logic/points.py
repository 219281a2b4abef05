"""Where an expression is defined, and the truth of a condition over a box of balls."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.evaluation import floor, truth
from rsdp_verify.exact.signs import sign


def holds_over(condition: sp.Basic, box: Mapping[sp.Symbol, arb]) -> bool | None:
    """None means undefined or unknown."""

    def signs(left: sp.Expr, right: sp.Expr) -> set[int]:
        # What cancels in the difference must still be defined.
        is_defined = to_ball(left, box).is_finite() and to_ball(right, box).is_finite()
        ball = to_ball(left - right, box) if is_defined else arb.nan()
        excluded = {-1: ball >= 0, 0: ball > 0 or ball < 0, 1: ball <= 0}
        return {direction for direction, is_excluded in excluded.items() if not is_excluded}

    return truth(condition, signs)


def definedness(expr: sp.Basic, symbols: set[sp.Symbol]) -> sp.Basic:
    """Where the parts of `expr` that depend on `symbols` alone are real numbers."""
    if not expr.free_symbols & symbols:
        return sp.true
    if isinstance(expr, sp.Piecewise) and expr.free_symbols <= symbols:
        branches, reached = [], sp.true
        for branch, condition in expr.args:
            # sympy takes 1/a ≠ 0 for true, so a single comparison says itself where it is defined.
            reached &= definedness(condition, symbols) if condition.is_Relational else sp.true
            branches.append(reached & condition & definedness(branch, symbols))
            reached &= ~condition
        return sp.Or(*branches)
    needs = [definedness(argument, symbols) for argument in expr.args]
    tested = expr.args[isinstance(expr, sp.Mod)] if expr.args else expr
    if tested.free_symbols <= symbols:
        if expr.is_Pow:
            needs.append(_power_is_real(expr.base, expr.exp, symbols))
        elif isinstance(expr, sp.log):
            needs.append(_is(tested, sp.Gt))
        elif isinstance(expr, sp.Mod | sp.tan):
            needs.append(_is(sp.cos(tested) if isinstance(expr, sp.tan) else tested, sp.Ne))
        elif isinstance(expr, sp.asin | sp.acos):
            needs.append(_is(1 - tested**2, sp.Ge))
    return sp.And(*needs)


def _is(value: sp.Expr, relation: type) -> sp.Basic:
    """How `value` compares with 0; sympy would compare a constant in floats."""
    if value.free_symbols:
        return relation(value, 0)
    return relation(value, 0, evaluate=False) if (side := sign(value)) is None else relation(side, 0)


def _power_is_real(base: sp.Expr, exponent: sp.Expr, symbols: set[sp.Symbol]) -> sp.Basic:
    """0 needs an exponent ≥ 0, and a negative base a whole one, whatever its other symbols are."""
    if not exponent.free_symbols:
        allows_zero, is_whole = _is(exponent, sp.Ge), sp.sympify(exponent.is_Integer)
    elif exponent.free_symbols <= symbols:
        allows_zero, is_whole = exponent >= 0, sp.Eq(floor(exponent), exponent)
    else:
        allows_zero, is_whole = (
            sp.sympify(bool(exponent.is_nonnegative)),
            sp.sympify(bool(exponent.is_integer)),
        )
    if is_whole is sp.true:
        return allows_zero | _is(base, sp.Ne)
    if allows_zero is sp.true:
        return is_whole | _is(base, sp.Ge)
    return _is(base, sp.Gt) | (_is(base, sp.Eq) & allows_zero) | (_is(base, sp.Lt) & is_whole)
