"""From a tree to a sympy expression and back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import prod

import sympy as sp
from sympy.logic.boolalg import BooleanFunction

from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import STEPS, log
from rsdp_verify.model.language.definedness import lost_restriction
from rsdp_verify.model.language.form_signs import Ranges
from rsdp_verify.model.language.numerals import decimal_number, ratio
from rsdp_verify.model.language.sizes import check_size, check_tree_size
from rsdp_verify.model.language.steps import HEADS, apply, known_sign
from rsdp_verify.model.language.tree import DERIVED, FUNCTIONS, Tree, named, node, number
from rsdp_verify.model.messages import quoted, shown

Scope = Mapping[str, sp.Basic]
"""What each name stands for. A name that is missing is a real symbol."""

_CONSTANTS = {"pi": sp.pi, "E": sp.E, "True": sp.true, "False": sp.false}
_NAMES = {thing: name for name, thing in (HEADS | _CONSTANTS).items()}
_NAMES |= {exact: _NAMES[step] for step, exact in STEPS.items()} | {log: "log"}
_DOUBLE_PRECISION = 53


def build(tree: Tree, scope: Scope, place: str = "expression", guarded: Ranges | None = None) -> sp.Basic:
    """An expression that equals the tree wherever the tree is defined.

    It may be defined at more points, as x/x becomes 1. Within the ranges of `guarded` that is refused.
    """

    @cache
    def visit(part: Tree) -> sp.Basic:
        if part.head == "number":
            return ratio(part.number.numerator, part.number.denominator)
        if part.name:
            return scope[part.name] if part.name in scope else sp.Symbol(part.name, real=True)
        if part.head == "CRootOf":
            *coefficients, which = map(visit, part.args)
            return sp.CRootOf(sp.Poly(coefficients, sp.Symbol("x")), which)
        if part.head in ("and", "or"):
            return _joined(HEADS[part.head], part.args, visit)
        if part.head != "Piecewise":
            return step(HEADS[part.head], [*map(visit, part.args)]) if part.args else _CONSTANTS[part.head]
        branches = []
        for value, condition in part.cases:  # a branch that is never taken may be undefined
            if visit(condition) is not sp.false:
                branches.append((visit(value), visit(condition)))
            if visit(condition) is sp.true:
                break
        result = apply(sp.Piecewise, branches, place)
        _require_kept(sp.Piecewise, [condition for _, condition in branches], result, place, guarded or {})
        return result

    def step(head: type, arguments: list[sp.Basic]) -> sp.Basic:
        if head is sp.Mul and (term := _linear_term(arguments, place)) is not None:
            return term
        if head is sp.Pow and guarded:
            _require_real_power(arguments[0], arguments[1], place, guarded)
        result = apply(head, arguments, place)
        _require_kept(head, arguments, result, place, guarded or {})
        return result

    check_tree_size(tree, place)
    return visit(tree)


def tree_of(
    expression: sp.Basic, place: str = "expression", name: Callable[[sp.Symbol], str] | None = None
) -> Tree:
    """The tree of a sympy expression as it stands. The float 0.1 means 1/10."""

    @cache
    def visit(part: sp.Basic) -> Tree:
        if part.is_Symbol:
            return named((name or name_of)(part))
        if part.is_Float:
            is_double = part._prec == _DOUBLE_PRECISION and sp.Float(float(part)) == part
            return visit(decimal_number(float(part) if is_double else part, place))
        if part.is_Rational:
            return number(Fraction(part.p, part.q))
        if isinstance(part, sp.CRootOf) and part.is_real:
            return node("CRootOf", *map(int, part.poly.all_coeffs()), part.index)
        if not part.args:
            return _constant(part, place)
        if part.is_Relational and (part.lhs.is_infinite or part.rhs.is_infinite):  # an interval's condition
            return visit(apply(part.func, part.args, place))
        if part.func is sp.Piecewise:
            return node("Piecewise", *(visit(item) for pair in part.args for item in pair.args))
        if part.func in _NAMES or part.func.__name__ in DERIVED:
            return node(_NAMES.get(part.func, part.func.__name__), *map(visit, part.args))
        if isinstance(part, BooleanFunction):
            return visit(part.to_nnf(simplify=False))
        cause = f"the function {quoted(part.func.__name__)} is not supported"
        raise InputError(place, cause, f"Write it with powers, sqrt, {', '.join(FUNCTIONS)}.")

    return visit(expression)


def name_of(symbol: sp.Symbol) -> str:
    return f"{symbol.name}_{symbol.dummy_index}" if symbol.is_Dummy else str(symbol.name)


def scope_of(symbols: Iterable[sp.Symbol]) -> dict[str, sp.Symbol]:
    return {name_of(symbol): symbol for symbol in symbols}


def anywhere(symbols: Iterable[sp.Symbol]) -> Ranges:
    return dict.fromkeys(symbols, (-sp.oo, sp.oo))


def build_everywhere(tree: Tree, scope: Scope, place: str) -> sp.Basic:
    """`build`, for text that is not kept. So a/a, which would become defined everywhere, is refused."""
    symbols = sp.Tuple(*(scope[name] for name in tree.names)).free_symbols
    return build(tree, scope, place, anywhere(symbols))


def substitute(expression: sp.Basic, values: Mapping[sp.Symbol, sp.Expr], place: str) -> sp.Basic:
    """The expression with values put in. Unlike sympy's `subs`, this checks every step."""
    if expression.is_Rational or values.keys().isdisjoint(expression.free_symbols):
        return expression
    names = {symbol: str(k) for k, symbol in enumerate(expression.free_symbols)}
    scope = {name: values.get(symbol, symbol) for symbol, name in names.items()}
    return build(tree_of(expression, place, names.__getitem__), scope, place)


def _linear_term(factors: Sequence[sp.Basic], place: str) -> sp.Expr | None:
    """A product of fractions and at most one symbol. It is most of a large model, and has no precondition."""
    fractions, others = ([f for f in factors if bool(f.is_Rational) is wanted] for wanted in (True, False))
    if len(fractions) > 3 or len(others) > 1 or not all(other.is_Symbol for other in others):
        return None
    coefficient = ratio(prod(f.p for f in fractions), prod(f.q for f in fractions))
    check_size(coefficient, place)
    if not others or coefficient in (sp.S.Zero, sp.S.One):
        return sp.Mul(coefficient, *others)
    return sp.Mul(coefficient, *others, evaluate=False)


def _joined(head: type, parts: Sequence[Tree], visit: Callable[[Tree], sp.Basic]) -> sp.Basic:
    """A part may be undefined if another one settles the answer, as in a > 0 and log(a) > 1 at a = 0."""
    conditions, errors = [], []
    for part in parts:
        try:
            conditions.append(visit(part))
        except InputError as error:
            errors.append(error)
    if errors and (sp.true if head is sp.Or else sp.false) not in conditions:
        raise errors[0]
    return head(*conditions)


def _constant(atom: sp.Basic, place: str) -> Tree:
    if atom in _NAMES:
        return Tree(_NAMES[atom])
    if atom is sp.I or atom is sp.nan or getattr(atom, "is_infinite", False):
        raise InputError(place, f"{atom} is not a finite real number", "Use finite real numbers only.")
    cause = f"{quoted(atom)} is not supported"
    raise InputError(place, cause, "Use symbols, rational numbers and the constants pi and E.")


def _require_real_power(base: sp.Expr, exponent: sp.Expr, place: str, guarded: Ranges) -> None:
    if base.is_number and exponent.has(*guarded) and not exponent.is_integer and known_sign(base, place) <= 0:
        cause = f"({shown(base)})^({shown(exponent)}) is not a real number for every exponent"
        raise InputError(place, cause, "A variable exponent needs a base > 0.")


def _require_kept(
    head: type, arguments: Sequence[sp.Basic], result: sp.Basic, place: str, guarded: Ranges
) -> None:
    if lost := lost_restriction(head, arguments, result, guarded):
        raise InputError(
            place,
            f"this is defined only where {shown(lost.expression)} is {lost.must_be}, "
            f"which simplifying a part of it to {shown(result)} would hide",
            "If the simplified form is what you mean, write that. If the state stays there, give a `domain`.",
        )
