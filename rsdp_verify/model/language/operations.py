"""The operations that a model may use. Every expression is built here, one checked step at a time.

A step is refused if it is undefined, not real or too large, or if it hides values of the `guarded` symbols at
which it is undefined.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import sympy as sp
from sympy.core.relational import Relational

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.language.definedness import lost_restriction
from rsdp_verify.model.language.sizes import check_size, check_step_size
from rsdp_verify.model.messages import listed, quoted, shown

FUNCTIONS = (
    sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh,
    sp.Abs, sp.sign, sp.Min, sp.Max, sp.Mod, sp.floor, sp.ceiling, sp.Piecewise,
)  # fmt: skip
RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh, sp.coth: sp.tanh}
RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_CONNECTIVES = (sp.And, sp.Or, sp.Not, sp.ITE, sp.Xor, sp.Implies)
_ALLOWED = frozenset({sp.Add, sp.Mul, sp.Pow, *FUNCTIONS, *RELATIONS.values(), *_CONNECTIVES})
_COMPLEX_PARTS = (sp.re, sp.im, sp.arg, sp.conjugate, sp.atan2)
Symbols = Collection[sp.Symbol]


def apply(head: type, arguments: Sequence[sp.Basic], place: str, guarded: Symbols = ()) -> sp.Basic:
    """`head(*arguments)`, checked."""
    if head in RECIPROCALS:
        inverse = apply(RECIPROCALS[head], arguments, place, guarded)
        return apply(sp.Pow, (inverse, sp.S.NegativeOne), place, guarded)
    if head is sp.Heaviside:
        below, above = (_compare(side, arguments[0], sp.S.Zero, place) for side in (sp.Lt, sp.Gt))
        at_zero = arguments[1] if len(arguments) > 1 else sp.S.Half
        return piecewise([(sp.S.Zero, below), (sp.S.One, above), (at_zero, sp.true)], place)
    if head not in _ALLOWED:
        raise InputError(
            place,
            f"the function {quoted(head.__name__)} is not supported",
            f"Write it with powers, sqrt, {', '.join(function.__name__ for function in FUNCTIONS)}.",
        )
    if issubclass(head, Relational):
        return _compare(head, arguments[0], arguments[1], place)
    if head in _CONNECTIVES:
        return head(*arguments)
    if head is not sp.Piecewise:
        _require_finite(arguments, place)
    check_step_size(head, arguments, place)
    _require_defined(head, arguments, place, guarded)
    result = _evaluated(head, arguments, place)
    if head in (sp.floor, sp.ceiling) and result.is_number and not result.is_Integer:
        raise InputError(place, f"cannot evaluate the {head.__name__} of this constant", "Write its value.")
    check_size(result, place)
    _require_finite([result], place)
    if head is not sp.Piecewise and (lost := lost_restriction(head, arguments, result, guarded)):
        raise InputError(
            place,
            f"this is defined only where {shown(lost.expression)} is {lost.must_be}, "
            f"which simplifying a part of it to {shown(result)} would hide",
            "If the simplified form is what you mean, write that.",
        )
    return result


def rebuild(
    expression: sp.Basic, leaf: Callable[[sp.Basic], sp.Basic], place: str, guarded: Symbols = ()
) -> sp.Basic:
    """The expression with `leaf` applied to its atoms, and every step above them checked."""
    if not expression.args or isinstance(expression, sp.CRootOf):
        return leaf(expression)
    if expression.func is sp.Piecewise:
        branches = []
        for value, old_condition in expression.args:  # a branch that is never taken may be undefined
            condition = rebuild(old_condition, leaf, place, guarded)
            if condition is not sp.false:
                branches.append((rebuild(value, leaf, place, guarded), condition))
            if condition is sp.true:
                break
        return piecewise(branches, place)
    ends = (sp.oo, -sp.oo) if expression.is_Relational else ()  # as in an interval's condition
    arguments = [part if part in ends else rebuild(part, leaf, place, guarded) for part in expression.args]
    if expression.is_Mul and any(argument is sp.S.Zero for argument in arguments):
        return sp.S.Zero  # a parameter set to 0 switches its term off
    return apply(expression.func, arguments, place, guarded)


def substitute(
    expression: sp.Basic, values: dict[sp.Symbol, sp.Expr], place: str, guarded: Symbols = ()
) -> sp.Basic:
    if expression.is_Rational or values.keys().isdisjoint(expression.free_symbols):
        return expression
    return rebuild(expression, lambda atom: values.get(atom, atom), place, guarded)


def piecewise(branches: Sequence[tuple[sp.Expr, sp.Basic]], place: str) -> sp.Expr:
    if all(condition is sp.false for _, condition in branches):
        raise InputError(place, "no condition of the Piecewise holds", "End it with (value, True).")
    return apply(sp.Piecewise, branches, place)


def _evaluated(head: type, arguments: Sequence[sp.Basic], place: str) -> sp.Basic:
    try:
        result = head(*arguments)
        # Sympy takes 1/x and sqrt(x) for complex, and answers with their real and imaginary parts.
        return head(*arguments, evaluate=False) if result.has(*_COMPLEX_PARTS) else result
    except (TypeError, ValueError, NotImplementedError, ArithmeticError, RecursionError):
        cause = f"{head.__name__}({listed(arguments, most=3)}) cannot be formed in real numbers"
        raise InputError(place, cause, "Check its arguments.") from None


def _compare(relation: type, left: sp.Expr, right: sp.Expr, place: str) -> sp.Basic:
    """Constants are compared rigorously; sympy would do it in floating point."""
    if left.is_number and right.is_number and not (left.is_infinite or right.is_infinite):
        return relation(_known_sign(left - right, place), 0)
    return _evaluated(relation, (left, right), place)


def _known_sign(constant: sp.Expr, place: str) -> int:
    found = sign(constant)
    if found is None:
        raise InputError(place, f"cannot tell whether {shown(constant)} is zero", "Simplify this constant.")
    return found


def _require_finite(expressions: Sequence[sp.Basic], place: str) -> None:
    for expression in expressions:
        if not expression.is_Rational and expression.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
            kind = "real" if expression.has(sp.I) else "finite"
            raise InputError(place, f"{shown(expression)} is not {kind}", "Use finite real numbers only.")


def _require_defined(head: type, arguments: Sequence[sp.Basic], place: str, guarded: Symbols) -> None:
    first, last = arguments[0], arguments[-1]
    if head is sp.Pow and first.is_number:
        _require_real_power(first, last, place, guarded)
    elif head is sp.log and first.is_number and _known_sign(first, place) <= 0:
        raise InputError(place, f"log({shown(first)}) is not a real number", "Its argument must be > 0.")
    elif head is sp.tan and first.is_number:
        _require_divisor(sp.cos(first), place)
    elif head is sp.Mod and last.is_number:
        _require_divisor(last, place)


def _require_divisor(constant: sp.Expr, place: str) -> None:
    if _known_sign(constant, place) == 0:
        raise InputError(place, "this divides by zero", "Change the expression or the values in it.")


def _require_real_power(base: sp.Expr, exponent: sp.Expr, place: str, guarded: Symbols) -> None:
    if not exponent.is_number:
        if exponent.has(*guarded) and not exponent.is_integer and _known_sign(base, place) <= 0:
            cause = f"({shown(base)})^({shown(exponent)}) is not a real number for every exponent"
            raise InputError(place, cause, "A variable exponent needs a base > 0.")
        return
    if _known_sign(exponent, place) < 0:
        _require_divisor(base, place)
    if not exponent.is_Integer and _known_sign(base, place) < 0:
        raise InputError(
            place,
            f"({shown(base)})^({shown(exponent)}) is not a real number",
            "A root needs a base >= 0; for an odd root of u write sign(u)*Abs(u)^(1/3).",
        )
