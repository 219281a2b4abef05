"""One step of building a sympy expression, with its precondition checked.

A step is refused if it is undefined, not real or too large. Sympy may use the laws of sums, products and
powers, which hold wherever the step is defined. It never rounds, never compares, and acts on no sign that is
not proved here.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import STEPS, log
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.language import tree
from rsdp_verify.model.language.definedness import restrictions
from rsdp_verify.model.language.form_signs import ANY, Signs, believed_signs, possible_signs
from rsdp_verify.model.language.sizes import check_size, check_step_size
from rsdp_verify.model.messages import listed, shown

FUNCTIONS = tuple(getattr(sp, name) for name in tree.FUNCTIONS)
RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
HEADS = {"+": sp.Add, "*": sp.Mul, "^": sp.Pow, "and": sp.And, "or": sp.Or, "not": sp.Not} | RELATIONS
HEADS |= dict(zip(tree.FUNCTIONS, FUNCTIONS, strict=True))


def apply(head: type, arguments: Sequence[sp.Basic], place: str) -> sp.Basic:
    """`head(*arguments)`, checked. The arguments of a Piecewise are pairs."""
    if head in (sp.And, sp.Or, sp.Not):
        return head(*arguments)
    if head in RELATIONS.values():
        return _compare(head, arguments[0], arguments[1], place)
    if head is not sp.Piecewise:
        _require_finite(arguments, place)
    elif all(condition is sp.false for _, condition in arguments):
        raise InputError(place, "no condition of the Piecewise holds", "End it with (value, True).")
    check_step_size(head, arguments, place)
    _require_defined(head, arguments, place)
    try:
        result = _formed(head, arguments, place)
    except InputError:
        raise
    except (TypeError, ValueError, NotImplementedError, ArithmeticError, RecursionError):
        cause = f"{head.__name__}({listed(arguments, most=3)}) cannot be formed in real numbers"
        raise InputError(place, cause, "Check its arguments.") from None
    check_size(result, place)
    _require_finite([result], place)
    return result


def known_sign(constant: sp.Expr, place: str) -> int:
    found = sign(constant)
    if found is None:
        raise InputError(place, f"cannot tell whether {shown(constant)} is zero", "Simplify this constant.")
    return found


def _formed(head: type, arguments: Sequence[sp.Basic], place: str) -> sp.Expr:
    u = arguments[0]
    if head in (sp.Add, sp.Mul, sp.Piecewise):
        result = head(*arguments)
        return sp.S.Zero if result.is_Add and result.is_number and sign(result) == 0 else result
    if head in STEPS:
        return _stepped(head, arguments, place)
    if head in (sp.Min, sp.Max):
        return _extremum(head, arguments)
    if head in (sp.Abs, sp.sign) and u.is_number:
        return known_sign(u, place) * (u if head is sp.Abs else sp.S.One)
    if head is sp.log and u.is_number and isinstance(small := log(u), log):
        return small
    acts_on_signs = head in (sp.Abs, sp.sign, sp.log) or (head is sp.Pow and not arguments[1].is_Integer)
    if not acts_on_signs or _signs_are_proved(u):
        result = head(*arguments)
        if head is sp.tan:
            result = result.replace(sp.cot, lambda angle: sp.cos(angle) / sp.sin(angle))
        # Sympy takes 1/x and √x for complex, and may answer with their real and imaginary parts.
        if all(isinstance(part, FUNCTIONS) for part in result.atoms(sp.Function)):
            return result
    return head(*arguments, evaluate=False)


def _signs_are_proved(u: sp.Expr) -> bool:
    """Whether sympy believes only what is proved about the signs of u, its factors and their bases."""
    parts = u.args if u.is_Mul else u.args[:1] if u.is_Pow or u.func is sp.Abs else ()
    believed = believed_signs(u)
    return (believed == ANY or possible_signs(u) <= believed) and all(map(_signs_are_proved, parts))


def _stepped(head: type, arguments: Sequence[sp.Expr], place: str) -> sp.Expr:
    result: sp.Expr = STEPS[head](*arguments)
    if result.is_number and isinstance(result, head):
        raise InputError(place, f"cannot evaluate {shown(result)}", "Write its value.")
    return result


def _extremum(head: type, arguments: Sequence[sp.Expr]) -> sp.Expr:
    outwards = 1 if head is sp.Max else -1
    leaders: list[sp.Expr] = []
    for u in (part for given in arguments for part in (given.args if given.func is head else [given])):
        leads = [_signs_of_gap(outwards * u, outwards * leader) for leader in leaders]
        if u not in leaders and all(1 in lead for lead in leads):
            leaders = [*(leader for leader, lead in zip(leaders, leads, strict=True) if -1 in lead), u]
    return leaders[0] if len(leaders) == 1 else head(*leaders, evaluate=False)


def _compare(relation: type, left: sp.Expr, right: sp.Expr, place: str) -> sp.Basic:
    if left.is_infinite or right.is_infinite:
        return relation(*(side if side.is_infinite else 0 for side in (left, right)))
    are_constant = left.is_number and right.is_number
    signs = {known_sign(left - right, place)} if are_constant else _signs_of_gap(left, right)
    answers = {relation(side, 0) for side in signs}
    return answers.pop() if len(answers) == 1 else relation(left, right, evaluate=False)


def _signs_of_gap(left: sp.Expr, right: sp.Expr) -> Signs:
    """Nothing is said of a side that may be undefined, so that it stays in sight."""
    return ANY if restrictions(sp.Tuple(left, right)) else possible_signs(left - right)


def _require_finite(expressions: Sequence[sp.Basic], place: str) -> None:
    for expression in expressions:
        if not expression.is_Rational and expression.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
            kind = "real" if expression.has(sp.I) else "finite"
            raise InputError(place, f"{shown(expression)} is not {kind}", "Use finite real numbers only.")


def _require_defined(head: type, arguments: Sequence[sp.Basic], place: str) -> None:
    first, last = arguments[0], arguments[-1]
    if head is sp.Pow and first.is_number and last.is_number:
        if known_sign(last, place) < 0:
            _require_divisor(first, place)
        if not last.is_Integer and known_sign(first, place) < 0:
            raise InputError(
                place,
                f"({shown(first)})^({shown(last)}) is not a real number",
                "A root needs a base >= 0; for an odd root of u write sign(u)*Abs(u)^(1/3).",
            )
    elif head is sp.log and first.is_number and known_sign(first, place) <= 0:
        raise InputError(place, f"log({shown(first)}) is not a real number", "Its argument must be > 0.")
    elif head is sp.tan and first.is_number:
        _require_divisor(sp.cos(first), place)
    elif head is sp.Mod and last.is_number:
        _require_divisor(last, place)


def _require_divisor(constant: sp.Expr, place: str) -> None:
    if known_sign(constant, place) == 0:
        raise InputError(place, "this divides by zero", "Change the expression or the values in it.")
