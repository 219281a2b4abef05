"""An expression as the user wrote it. Nothing here simplifies, and nothing here uses sympy.

The heads of a tree are:

- the leaves "number", "name", "pi", "E", "True" and "False";
- "+", "*" and "^". The difference a − b is a + (−1)·b, and the quotient a/b is a·b^(−1);
- the `FUNCTIONS`. The arguments of "Piecewise" are value, condition, value, condition, ...;
- the `RELATIONS`, which have two arguments, and the `CONNECTIVES`;
- "CRootOf": a polynomial's integer coefficients, highest first, then which real root, counting from 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

FUNCTIONS = (
    "exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh",
    "Abs", "sign", "Min", "Max", "Mod", "floor", "ceiling", "Piecewise",
)  # fmt: skip
RELATIONS = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}
"""The signs of left − right for which each relation holds."""
CONNECTIVES = ("and", "or", "not")


@dataclass(frozen=True, repr=False)
class Tree:
    """`str(tree)` is text in the grammar of model files. `names` are the variables and parameters in it."""

    head: str
    args: tuple[Tree, ...] = ()
    number: Fraction = Fraction(0)
    name: str = ""
    names: frozenset[str] = field(init=False, compare=False)
    size: int = field(init=False, compare=False)
    depth: int = field(init=False, compare=False)
    _hash: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(
            names=frozenset([self.name] if self.name else []).union(*[part.names for part in self.args]),
            size=1 + sum([part.size for part in self.args]),
            depth=max([part.depth + 1 for part in self.args], default=0),
            _hash=hash((self.head, self.args, self.number.as_integer_ratio(), self.name)),
        )

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        return Tree, (self.head, self.args, self.number, self.name)  # another process has other hashes

    def __str__(self) -> str:
        return _text(self)[0]

    def __repr__(self) -> str:
        return f"<Tree {self}>"

    @property
    def is_condition(self) -> bool:
        return self.head in (*RELATIONS, *CONNECTIVES, "True", "False")

    @property
    def cases(self) -> Iterator[tuple[Tree, Tree]]:
        """The pairs (value, condition) of a Piecewise."""
        return zip(self.args[::2], self.args[1::2], strict=True)


@lru_cache(maxsize=4096)
def number(value: Fraction | int) -> Tree:
    return Tree("number", number=Fraction(value))


@lru_cache(maxsize=4096)
def named(name: str) -> Tree:
    return Tree("name", name=name)


@lru_cache(maxsize=4096)
def node(head: str, *arguments: Tree | Fraction | int) -> Tree:
    """`head` applied to the arguments, or its definition if it is one of the `DERIVED` functions."""
    parts = tuple(part if isinstance(part, Tree) else number(part) for part in arguments)
    return DERIVED[head](*parts) if head in DERIVED else Tree(head, parts)


TRUE, FALSE, _HALF = Tree("True"), Tree("False"), Fraction(1, 2)


def _heaviside(u: Tree, at_0: Tree | Fraction = _HALF) -> Tree:
    return node("Piecewise", 0, node("<", u, 0), 1, node(">", u, 0), at_0, TRUE)


DERIVED: dict[str, Callable[..., Tree]] = {
    "-": lambda u: number(-u.number) if u.head == "number" else node("*", -1, u),
    "/": lambda u: node("^", u, -1),
    "sqrt": lambda u: node("^", u, _HALF),
    "cbrt": lambda u: node("*", node("sign", u), node("^", node("Abs", u), Fraction(1, 3))),
    "log10": lambda u: node("*", node("log", u), node("/", node("log", 10))),
    "log2": lambda u: node("*", node("log", u), node("/", node("log", 2))),
    "log1p": lambda u: node("log", node("+", 1, u)),
    "expm1": lambda u: node("+", node("exp", u), -1),
    "sec": lambda u: node("/", node("cos", u)),
    "csc": lambda u: node("/", node("sin", u)),
    "cot": lambda u: node("*", node("cos", u), node("csc", u)),
    "sech": lambda u: node("/", node("cosh", u)),
    "csch": lambda u: node("/", node("sinh", u)),
    "coth": lambda u: node("/", node("tanh", u)),
    "asinh": lambda u: node("log", node("+", u, node("sqrt", node("+", node("^", u, 2), 1)))),
    "sigmoid": lambda u: node("/", node("+", 1, node("exp", node("-", u)))),
    "softplus": lambda u: node("log1p", node("exp", u)),
    "relu": lambda u: node("Max", u, 0),
    "Heaviside": _heaviside,
}

_OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_MINUS_ONE = number(-1)


def _text(tree: Tree) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    head, args = tree.head, tree.args
    if head == "number":
        return str(tree.number), _ATOM if tree.number >= 0 and tree.number.denominator == 1 else _PRODUCT
    if not args:
        return tree.name or head, _ATOM
    if head == "+":
        first, *terms = (_operand(term, _PRODUCT) for term in args)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms), _SUM
    if head == "*" or _is_reciprocal(tree):
        return _product_text(args if head == "*" else (tree,)), _PRODUCT
    if head == "^":
        if args[1] == number(_HALF):
            return f"sqrt({args[0]})", _ATOM
        return f"{_operand(args[0], _ATOM)}^{_operand(args[1], _ATOM)}", _POWER
    if head == "not":
        return f"not {_operand(args[0], _ATOM)}", _NOT
    if head in RELATIONS or head in CONNECTIVES:
        level = {"or": _OR, "and": _AND}.get(head, _RELATION)
        return f" {head} ".join(_operand(part, level + 1) for part in args), level
    if head == "Piecewise":
        return f"Piecewise({', '.join(f'({value}, {condition})' for value, condition in tree.cases)})", _ATOM
    if head == "CRootOf":
        terms = [f"{c}*_^{k}" for k, c in enumerate(reversed(args[:-1])) if c.number]
        return f"CRootOf({' + '.join(terms)}, {args[-1]})", _ATOM
    return f"{head}({', '.join(map(str, args))})", _ATOM


def _operand(tree: Tree, level: int) -> str:
    text, own = _text(tree)
    return text if own >= level else f"({text})"


def _is_reciprocal(tree: Tree) -> bool:
    return tree.head == "^" and tree.args[1] == _MINUS_ONE


def _product_text(factors: tuple[Tree, ...]) -> str:
    first, *rest = factors
    if first == _MINUS_ONE and rest:
        text = _product_text(tuple(rest))
        return f"-({text})" if text[0] == "-" else f"-{text}"
    text = f"1/{_operand(first.args[0], _POWER)}" if _is_reciprocal(first) else _operand(first, _PRODUCT)
    return text + "".join(
        f"/{_operand(f.args[0], _POWER)}" if _is_reciprocal(f) else f"*{_operand(f, _POWER)}" for f in rest
    )
