"""Building expressions and putting values into them, with every choice made exactly.

sympy rounds and compares constants in floating point, and some of its rules for `Mod` are false. The
`floor`, `ceiling` and `Mod` here have none of those rules, so they survive `subs`, `xreplace` and pickling.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cmp_to_key

import sympy as sp

from rsdp_verify.exact.balls import accurate_ball, exact_value, precision, rising_precisions, to_ball
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.signs import compare, extreme, magnitude, sign
from rsdp_verify.exact.text.reasons import say

Point = Mapping[sp.Symbol, sp.Expr]
SIGNS_THAT_SATISFY = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}


class OutOfReach(Exception):
    """A method does not apply; the message says why."""


class Undefined(OutOfReach):
    """The expression has no real value at the point."""


def _whole_part(u: sp.Expr) -> sp.Expr | None:
    """⌊u⌋, if that is known to be u itself or one integer."""
    if u.is_Rational:
        return sp.Integer(u.p // u.q)
    if u.free_symbols:
        return u if u.is_integer else None
    for bits in rising_precisions(128):
        with precision(bits):
            ball = to_ball(u)
            whole, near = ball.floor().unique_fmpz(), ball.unique_fmpz()
        if ball.is_finite() and whole is not None:
            return sp.Integer(int(whole))
        if ball.is_finite() and near is not None:
            side = compare(u, sp.Integer(int(near)))
            return None if side is None else sp.Integer(int(near) - (side < 0))
    return u if u in (sp.oo, -sp.oo) else None


class _Step:
    """Keeps sympy from comparing a step that could not be worked out by way of its own rounding."""

    __slots__ = ()
    __lt__, __le__, __gt__, __ge__ = sp.Expr.__lt__, sp.Expr.__le__, sp.Expr.__gt__, sp.Expr.__ge__

    def _eval_evalf(self, bits: int) -> None:
        return None


class floor(_Step, sp.floor):  # type: ignore[misc]
    @classmethod
    def eval(cls, u: sp.Expr) -> sp.Expr | None:
        return _whole_part(u)


class ceiling(_Step, sp.ceiling):  # type: ignore[misc]
    @classmethod
    def eval(cls, u: sp.Expr) -> sp.Expr | None:
        return None if (whole := _whole_part(-u)) is None else -whole


class Mod(_Step, sp.Mod):  # type: ignore[misc]
    """u − m⌊u/m⌋, and nan for m = 0."""

    @classmethod
    def eval(cls, u: sp.Expr, m: sp.Expr) -> sp.Expr | None:
        side = sign(m)
        if side == 0:
            return sp.nan
        whole = None if side is None or u.free_symbols else _whole_part(u / m)
        return None if whole is None else u - m * whole


class log(sp.log):  # type: ignore[misc]
    """The logarithm of a constant near 1. Sympy rounds its own to exactly 0, and so misjudges signs."""

    @classmethod
    def eval(cls, u: sp.Expr) -> sp.Expr | None:
        with precision(128):
            return None if u != 1 and abs(to_ball(u) - 1) < 2.0**-12 else sp.log(u)

    def _eval_evalf(self, bits: int) -> sp.Expr | None:
        ball = accurate_ball(self, bits + 8)
        return sp.Float(exact_value(ball.mid()), precision=bits) if ball > 0 or ball < 0 else None


STEPS = {sp.floor: floor, sp.ceiling: ceiling, sp.Mod: Mod}
_CHOICES = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise, sp.Rel, *STEPS)


def known_sign(value: sp.Expr) -> int:
    found = sign(value)
    if found is None:
        raise OutOfReach(say("the sign of {} could not be decided", value))
    return found


def ascending(values: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The distinct ones among some finite constants, in order. May raise `OutOfReach`."""

    def order(left: sp.Expr, right: sp.Expr) -> int:
        return known_sign(left - right)

    ordered = sorted(values, key=cmp_to_key(order))
    return [value for k, value in enumerate(ordered) if k == 0 or order(ordered[k - 1], value)]


def build(head: type, *arguments: sp.Expr) -> sp.Expr:
    """`head(*arguments)`, with constants tested exactly. May raise `OutOfReach` or `Undefined`."""
    head = STEPS.get(head, head)
    if head in (sp.Max, sp.Min):
        varying = [argument for argument in arguments if argument.free_symbols]
        constants = [argument for argument in arguments if not argument.free_symbols]
        best = [extreme(constants, highest=head is sp.Max)] if constants else []
        return head(*best, *varying, evaluate=not any(isinstance(b, head) for b in best))
    if issubclass(head, sp.Rel) and not (gap := arguments[0] - arguments[1]).free_symbols:
        return head(known_sign(gap), 0)
    if head is Mod and not arguments[1].free_symbols and known_sign(arguments[1]) == 0:
        raise Undefined
    if head not in (sp.Abs, sp.sign, sp.log, sp.tan, sp.Pow) or arguments[0].free_symbols:
        return head(*arguments)
    u = arguments[0]
    if head is sp.Pow:
        return _power(*arguments)
    if head in (sp.Abs, sp.sign):
        return magnitude(u) if head is sp.Abs else sp.Integer(known_sign(u))
    if known_sign(u) <= 0 if head is sp.log else known_sign(sp.cos(u)) == 0:
        raise Undefined
    return log(u) if head is sp.log else head(u)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A negative base needs a whole exponent, and 0⁰ is 1."""
    side = 1 if exponent.is_Integer and exponent >= 0 else known_sign(base)
    if side > 0 or exponent.free_symbols:
        return (base if side else sp.S.Zero) ** exponent
    if side == 0 and known_sign(exponent) >= 0:
        return sp.S.Zero if known_sign(exponent) else sp.S.One
    if side == 0 or known_sign(exponent - (whole := floor(exponent))):
        raise Undefined
    return base**whole


def value_at(node: sp.Expr, point: Point) -> sp.Expr:
    """The exact value; only the branch that is taken must be defined. May raise as `build` does."""
    if node.is_Symbol:
        return point.get(node, node)
    if not node.free_symbols and not node.has(Branch):
        if node.has(sp.nan, sp.zoo, sp.I):
            raise Undefined
        return node
    if isinstance(node, Branch):
        return value_at(node.args[2 + known_sign(value_at(node.args[0], point))], point)
    if not isinstance(node, sp.Piecewise):
        return build(node.func, *(value_at(argument, point) for argument in node.args))
    for k, (value, condition) in enumerate(node.args):
        if condition.free_symbols - point.keys():
            return sp.Piecewise(*(value_at(sp.Tuple(*case), point) for case in node.args[k:]))
        if (holds := holds_at(condition, point)) is None:
            raise OutOfReach(say("it is not known whether {}", condition))
        if holds:
            return value_at(value, point)
    raise Undefined


def substituted(expression: sp.Expr, point: Point) -> sp.Expr:
    """As `value_at`, but quicker, for an expression that is known to be defined at the point."""
    return value_at(expression, point) if expression.has(*_CHOICES) else expression.xreplace(point)


def truth(condition: sp.Basic, signs: Callable[[sp.Expr, sp.Expr], set[int]]) -> bool | None:
    """From the signs that the difference of two sides may have. None means undefined or unknown."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.Rel):
        possible, accepted = signs(*condition.args), SIGNS_THAT_SATISFY[condition.rel_op]
        return True if possible <= accepted else None if possible & accepted else False
    if isinstance(condition, sp.Not):
        inner = truth(condition.args[0], signs)
        return None if inner is None else not inner
    if isinstance(condition, sp.And | sp.Or):
        decisive, parts = isinstance(condition, sp.Or), []
        for part in condition.args:
            parts.append(truth(part, signs))
            if parts[-1] is decisive:
                return decisive
        return None if None in parts else not decisive
    is_compound = isinstance(condition, sp.ITE | sp.Implies | sp.Equivalent | sp.Xor)
    return truth(condition.to_nnf(False), signs) if is_compound else None


def holds_at(condition: sp.Basic, point: Point) -> bool | None:
    """None means undefined or unknown."""

    def signs(left: sp.Expr, right: sp.Expr) -> set[int]:
        try:
            return {known_sign(value_at(left, point) - value_at(right, point))}
        except OutOfReach:
            return {-1, 0, 1}

    return truth(condition, signs)
