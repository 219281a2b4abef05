"""From text to a tree. Python's parser does the reading; nothing is ever executed or simplified."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rsdp_verify.certificate.checker.ledger import spend
from rsdp_verify.errors import InputError

MAX_CHARACTERS = 100_000
REMEDY = "Use integers, the declared names, + - * / ** and the functions that the manual's certificates have."

CONSTANTS = ("pi", "E")
OF_ONE_ARGUMENT = (
    *("sqrt", "exp", "log", "sin", "cos", "tan", "cot", "atan", "sinh", "cosh", "tanh"),
    *("Abs", "sign", "floor", "ceiling"),
)
_ONLY_READ = ("Eq", "Ne", "ITE", "Implies", "oo")
RESERVED = frozenset(
    {*CONSTANTS, *OF_ONE_ARGUMENT, *_ONLY_READ, "Min", "Max", "Mod", "Piecewise", "CRootOf", "_"}
)
RELATIONS = {
    "Lt": (-1,),
    "LtE": (-1, 0),
    "Gt": (1,),
    "GtE": (0, 1),
    "Eq": (0,),
    "NotEq": (-1, 1),
}
"""The signs of left − right for which each holds."""
_CONDITIONS = (*RELATIONS, "and", "or", "not", "True", "False")
_SYNTAX = (
    *(ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Constant, ast.Compare, ast.Tuple, ast.Load),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub),
    *(ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.BitAnd, ast.BitOr, ast.Invert),
)
_UNREAD_IN_FORMAT_1 = {"sign", "floor", "ceiling", "Mod", "Piecewise"}
_SYNTAX_OF_FORMAT_2 = (ast.BoolOp, ast.And, ast.Or, ast.Not, ast.Eq, ast.NotEq)


@dataclass(frozen=True, eq=False)
class Tree:
    """`head` is an operation or one of the leaves "number", "variable", "pi", "E", "True" and "False".

    "+" and "*" have any number of parts; "-" and "/" have one. A "Piecewise" has value, condition, value, ...
    A "parameter" has its definition. What is "unread" is well formed in format 1, and has no meaning here.
    """

    head: str
    parts: tuple[Tree, ...] = ()
    number: int = 0
    name: str = ""

    @cached_property
    def heads(self) -> frozenset[str]:
        return frozenset([self.head]).union(*(part.heads for part in self.parts))

    @property
    def is_constant(self) -> bool:
        return "variable" not in self.heads


Names = Mapping[str, Tree]


def variables(*names: str) -> dict[str, Tree]:
    return {name: Tree("variable", name=name) for name in names}


class Expression(NamedTuple):
    """`text` is what to show for the tree, and `place` where the certificate has it."""

    tree: Tree
    text: str
    place: str


def parse(text: object, place: str, names: Names, version: int, is_condition: bool = False) -> Expression:
    if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
        raise InputError(place, "this is not the text of an expression, or it is too long", REMEDY)
    spend(10 * len(text))
    source, known = (text, names) if version == 1 else _for_python(text, names)
    if stray := re.search(r"[^ -~]|[#'\"\\]", source):
        raise InputError(place, f"the character {stray[0]!a} cannot be in an expression", REMEDY)
    try:
        body = ast.parse(source, mode="eval").body
        if not all(_is_allowed(node, known, version) for node in ast.walk(body)):
            raise InputError(place, "the expression has an unknown name or sign", REMEDY)
        tree = _tree(body, known, is_condition)
        if "unread" in tree.heads and version > 1:
            raise InputError(place, "a number, a condition or an argument is out of place", REMEDY)
        if version > 1:
            return Expression(tree, text, place)
        return Expression(
            Tree("unread") if tree.heads & _UNREAD_IN_FORMAT_1 else tree, ast.unparse(body), place
        )
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(place, "the expression is not well formed, or too deep", REMEDY) from None


def _for_python(text: str, names: Names) -> tuple[str, Names]:
    """Format 2 has ^ for powers, and its names may be any that a model has, such as lambda or E."""
    used: dict[str, Tree] = {}

    def word(match: re.Match[str]) -> str:
        if match[0] not in names or match[1] is not None:
            return "?" if match[0].startswith("name_") else match[0]
        used[placeholder := f"name_{len(used)}"] = names[match[0]]
        return placeholder

    return re.sub(r"[^ +\-*/^(),<>=!]+(?=(\()?)", word, text).replace("^", "**"), used


def _is_allowed(node: ast.AST, names: Names, version: int) -> bool:
    if isinstance(node, ast.Name):
        return node.id in names or node.id in RESERVED
    if isinstance(node, ast.Constant):
        return isinstance(node.value, int)
    return isinstance(node, _SYNTAX) or (version > 1 and isinstance(node, _SYNTAX_OF_FORMAT_2))


def _tree(node: ast.expr, names: Names, is_condition: bool = False) -> Tree:
    tree = _any_tree(node, names)
    return tree if (tree.head in _CONDITIONS) == is_condition else Tree("unread")


def _any_tree(node: ast.expr, names: Names) -> Tree:
    def over(head: str, *parts: ast.expr, conditions: bool = False) -> Tree:
        return Tree(head, tuple(_tree(part, names, conditions) for part in parts))

    match node:
        case ast.Constant(value=int(value)):
            return Tree(str(value)) if isinstance(value, bool) else Tree("number", number=value)
        case ast.Name(id=name) if name in names or name in CONSTANTS:
            return names.get(name) or Tree(name)
        case ast.UnaryOp(op=ast.USub() | ast.Not() as op, operand=part):
            return over("-", part) if isinstance(op, ast.USub) else over("not", part, conditions=True)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _chained(node, names, ("+", ast.Add), ("-", ast.Sub))
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            return _chained(node, names, ("*", ast.Mult), ("/", ast.Div))
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return over("^", left, right)
        case ast.BoolOp(op=op, values=parts):
            return over("and" if isinstance(op, ast.And) else "or", *parts, conditions=True)
        case ast.Compare(left=left, ops=ops, comparators=rest):
            sides = pairwise(over("", left, *rest).parts)
            return Tree(
                "and", tuple(Tree(type(op).__name__, two) for op, two in zip(ops, sides, strict=True))
            )
        case ast.Call(func=ast.Name(id=name), args=[_, *_] as parts) if (
            name in ("Min", "Max")
            or (name, len(parts)) == ("Mod", 2)
            or (name in OF_ONE_ARGUMENT and not parts[1:])
        ):
            return over(name, *parts)
        case ast.Call(func=ast.Name(id="Piecewise"), args=[_, *_] as cases):
            pairs = [case.elts for case in cases if isinstance(case, ast.Tuple) and len(case.elts) == 2]
            trees = tuple(_tree(part, names, k == 1) for pair in pairs for k, part in enumerate(pair))
            return Tree("Piecewise" if len(pairs) == len(cases) else "unread", trees)
        case ast.Call(func=ast.Name(id="CRootOf"), args=[polynomial, ast.Constant(value=int(index))]):
            equation = _tree(polynomial, variables("_"))
            return Root(
                "unread" if "unread" in equation.heads else "CRootOf", (), index, ast.dump(node), equation
            )
    return Tree("unread")


@dataclass(frozen=True, eq=False)
class Root(Tree):
    """The real root of a polynomial in `_` that has `number` others below it. It is a constant."""

    equation: Tree = Tree("unread")


def _chained(node: ast.expr, names: Names, plain: tuple[str, type], inverse: tuple[str, type]) -> Tree:
    """a − b + c as one sum, or a/b·c as one product."""
    parts = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, (plain[1], inverse[1])):
        part = _tree(node.right, names)
        parts.append(part if isinstance(node.op, plain[1]) else Tree(inverse[0], (part,)))
        node = node.left
    return Tree(plain[0], (_tree(node, names), *reversed(parts)))
