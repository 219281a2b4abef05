"""Python values as trees and as exact sympy expressions. The float 0.1 means 1/10."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping
from decimal import Decimal
from fractions import Fraction

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.building import build, tree_of
from rsdp_verify.model.language.numerals import decimal_number, plain_number
from rsdp_verify.model.language.parser import read_condition, read_expression
from rsdp_verify.model.language.sizes import check_size
from rsdp_verify.model.language.tree import FALSE, TRUE, Tree, number
from rsdp_verify.model.messages import quoted, shown


def exact_number(value: object, place: str) -> sp.Expr:
    """A real constant, from an int, float, Fraction, Decimal, numpy or sympy number, or text."""
    constant = exact_expression(value, {}, place)
    if constant.free_symbols:
        raise InputError(place, f"{shown(constant)} is not a number", "Give a number, such as 0.5 or '3/2'.")
    return constant


def exact_expression(value: object, names: Mapping[str, sp.Expr], place: str) -> sp.Expr:
    """An expression without floats. Text may use `names`; a sympy symbol becomes the one of its name."""
    return build(expression_tree(value, names, place), names, place)


def plain_rational(value: object, place: str) -> sp.Rational | None:
    """The value of a plain number, found fast; None for anything else."""
    if type(value) is int and value.bit_length() < 64:
        return sp.Integer(value)
    if isinstance(value, str):
        return plain_number(value, place)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        check_size(rational := sp.Rational(int(value.numerator), int(value.denominator)), place)
        return rational
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool | sp.Basic):
        return decimal_number(value, place)
    return None


def expression_tree(value: object, names: Collection[str], place: str) -> Tree:
    if isinstance(value, Tree):
        return value
    if (rational := plain_rational(value, place)) is not None:
        return number(Fraction(rational.p, rational.q))
    if isinstance(value, str):
        return read_expression(value, names, place)
    if isinstance(value, sp.Poly):
        value = value.as_expr()
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return _given_in_sympy(value, place)
    if isinstance(value, numbers.Complex) and not isinstance(value, bool):
        raise InputError(place, f"{shown(value)} is not real", "Use real numbers only.")
    if getattr(value, "shape", None) == () and hasattr(value, "__len__") and hasattr(value, "flat"):
        return expression_tree(value.flat[0], names, place)  # a numpy array without axes
    remedy = "Give a number, a sympy expression or text such as '-x/2'."
    if callable(value):
        raise InputError(place, "a Python function cannot be analysed", remedy)
    if as_list(value) is not None:
        raise InputError(place, f"{quoted(value)} is a list where one value is needed", remedy)
    raise InputError(place, f"{quoted(value)} is not a number or an expression", remedy)


def condition_tree(value: object, names: Collection[str], place: str) -> Tree:
    if isinstance(value, Tree):
        return value
    if isinstance(value, str):
        return read_condition(value, names, place)
    if isinstance(value, bool):
        return TRUE if value else FALSE
    if isinstance(value, Boolean) and not isinstance(value, sp.Expr):
        return _given_in_sympy(value, place)
    raise InputError(place, f"{quoted(value)} is not a condition", "Write a comparison, such as 'a > 0'.")


def _given_in_sympy(expression: sp.Basic, place: str) -> Tree:
    check_size(expression, place)
    return tree_of(expression, place, lambda symbol: str(symbol.name))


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
