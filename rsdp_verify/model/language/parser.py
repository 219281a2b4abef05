"""Text to a tree, through an allow-list. The text is never executed.

A language on top of this one subclasses `Reader` and overrides `name`, `call` or `index`; each gets the
syntax node, so it can read a bare name, a list or the digits of a number itself.
"""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from typing import cast

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.advice import index_advice, name_advice, same_word
from rsdp_verify.model.language.names import find_name
from rsdp_verify.model.language.numerals import plain_number
from rsdp_verify.model.language.syntax import FOR_CASES, Node, parse_syntax
from rsdp_verify.model.language.tree import DERIVED, FUNCTIONS, RELATIONS, TRUE, Tree, named, number
from rsdp_verify.model.language.tree import node as tree_node
from rsdp_verify.model.messages import counted, listed, quoted

_CONSTANTS = {"pi": "pi", "e": "E", "E": "E"}
_TRUTH_VALUES = {"True": "True", "true": "True", "False": "False", "false": "False"}
_CALLS = {name: name for name in (*FUNCTIONS, *DERIVED) if name.isidentifier()} | {
    "pow": "^", "ln": "log", "arctan": "atan", "arcsinh": "asinh", "abs": "Abs", "sgn": "sign",
    "min": "Min", "max": "Max", "mod": "Mod", "ceil": "ceiling", "And": "and", "Or": "or", "Not": "not",
    "Eq": "==", "Ne": "!=", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=",
}  # fmt: skip


def read_expression(text: str, names: Collection[str], place: str) -> Tree:
    return Reader(names, place).expression(parse_syntax(text, names, place))


def read_condition(text: str, names: Collection[str], place: str) -> Tree:
    return Reader(names, place).condition(parse_syntax(text, names, place))


class Reader:
    """Gives a syntax tree its meaning. Declared names win over built-in constants and functions."""

    def __init__(self, names: Collection[str], place: str) -> None:
        self.names, self.place = names, place

    def expression(self, node: Node) -> Tree:
        value = self.value(node)
        if value.is_condition:
            cause = f"{quoted(node.text)} is a condition where a value is needed"
            is_equation = node.operators == ("==",)
            raise InputError(self.place, cause, "Give the right-hand side alone. " * is_equation + FOR_CASES)
        return value

    def condition(self, node: Node) -> Tree:
        value = self.value(node)
        if not value.is_condition:
            cause = f"{quoted(node.text)} is a value where a condition is needed"
            raise InputError(self.place, cause, "Write a comparison, such as a > 0.")
        return value

    def value(self, node: Node) -> Tree:
        match node.kind:
            case "number":
                return number(Fraction(cast("sp.Rational", plain_number(node.text, self.place))))
            case "name":
                return self.name(node)
            case "call":
                return self.call(node)
            case "index":
                return self.index(node)
            case "compare":
                return self.comparison(node)
            case "and" | "or" | "not":
                return tree_node(node.kind, *map(self.condition, node.children))
            case "list":
                cause = f"{quoted(node.text)} is a list where one value is needed"
                raise InputError(self.place, cause, "Group with round brackets, and give one value.")
            case _:
                return self.arithmetic(node)

    def arithmetic(self, node: Node) -> Tree:
        first, *rest = map(self.expression, node.children)
        if node.kind in ("negative", "power"):
            return tree_node("^" if rest else "-", first, *rest)
        signed = zip(node.operators, rest, strict=True)
        operands = (tree_node(sign, part) if sign in "-/" else part for sign, part in signed)
        return tree_node("+" if node.kind == "sum" else "*", first, *operands)

    def comparison(self, node: Node) -> Tree:
        """An infinite end, as in 0 < a < oo, restricts nothing."""
        children, operators = list(node.children), list(node.operators)
        for end, sign, outwards in ((0, "-", "<"), (0, "", ">"), (-1, "", "<"), (-1, "-", ">")):
            infinities = [sign + name for name in ("oo", "inf", "infinity") if name not in self.names]
            is_beside_a_name = bool(operators) and children[1 if end == 0 else -2].kind == "name"
            if is_beside_a_name and operators[end][0] == outwards and children[end].text in infinities:
                del children[end], operators[end]
        sides = [self.expression(child) for child in children]
        links = [tree_node(*link) for link in zip(operators, sides, sides[1:], strict=False)]
        return tree_node("and", *links) if len(links) > 1 else links[0] if links else TRUE

    def name(self, node: Node) -> Tree:
        if (found := find_name(node.name, self.names)) is not None:
            return named(found)
        for known in (_CONSTANTS, _TRUTH_VALUES):
            if (found := find_name(node.name, known)) is not None:
                return Tree(known[found])
        if node.name in _CALLS:
            cause = f"the function {node.name} has no argument in brackets"
            raise InputError(self.place, cause, f"Write {node.name}(x), and {node.name}(x)^2 for its square.")
        if node.name.lower() in ("inf", "oo", "infinity", "nan"):
            raise InputError(
                self.place, f"{node.name} is not a finite number", "Use finite real numbers only."
            )
        cause = f"the name {quoted(node.name)} is not declared"
        declared = f"Declared here: {listed(self.names)}. " if self.names else ""
        remedy = f"{self._suggestion(node.name)}{declared}A parameter is declared under `parameters`."
        raise InputError(self.place, cause, remedy)

    def call(self, node: Node) -> Tree:
        head = _CALLS.get(node.name)
        if head is None:
            if find_name(node.name, _CONSTANTS):
                cause = f"{quoted(node.text)} uses a constant as a function"
                raise InputError(self.place, cause, f"Write {node.name}*(...) for a product.")
            advice = same_word(node.name, [*self.function_names(), *_CALLS])
            raise InputError(
                self.place,
                f"{quoted(node.name)} is neither a supported function nor a declared name",
                f"{advice}Functions: {listed(self.function_names(), 40)}.",
            )
        if head == "Piecewise":
            return self._piecewise(node)
        count = 2 if head in ("^", "Mod", "Min", "Max", *RELATIONS) else 1
        self.require_arguments(node, count, or_more=head in ("Min", "Max", "and", "or"))
        read = self.condition if head in ("and", "or", "not") else self.expression
        return tree_node(head, *map(read, node.children))

    def index(self, node: Node) -> Tree:
        raise InputError(self.place, *index_advice(node, _CALLS))

    def function_names(self) -> list[str]:
        """For suggestions; a subclass adds its own."""
        return ["sqrt", "ln", *FUNCTIONS]

    def require_arguments(self, node: Node, count: int, *, or_more: bool = False) -> None:
        if len(node.children) < count or (len(node.children) > count and not or_more):
            wanted = ("at least " if or_more else "") + counted(count, "argument")
            cause = f"{node.name} takes {wanted}, and {quoted(node.text)} has {len(node.children)}"
            remedy = "Write log(u)/log(b) for the base b." if node.name == "log" else "Check the commas."
            raise InputError(self.place, cause, remedy)

    def _piecewise(self, node: Node) -> Tree:
        if not node.children or any(c.kind != "list" or len(c.children) != 2 for c in node.children):
            raise InputError(
                self.place,
                f"{quoted(node.text)} is not made of (value, condition) pairs",
                "Write it as in Piecewise((-x, x < 0), (-2*x, True)).",
            )
        pairs = [(self.expression(c.children[0]), self.condition(c.children[1])) for c in node.children]
        return tree_node("Piecewise", *(item for pair in pairs for item in pair))

    def _suggestion(self, name: str) -> str:
        return name_advice(name, self.names, _CALLS)
