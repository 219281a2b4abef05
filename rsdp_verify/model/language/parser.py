"""Text to sympy through an allow-list. The text is never executed.

A language on top of this one subclasses `Interpreter` and overrides `name`, `call` or `index`; each gets the
syntax node, so it can read a bare name, a list or the digits of a number itself.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.names import find_name, hint
from rsdp_verify.model.language.numerals import plain_number
from rsdp_verify.model.language.operations import FUNCTIONS, RECIPROCALS, RELATIONS, Symbols, apply, piecewise
from rsdp_verify.model.language.syntax import FOR_CASES, Node, parse_syntax
from rsdp_verify.model.messages import counted, listed, quoted

_CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E}
_TRUTH_VALUES = {"True": sp.true, "true": sp.true, "False": sp.false, "false": sp.false}
_CONNECTIVES = {"and": sp.And, "or": sp.Or, "not": sp.Not}
_NAMED_RELATIONS = {"Eq": sp.Eq, "Ne": sp.Ne, "Lt": sp.Lt, "Le": sp.Le, "Gt": sp.Gt, "Ge": sp.Ge}
_FUNCTIONS = {function.__name__: function for function in (*FUNCTIONS, *RECIPROCALS, sp.Heaviside)} | {
    "sqrt": sp.Pow,
    "pow": sp.Pow,
    "ln": sp.log,
    "arctan": sp.atan,
    "abs": sp.Abs,
    "sgn": sp.sign,
    "min": sp.Min,
    "max": sp.Max,
    "mod": sp.Mod,
    "ceil": sp.ceiling,
}
_WRITTEN_OUT = {
    "sigmoid": "1/(1 + exp(-x))",
    "logistic": "1/(1 + exp(-x))",
    "relu": "Max(x, 0)",
    "softplus": "log(1 + exp(x))",
    "cbrt": "sign(x)*|x|^(1/3)",
    "asinh": "log(x + sqrt(x^2 + 1))",
    "arcsinh": "log(x + sqrt(x^2 + 1))",
    "cot": "cos(x)/sin(x)",
}
_DIFFERENTIAL = re.compile(r"d[tWBX](_?t|_?\d+)?")


def parse_expression(
    text: str, names: Mapping[str, sp.Expr], place: str, *, guarded: Symbols | None = None
) -> sp.Expr:
    return Interpreter(names, place, guarded=guarded).expression(parse_syntax(text, names, place))


def parse_condition(
    text: str, names: Mapping[str, sp.Expr], place: str, *, guarded: Symbols | None = None
) -> Boolean:
    return Interpreter(names, place, guarded=guarded).condition(parse_syntax(text, names, place))


class Interpreter:
    """Gives a syntax tree its meaning. Declared names win over built-in constants and functions.

    Text such as x/x, which sympy would make defined everywhere, is refused for the `guarded` symbols: by
    default, all of them.
    """

    def __init__(self, names: Mapping[str, sp.Expr], place: str, *, guarded: Symbols | None = None) -> None:
        self.names = names
        self.place = place
        self.guarded = guarded

    def expression(self, node: Node) -> sp.Expr:
        value = self.value(node)
        if not isinstance(value, sp.Expr):
            cause = f"{quoted(node.text)} is a condition where a value is needed"
            is_equation = node.operators == ("==",)
            raise InputError(self.place, cause, "Give the right-hand side alone. " * is_equation + FOR_CASES)
        return value

    def condition(self, node: Node) -> Boolean:
        value = self.value(node)
        if isinstance(value, sp.Expr):
            cause = f"{quoted(node.text)} is a value where a condition is needed"
            raise InputError(self.place, cause, "Write a comparison, such as a > 0.")
        return value

    def value(self, node: Node) -> sp.Basic:
        match node.kind:
            case "number":
                return plain_number(node.text, self.place)
            case "name":
                return self.name(node)
            case "call":
                return self.call(node)
            case "index":
                return self.index(node)
            case "compare":
                return self.comparison(node)
            case "and" | "or" | "not":
                return self.apply(_CONNECTIVES[node.kind], *map(self.condition, node.children))
            case "list":
                cause = f"{quoted(node.text)} is a list where one value is needed"
                raise InputError(self.place, cause, "Group with round brackets, and give one value.")
            case _:
                return self.arithmetic(node)

    def arithmetic(self, node: Node) -> sp.Expr:
        first, *rest = map(self.expression, node.children)
        if node.kind == "negative":
            return -first
        if node.kind == "power":
            return self.apply(sp.Pow, first, *rest)
        operands = zip(node.operators, rest, strict=True)
        if node.kind == "sum":
            return self.apply(sp.Add, first, *(term if sign == "+" else -term for sign, term in operands))
        factors = (f if sign == "*" else self.apply(sp.Pow, f, sp.S.NegativeOne) for sign, f in operands)
        return self.apply(sp.Mul, first, *factors)

    def comparison(self, node: Node) -> Boolean:
        sides = [self.expression(child) for child in node.children]
        links = zip(node.operators, sides, sides[1:], strict=False)
        return sp.And(*(self.apply(RELATIONS[sign], left, right) for sign, left, right in links))

    def name(self, node: Node) -> sp.Basic:
        for known in (self.names, _CONSTANTS, _TRUTH_VALUES):
            if (found := find_name(node.name, known)) is not None:
                return known[found]
        if node.name in _FUNCTIONS:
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

    def call(self, node: Node) -> sp.Basic:
        if node.name == "Piecewise":
            return self._piecewise(node)
        if node.name in ("log10", "log2"):
            self.require_arguments(node, 1)
            return self.apply(sp.log, self.expression(node.children[0])) / sp.log(int(node.name[3:]))
        if node.name in ("And", "Or", "Not"):
            self.require_arguments(node, 1, or_more=node.name != "Not")
            return self.apply(_CONNECTIVES[node.name.lower()], *map(self.condition, node.children))
        head = _FUNCTIONS.get(node.name) or _NAMED_RELATIONS.get(node.name)
        if head is None:
            if find_name(node.name, _CONSTANTS):
                cause = f"{quoted(node.text)} uses a constant as a function"
                raise InputError(self.place, cause, f"Write {node.name}*(...) for a product.")
            formula = _WRITTEN_OUT.get(node.name.lower())
            advice = f"Write it out, as {formula}. " if formula else hint(node.name, self.function_names())
            raise InputError(
                self.place,
                f"{quoted(node.name)} is neither a supported function nor a declared name",
                f"{advice}Functions: {listed(self.function_names(), 40)}.",
            )
        takes_two = node.name != "sqrt" and head in (sp.Pow, sp.Mod, sp.Min, sp.Max, *RELATIONS.values())
        self.require_arguments(node, 2 if takes_two else 1, or_more=head in (sp.Min, sp.Max))
        arguments = [self.expression(child) for child in node.children]
        return self.apply(head, *arguments, *([sp.S.Half] if node.name == "sqrt" else []))

    def index(self, node: Node) -> sp.Basic:
        cause = f"{quoted(node.text)} has an index in square brackets"
        raise InputError(
            self.place, cause, "Give each component its own name, such as x1, and group with ( )."
        )

    def function_names(self) -> list[str]:
        """For suggestions; a subclass adds its own."""
        return ["sqrt", "ln", *(function.__name__ for function in FUNCTIONS)]

    def require_arguments(self, node: Node, count: int, *, or_more: bool = False) -> None:
        if len(node.children) < count or (len(node.children) > count and not or_more):
            wanted = ("at least " if or_more else "") + counted(count, "argument")
            cause = f"{node.name} takes {wanted}, and {quoted(node.text)} has {len(node.children)}"
            raise InputError(self.place, cause, "Check the commas.")

    def apply(self, head: type, *arguments: sp.Basic) -> sp.Basic:
        guarded = sp.Tuple(*arguments).free_symbols if self.guarded is None else self.guarded
        return apply(head, arguments, self.place, guarded)

    def _piecewise(self, node: Node) -> sp.Expr:
        if not node.children or any(c.kind != "list" or len(c.children) != 2 for c in node.children):
            raise InputError(
                self.place,
                f"{quoted(node.text)} is not made of (value, condition) pairs",
                "Write it as in Piecewise((-x, x < 0), (-2*x, True)).",
            )
        pairs = [child.children for child in node.children]
        return piecewise(
            [(self.expression(value), self.condition(when)) for value, when in pairs], self.place
        )

    def _suggestion(self, name: str) -> str:
        if _DIFFERENTIAL.fullmatch(name):
            return "Leave out dt and dW: the drift is the factor of dt, and the diffusion that of dW. "
        if name == "t":
            return "A model cannot depend on time: write x, not x(t). "
        if name.endswith("_t") and (nearest := hint(name[:-2], self.names)):
            return nearest
        if (
            (stem := name.rstrip("0123456789")) != name
            and stem in self.names
            and not name.endswith(("0", "1"))
        ):
            return f"Did you mean {quoted(stem + '^' + name[len(stem) :])}? "
        for cut in range(1, min(len(name), 30)):
            if find_name(name[:cut], self.names) and find_name(name[cut:], self.names):
                return f"Did you mean {quoted(name[:cut] + '*' + name[cut:])}? "
            if name[:cut] in _FUNCTIONS and find_name(name[cut:], self.names):
                return f"Did you mean {quoted(f'{name[:cut]}({name[cut:]})')}? "
        return hint(name, self.names)
