"""The operations that a model may use. Every expression is built here, one checked step at a time.

A step is refused if it is undefined, not real, too large, or hides a point where its operands are undefined.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import sympy as sp
from sympy.core.relational import Relational

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.domain import lost_restriction
from rsdp_verify.model.limits import MAX_EXPONENT, MAX_EXPRESSION_NODES, MAX_NESTING, MAX_NUMBER_DIGITS
from rsdp_verify.model.messages import listed, quoted, shown

FUNCTIONS = (
    sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh,
    sp.Abs, sp.sign, sp.Min, sp.Max, sp.Mod, sp.floor, sp.ceiling, sp.Piecewise,
)  # fmt: skip
RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_CONNECTIVES = (sp.And, sp.Or, sp.Not, sp.ITE, sp.Xor, sp.Implies)
_BRANCH = sp.functions.elementary.piecewise.ExprCondPair
_ALLOWED = frozenset({sp.Add, sp.Mul, sp.Pow, _BRANCH, *FUNCTIONS, *RELATIONS.values(), *_CONNECTIVES})
_MAX_BITS = math.ceil(MAX_NUMBER_DIGITS * math.log2(10))
_MAX_ROOT_BITS = 200_000
_MAX_DEPTH = 3 * MAX_NESTING
_NOT_FINITE_REALS = (sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo)


def apply(head: type, arguments: Sequence[sp.Basic], place: str) -> sp.Basic:
    """`head(*arguments)`, checked."""
    if head not in _ALLOWED:
        raise InputError(
            place,
            f"the function {quoted(head.__name__)} is not supported",
            f"Write it with powers, sqrt, {listed((f.__name__ for f in FUNCTIONS), most=len(FUNCTIONS))}.",
        )
    if issubclass(head, Relational):
        return _compare(head, arguments[0], arguments[1], place)
    _check_arguments(head, arguments, place)
    try:
        result = head(*arguments)
    except (TypeError, ValueError, NotImplementedError, ArithmeticError):
        cause = f"{head.__name__}({listed(arguments, most=3)}) is not defined in real numbers"
        raise InputError(place, cause, "Check its arguments.") from None
    if head is _BRANCH or head in _CONNECTIVES:
        return result
    check_result(result, place)
    if head is not sp.Piecewise and (lost := lost_restriction(head, arguments, result)):
        raise InputError(
            place,
            f"this is defined only where {shown(lost.expression)} is {lost.must_be}, "
            f"which simplifying a part of it to {shown(result)} would hide",
            "If the simplified form is what you mean, write that.",
        )
    return result


def rebuild(expression: sp.Basic, leaf: Callable[[sp.Basic], sp.Basic], place: str) -> sp.Basic:
    """The expression with `leaf` applied to its atoms, and every step above them checked."""
    if not expression.args:
        return leaf(expression)
    if expression.func is sp.Piecewise:
        return _rebuild_branches(expression, leaf, place)
    arguments = [rebuild(argument, leaf, place) for argument in expression.args]
    if expression.is_Mul and any(argument is sp.S.Zero for argument in arguments):
        return sp.S.Zero  # a parameter set to 0 switches its term off
    return apply(expression.func, arguments, place)


def substitute(expression: sp.Basic, values: dict[sp.Symbol, sp.Expr], place: str) -> sp.Basic:
    if expression.is_Rational or values.keys().isdisjoint(expression.free_symbols):
        return expression
    return rebuild(expression, lambda atom: values.get(atom, atom), place)


def piecewise(branches: Sequence[tuple[sp.Expr, sp.Basic]], place: str) -> sp.Expr:
    if not branches:
        raise InputError(place, "no condition of the Piecewise holds", "End it with (value, True).")
    return apply(sp.Piecewise, branches, place)


def check_result(expression: sp.Basic, place: str) -> None:
    """Refuses an expression that is over a limit or holds anything but finite real numbers."""
    pending, nodes = [(expression, 0)], 0
    while pending:
        part, depth = pending.pop()
        nodes += 1
        if nodes > MAX_EXPRESSION_NODES or depth > _MAX_DEPTH:
            cause = f"the expression is over the limit of {MAX_EXPRESSION_NODES:,} parts or of its nesting"
            raise InputError(place, cause, "Simplify it.")
        if part.is_Rational:
            if _bits(part) > _MAX_BITS:
                raise too_many_digits(place)
        elif part.is_Atom and part in _NOT_FINITE_REALS:
            cause = "the value is not real" if part is sp.I else "the value is not a finite number"
            raise InputError(place, cause, "Use finite real numbers only.")
        elif part.is_Pow and part.exp.is_Rational and abs(part.exp.p) > MAX_EXPONENT * part.exp.q:
            raise _exponent_too_large(place)
        pending.extend((argument, depth + 1) for argument in part.args)


def too_many_digits(place: str) -> InputError:
    cause = f"a number is over the limit of {MAX_NUMBER_DIGITS:,} digits"
    return InputError(place, cause, "Rescale the model, or use a shorter number.")


def _rebuild_branches(expression: sp.Piecewise, leaf: Callable[[sp.Basic], sp.Basic], place: str) -> sp.Expr:
    """A branch that is never taken may be undefined, so it is not built."""
    branches = []
    for value, old_condition in expression.args:
        condition = rebuild(old_condition, leaf, place)
        if condition is not sp.false:
            branches.append((rebuild(value, leaf, place), condition))
        if condition is sp.true:
            break
    return piecewise(branches, place)


def _compare(relation: type, left: sp.Expr, right: sp.Expr, place: str) -> sp.Basic:
    """Constants are compared rigorously; sympy would do it in floating point."""
    if left.is_number and right.is_number and left.is_finite and right.is_finite:
        return relation(_known_sign(left - right, place), 0)
    try:
        return relation(left, right)
    except TypeError:
        cause = f"{shown(left)} and {shown(right)} cannot be compared"
        raise InputError(place, cause, "Compare real values only.") from None


def _known_sign(constant: sp.Expr, place: str) -> int:
    found = sign(constant)
    if found is None:
        raise InputError(place, f"cannot tell whether {shown(constant)} is zero", "Simplify this constant.")
    return found


def _check_arguments(head: type, arguments: Sequence[sp.Basic], place: str) -> None:
    if head is sp.Pow:
        _check_power(arguments[0], arguments[1], place)
    elif head in (sp.exp, sp.sinh, sp.cosh):
        _check_exponential(arguments[0], place)
    elif head is sp.Mul:
        if sum(_bits(factor) for factor in arguments if factor.is_Rational) > 10 * _MAX_BITS:
            raise too_many_digits(place)
    elif head is sp.log and arguments[0].is_number and _known_sign(arguments[0], place) <= 0:
        raise InputError(
            place, f"log({shown(arguments[0])}) is not a real number", "Its argument must be > 0."
        )
    elif head is sp.tan and arguments[0].is_number:
        _check_divisor(sp.cos(arguments[0]), place)
    elif head is sp.Mod and arguments[1].is_number:
        _check_divisor(arguments[1], place)


def _check_divisor(constant: sp.Expr, place: str) -> None:
    if _known_sign(constant, place) == 0:
        raise InputError(place, "this divides by zero", "Change the expression or the values in it.")


def _check_power(base: sp.Expr, exponent: sp.Expr, place: str) -> None:
    constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
    size = abs(constant) if constant.is_Rational else abs(constant.evalf(5))
    if size > MAX_EXPONENT:
        raise _exponent_too_large(place)
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(base)]
    bits = sum(_bits(root) * abs(power) for root, power in factors if root.is_Rational and power.is_Rational)
    if bits * size > 2 * _MAX_BITS or (
        constant.is_Rational and bits > 1 and bits * constant.q > _MAX_ROOT_BITS
    ):
        raise too_many_digits(place)
    if base.is_number and exponent.is_number:
        base_sign = _known_sign(base, place) if not exponent.is_Integer or exponent < 0 else 1
        if base_sign == 0 and _known_sign(exponent, place) < 0:
            _check_divisor(base, place)
        if base_sign < 0 and not exponent.is_Integer:
            raise InputError(
                place,
                f"({shown(base)})^({shown(exponent)}) is not a real number",
                "A root needs a base >= 0; for an odd root of u write sign(u)*Abs(u)^(1/3).",
            )
        if base_sign and not base.is_Rational and size > 1 and abs(base.evalf(5)) ** size > 2**_MAX_BITS:
            raise too_many_digits(place)


def _check_exponential(argument: sp.Expr, place: str) -> None:
    for term in sp.Add.make_args(argument):
        if term.is_number and abs(term.evalf(5)) > _MAX_BITS * math.log(2):
            raise too_many_digits(place)
        for logarithm in term.atoms(sp.log):  # sympy turns exp(c*log(u)) into u**c
            _check_power(sp.Abs(logarithm.args[0].as_coeff_Mul()[0]), term.as_coeff_Mul()[0], place)


def _exponent_too_large(place: str) -> InputError:
    return InputError(place, f"an exponent is over the limit of {MAX_EXPONENT:,}", "Use a smaller one.")


def _bits(number: sp.Rational) -> int:
    return int(max(number.p.bit_length(), number.q.bit_length()))
