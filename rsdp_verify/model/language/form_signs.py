"""The signs that an expression can take, as far as its form shows. Sympy's beliefs are held against this."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from operator import mul

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.signs import sign

Signs = frozenset[int]
Ends = tuple[sp.Expr, sp.Expr]
Ranges = Mapping[sp.Symbol, Ends]
"""An open interval for each of some symbols."""

ANY, _POSITIVE = frozenset({-1, 0, 1}), frozenset({1})
_ABOVE_0, _FROM_0 = sp.Dummy(positive=True), sp.Dummy(nonnegative=True)


def possible_signs(u: sp.Expr, ranges: Ranges | None = None) -> Signs:
    """Holds the sign of u at every point of the ranges at which u is defined."""
    if u.is_number:
        return ANY if (found := sign(u)) is None else frozenset({found})
    if u.is_Add and (waves := u.atoms(sp.sin, sp.cos, sp.tanh)):
        values = to_ball(u, dict.fromkeys(waves, arb(0, 1)))
        if values > 0 or values < 0:
            return frozenset({1 if values > 0 else -1})
    signs = _by_parts(u, ranges or {})
    if len(signs) > 1 and (u.is_Add or u.is_Symbol) and u.is_polynomial():
        for x in u.free_symbols - {_ABOVE_0, _FROM_0}:
            lower, upper = (ranges or {}).get(x, (-sp.oo, sp.oo))
            from_ends = (
                [1 + _FROM_0] if x.is_integer and x.is_positive else [lower + _ABOVE_0, upper - _ABOVE_0]
            )
            for value in (value for value in from_ends if not value.has(sp.oo, -sp.oo)):
                shifted = u.xreplace({x: value})
                signs &= _by_parts(sp.expand(shifted) if len(u.free_symbols) == 1 else shifted, {})
    return signs


def believed_signs(u: sp.Expr) -> Signs:
    """What sympy assumes of u. For a symbol this is what was declared."""
    denials = ((-1, u.is_negative), (0, u.is_zero), (1, u.is_positive))
    return frozenset(side for side, fact in denials if fact is not False) if u.is_extended_real else ANY


def _by_parts(u: sp.Expr, ranges: Ranges) -> Signs:
    if u.is_Symbol:
        return believed_signs(u)
    if u.is_number:
        return possible_signs(u)
    if u.func in (sp.exp, sp.cosh):
        return _POSITIVE
    if u.func is sp.log:
        return possible_signs(u.args[0] - 1, ranges)
    parts = (possible_signs(part, ranges) for part in u.args)
    if u.is_Add:
        return reduce(lambda a, b: ANY if {-1, 1} <= a | b else _combined(_sign_of_sum, [a, b]), parts)
    if u.is_Mul or u.func in (sp.Min, sp.Max):
        return _combined(mul if u.is_Mul else min if u.func is sp.Min else max, parts)
    if u.func in (sp.sign, sp.tanh, sp.atan, sp.sinh):
        return next(parts)
    if u.func is sp.Abs or (u.is_Pow and u.exp.is_Integer and u.exp % 2 == 0):
        return frozenset(map(abs, next(parts)))
    if u.is_Pow:
        base = next(parts)
        if u.exp.is_Integer or base == _POSITIVE:
            return base
        return ANY - {-1} if u.exp.is_Rational or -1 not in base else ANY
    return ANY


def _sign_of_sum(a: int, b: int) -> int:
    """For signs that are not opposite."""
    return a or b


def _combined(operation: Callable[[int, int], int], parts: Iterable[Signs]) -> Signs:
    return reduce(lambda left, right: frozenset(operation(a, b) for a in left for b in right), parts)
