"""The text of a coefficient or a rate. Python's parser gives its tree; nothing is ever executed."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Sequence
from functools import partial

from mpmath import libmp

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.polynomials import Ratio, degree, real_root
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real, exp, function
from rsdp_verify.errors import InputError

MAX_CHARACTERS, MAX_EXPONENT, MAX_MAGNITUDE_BITS = 100_000, 1000, 200_000
MAX_DEGREE, MAX_TERMS = 40, 400  # beyond these a coefficient's bounds are trusted

CONSTANTS = {"pi": reals.PI, "E": exp(ONE)}
FUNCTIONS: dict[str, Callable[[Real], Real]] = {
    "sqrt": reals.sqrt,
    "exp": exp,
    "log": reals.log,
    "Abs": abs,
    "sin": partial(function, libmp.mpi_sin),
    "cos": partial(function, libmp.mpi_cos),
    "atan": partial(function, libmp.mpi_atan),
    "tan": lambda x: function(libmp.mpi_sin, x) / function(libmp.mpi_cos, x),
    "cot": lambda x: function(libmp.mpi_cos, x) / function(libmp.mpi_sin, x),
    "sinh": lambda x: (exp(x) - exp(-x)) / TWO,
    "cosh": lambda x: (exp(x) + exp(-x)) / TWO,
    "tanh": lambda x: ONE - TWO / (exp(TWO * x) + ONE),
}
EXTREMES = {"Min": reals.smallest, "Max": reals.largest}
_NEVER_EVALUATED = ("sign", "floor", "ceiling", "Mod", "Piecewise", "Eq", "Ne", "ITE", "Implies", "oo")
RESERVED = frozenset({*CONSTANTS, *FUNCTIONS, *EXTREMES, *_NEVER_EVALUATED, "CRootOf", "_"})
_SYNTAX = (
    *(ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Constant, ast.Compare, ast.Tuple, ast.Load),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub),
    *(ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.BitAnd, ast.BitOr, ast.Invert),
)
_REMEDY = "Use integers, the declared names, + - * / ** and the functions that docs/certificates.md lists."


class _NotRational(Exception):
    """The expression is well formed, but beyond the checker."""


class Expression:
    """`ratio` is its value as a rational function of `names`, or None if it is not one."""

    def __init__(self, text: object, place: str, names: Sequence[str]) -> None:
        self._place = place
        if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
            raise InputError(place, "this is not the text of an expression, or it is too long", _REMEDY)
        if stray := re.search(r"[^ -~]|[#'\"\\]", text):
            raise InputError(place, f"the character {stray[0]!a} cannot be in an expression", _REMEDY)
        try:
            tree = ast.parse(text, mode="eval").body
            if not all(_is_allowed(node, names) for node in ast.walk(tree)):
                raise InputError(place, "the expression has an unknown name or sign", _REMEDY)
            self.text = ast.unparse(tree)  # what is shown is what was understood
            self.ratio: Ratio | None = self._value(tree, names)
        except _NotRational:
            self.ratio = None
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(place, "the expression is not well formed, or too deep", _REMEDY) from None

    def constant(self) -> Real:
        """For an expression without variables."""
        if self.ratio is None:
            raise InputError(self._place, "this is not a number that the checker can evaluate", _REMEDY)
        return self.ratio.coefficient()

    def _value(self, node: ast.expr, names: Sequence[str]) -> Ratio:
        match node:
            case ast.Constant(value=int(value)) if not isinstance(value, bool):
                result = Ratio.of(Real(value))
            case ast.Name(id=name) if name in names:
                result = Ratio({(names.index(name),): ONE})
            case ast.Name(id=name) if name in CONSTANTS:
                result = Ratio.of(CONSTANTS[name])
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                result = -self._value(operand, names)
            case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as op, right=right):
                a, b = self._value(left, names), self._value(right, names)
                result = a + b if isinstance(op, ast.Add) else a - b
            case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right):
                a, b = self._value(left, names), self._value(right, names)
                result = a * (b if isinstance(op, ast.Mult) else b.inverse())
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                result = self._power(self._value(left, names), _number(self._value(right, names)))
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in FUNCTIONS:
                result = Ratio.of(FUNCTIONS[name](_number(self._value(argument, names))))
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments) if name in EXTREMES:
                result = Ratio.of(EXTREMES[name]([_number(self._value(a, names)) for a in arguments]))
            case ast.Call(func=ast.Name(id="CRootOf"), args=[polynomial, ast.Constant(value=int(index))]):
                if not (equation := self._value(polynomial, ["_"])).has_degree_at_most(MAX_DEGREE):
                    raise _NotRational
                result = Ratio.of(real_root(equation.top, index))
            case _:
                raise _NotRational
        return self._modest(result)

    def _power(self, base: Ratio, exponent: Real) -> Ratio:
        if not abs(exponent) <= Real(MAX_EXPONENT) or exponent.is_zero:
            raise InputError(self._place, f"an exponent is 0 or beyond ±{MAX_EXPONENT}", _REMEDY)
        if exponent.exact is None or exponent.exact.denominator != 1:
            return Ratio.of(reals.power(_number(base), exponent))
        result = base
        for _ in range(abs(int(exponent.exact)) - 1):
            result = self._modest(result * base)
        return result if exponent > ZERO else result.inverse()

    def _modest(self, ratio: Ratio) -> Ratio:
        for part in (ratio.top, ratio.bottom):
            if degree(part) > MAX_DEGREE or len(part) > MAX_TERMS:
                raise _NotRational
            ends = (end for value in part.values() if value.exact is None for end in value.box)
            if any(abs(exponent) > MAX_MAGNITUDE_BITS for _, _, exponent, _ in ends):
                raise InputError(
                    self._place, "a number in it is absurdly large or small", "Rescale the model."
                )
        return ratio


def _is_allowed(node: ast.AST, names: Sequence[str]) -> bool:
    if isinstance(node, ast.Name):
        return node.id in names or node.id in RESERVED
    return isinstance(node.value, int) if isinstance(node, ast.Constant) else isinstance(node, _SYNTAX)


def _number(ratio: Ratio) -> Real:
    if not ratio.has_degree_at_most(0):
        raise _NotRational
    return ratio.coefficient()
