"""Python values as exact sympy expressions. The float 0.1 means 1/10."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.numerals import plain_number, ratio
from rsdp_verify.model.language.operations import Symbols, rebuild
from rsdp_verify.model.language.parser import parse_condition, parse_expression
from rsdp_verify.model.language.sizes import check_size
from rsdp_verify.model.messages import quoted, shown

_DOUBLE_PRECISION = 53
_EXACT_ATOMS = (sp.pi, sp.E, sp.true, sp.false)


def exact_number(value: object, place: str) -> sp.Expr:
    """A real constant, from an int, float, Fraction, Decimal, numpy or sympy number, or text."""
    number = exact_expression(value, {}, place)
    if number.free_symbols:
        raise InputError(place, f"{shown(number)} is not a number", "Give a number, such as 0.5 or '3/2'.")
    return number


def exact_expression(value: object, names: Mapping[str, sp.Expr], place: str, state: Symbols = ()) -> sp.Expr:
    """An expression without floats. Text may use `names`; a sympy symbol becomes the one of its name."""
    if type(value) is int and value.bit_length() < 64:
        return sp.Integer(value)
    if isinstance(value, str):
        number = plain_number(value, place)
        return parse_expression(value, names, place, guarded=state) if number is None else number
    if isinstance(value, float | Decimal):
        return _decimal(value, place)
    if isinstance(value, sp.Poly):
        value = value.as_expr()
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return _exact_form(value, names, place, state)
    if isinstance(value, numbers.Complex) and not isinstance(value, bool):
        return _other_number(value, place)
    if getattr(value, "shape", None) == () and hasattr(value, "__len__") and hasattr(value, "flat"):
        return exact_expression(value.flat[0], names, place, state)  # a numpy array without axes
    remedy = "Give a number, a sympy expression or text such as '-x/2'."
    if callable(value):
        raise InputError(place, "a Python function cannot be analysed", remedy)
    if as_list(value) is not None:
        raise InputError(place, f"{quoted(value)} is a list where one value is needed", remedy)
    raise InputError(place, f"{quoted(value)} is not a number or an expression", remedy)


def exact_condition(value: object, names: Mapping[str, sp.Expr], place: str) -> Boolean:
    if isinstance(value, str):
        return parse_condition(value, names, place, guarded=())
    if isinstance(value, bool):
        return sp.true if value else sp.false
    if isinstance(value, Boolean) and not isinstance(value, sp.Expr):
        return _exact_form(value, names, place)
    raise InputError(place, f"{quoted(value)} is not a condition", "Write a comparison, such as 'a > 0'.")


def as_list(value: object) -> list[object] | None:
    """The items of a list, a tuple or an array, the rows of a matrix; None for a single value."""
    if isinstance(value, list | tuple | range | sp.Tuple):
        return list(value)
    if isinstance(value, sp.MatrixExpr):
        value = value.as_explicit()
    if isinstance(value, sp.MatrixBase | sp.NDimArray):
        return list(value.tolist())
    for densify in ("toarray", "to_numpy"):  # scipy's sparse matrices, pandas' tables
        if hasattr(value, densify):
            value = getattr(value, densify)()
    if getattr(value, "ndim", 0) and hasattr(value, "tolist") and hasattr(value, "astype"):
        # A float32 0.1 is 1/10 only in its own shortest digits, which `tolist` would lose.
        narrow = str(getattr(value, "dtype", "")) in ("float16", "float32")
        return list((value.astype(str) if narrow else value).tolist())
    return None


def _decimal(value: object, place: str) -> sp.Rational:
    number = plain_number(str(value), place)
    if number is None:
        raise InputError(place, f"{shown(value)} is not a finite number", "Use finite real numbers only.")
    return number


def _other_number(value: numbers.Complex, place: str) -> sp.Rational:
    if isinstance(value, numbers.Rational):
        return _exact_form(ratio(int(value.numerator), int(value.denominator)), {}, place)
    if isinstance(value, numbers.Real):
        return _decimal(value, place)
    raise InputError(place, f"{shown(value)} is not real", "Use real numbers only.")


def _exact_form(
    expression: sp.Basic, names: Mapping[str, sp.Expr], place: str, state: Symbols = ()
) -> sp.Basic:
    check_size(expression, place)
    return expression if expression.is_Rational else rebuild(expression, _leaf(names, place), place, state)


def _leaf(names: Mapping[str, sp.Expr], place: str) -> Callable[[sp.Basic], sp.Basic]:
    def exact_atom(atom: sp.Basic) -> sp.Basic:
        if atom.is_Symbol:
            return names.get(atom.name, sp.Symbol(atom.name, real=True))
        if atom.is_Float:
            is_double = atom._prec == _DOUBLE_PRECISION and sp.Float(float(atom)) == atom
            return _decimal(float(atom) if is_double else atom, place)
        if atom.is_Rational or atom in _EXACT_ATOMS or (isinstance(atom, sp.CRootOf) and atom.is_real):
            return atom
        if atom is sp.I or atom is sp.nan or getattr(atom, "is_infinite", False):
            raise InputError(place, f"{atom} is not a finite real number", "Use finite real numbers only.")
        cause = f"{quoted(atom)} is not supported"
        raise InputError(place, cause, "Use symbols, rational numbers and the constants pi and E.")

    return exact_atom
