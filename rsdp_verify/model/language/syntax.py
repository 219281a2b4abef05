"""Tokens to a syntax tree, by recursive descent. Nothing is evaluated here.

From loosest to tightest: or, and, not, comparisons, + and -, products, a leading sign, powers, indexing.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

from rsdp_verify.errors import InputError
from rsdp_verify.model.language.names import find_name
from rsdp_verify.model.language.sizes import too_deep
from rsdp_verify.model.language.tokens import (
    GROUPED_NUMBER,
    UNSIGNED_NUMBER,
    Token,
    refuse_other_times,
    tokenize,
)
from rsdp_verify.model.limits import MAX_NESTING
from rsdp_verify.model.messages import quoted

Kind = Literal[
    "number", "name", "call", "index", "list", "sum", "product", "negative", "power",
    "compare", "and", "or", "not",
]  # fmt: skip
FOR_CASES = "For cases write Piecewise((a, condition), (b, True))."
_CONDITIONS = frozenset({"compare", "and", "or", "not"})
_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_NUMBER = re.compile(UNSIGNED_NUMBER)
_TWO_ARGUMENTS = frozenset({"min", "max", "mod", "pow", "root", "eq", "ne", "lt", "le", "gt", "ge"})


@dataclass(frozen=True)
class Node:
    """`text` is the source of the whole node, so a number keeps the digits it was written with.

    `name` belongs to a name or a call. `operators` stand between the children of a sum (+ -), a product (* /)
    or a comparison. An index has the children (indexed, position, ...). `(a, b)` is a list like `[a, b]`.
    """

    kind: Kind
    text: str
    children: tuple[Node, ...] = ()
    operators: tuple[str, ...] = ()
    name: str = ""


def parse_syntax(text: str, variables: Collection[str], place: str) -> Node:
    """The tree of `text`. Before a bracket, a name in `variables` multiplies and any other name is called."""
    return _Parser(text, variables, place).whole()


class _Parser:
    def __init__(self, text: str, variables: Collection[str], place: str) -> None:
        self.text, self.tokens = tokenize(text, place)
        self.variables = variables
        self.place = place
        self.position = 0
        self.depth = 0
        self.inside_bars = False

    def whole(self) -> Node:
        if len(self.tokens) == 1:
            raise InputError(self.place, "the expression is empty", "Write one, such as 0 or -x/2.")
        if "if" not in self.variables and any(token.text == "if" for token in self.tokens[1:]):
            raise InputError(self.place, f"{quoted(self.text)} uses 'if', which is not read", FOR_CASES)
        refuse_other_times(self.text, self.variables, self.place)
        tree = self.disjunction()
        if self.next.kind != "end":
            raise self.unexpected()
        return tree

    def disjunction(self) -> Node:
        start, parts = self.next, [self.conjunction()]
        while self.take("or") or (self.bar_means_or(parts[-1]) and self.take("|")):
            parts.append(self.conjunction())
        return self.joined("or", start, parts)

    def conjunction(self) -> Node:
        start, parts = self.next, [self.negation()]
        while self.take("and"):
            parts.append(self.negation())
        return self.joined("and", start, parts)

    def negation(self) -> Node:
        start = self.next
        if self.take("not"):
            return self.node("not", start, [self.nested(self.negation)])
        return self.chain("compare", _RELATIONS, self.sum)

    def sum(self) -> Node:
        return self.chain("sum", ("+", "-"), self.product)

    def chain(self, kind: Kind, signs: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        start, parts, operators = self.next, [operand()], []
        while sign := self.take(*signs):
            operators.append(sign)
            parts.append(operand())
        return self.joined(kind, start, parts, operators)

    def product(self) -> Node:
        start, factors = self.next, [self.signed()]
        operators: list[str] = []
        last_start, remainders = start, 0
        while True:
            if self.take("%"):
                if self.is_percent(factors):
                    hundred = Node("number", "100")
                    factors[-1] = self.node("product", last_start, [factors[-1], hundred], ["/"])
                    continue
                if (remainders := remainders + 1) > MAX_NESTING:
                    raise too_deep(self.place)
                operands = [self.joined("product", start, factors, operators), self.signed()]
                factors, operators = [self.node("call", start, operands, name="Mod")], []
            elif sign := self.take("*", "/"):
                operators.append(sign)
                last_start = self.next
                factors.append(self.signed())
            elif self.starts_factor(factors[-1]):
                left, following = self.source(start), self.next
                factors.append(self.power())
                if operators and operators[-1] == "/":
                    under, right = (
                        self.text[last_start.start : start.start + len(left)],
                        self.source(following),
                    )
                    raise self.ambiguous(f"({left})*{right}", f"{left.removesuffix(under)}({under}*{right})")
                operators.append("*")
            else:
                return self.joined("product", start, factors, operators)

    def is_percent(self, factors: list[Node]) -> bool:
        """Whether the '%' just read means hundredths, as in 5% + a, and not a remainder, as in i % 2."""
        before, percent, after = self.tokens[self.position - 2 : self.position + 1]
        is_number = _NUMBER.fullmatch(factors[-1].text.lstrip("+- ")) is not None
        touches, is_spaced = before.end == percent.start, percent.end < after.start
        if after.text in ("+", "-"):
            if is_number and touches and is_spaced:
                return True
            if not is_number and after.text == "-" and after.end == self.tokens[self.position + 1].start:
                return False
        elif after.kind == "number":
            return False
        elif after.kind != "name" and after.text not in ("(", "√"):
            return is_number
        elif not (is_number and touches and (is_spaced or len(factors) == 1)):
            return False
        cause = f"the '%' in {quoted(self.text)} is ambiguous: a percentage or a remainder"
        raise InputError(self.place, cause, "Write 0.05 for 5%, and Mod(a, b) for a remainder.")

    def starts_factor(self, previous: Node) -> bool:
        """Whether a product without a sign goes on here, as in 2x, x(1 - x) and 2|x|."""
        if previous.kind in _CONDITIONS or previous.name in ("Eq", "Ne"):
            return False
        if self.next.text == "|":
            return not self.inside_bars
        return self.next.kind == "name" or self.next.text in ("(", "√")

    def signed(self) -> Node:
        start = self.next
        if sign := self.take("-", "+"):
            operand = self.nested(self.signed)
            return operand if sign == "+" else self.node("negative", start, [operand])
        return self.power()

    def power(self) -> Node:
        start, base = self.next, self.indexed()
        if not self.take("^"):
            return base
        left, following = self.source(start), self.next
        exponent = self.nested(self.signed)
        if self.last.kind == "number" and self.name_touches():
            right = f"{self.source(following)}*{self.rest_of_factor()}"
            raise self.ambiguous(f"{left}{right}", f"{left}({right})")
        return self.node("power", start, [base, exponent])

    def indexed(self) -> Node:
        start, tree = self.next, self.atom()
        if tree.kind in ("name", "call", "list") and self.take("["):
            return self.node("index", start, [tree, *self.items("]")])
        return tree

    def atom(self) -> Node:
        start = self.next
        if start.kind in ("number", "name"):
            self.position += 1
            if start.kind == "number":
                return self.node("number", start, [])
            if (
                self.next.text == "("
                and start.text not in ("pi", "π")
                and not find_name(start.text, self.variables)
            ):
                self.position += 1
                return self.node("call", start, self.items(")", name=start.text), name=start.text)
            return self.node("name", start, [], name=start.text)
        if opening := self.take(*_CLOSING):
            items = self.items(_CLOSING[opening])
            return items[0] if len(items) == 1 and opening != "[" else self.node("list", start, items)
        if self.take("|"):
            outer, self.inside_bars = self.inside_bars, True
            inner = self.nested(self.sum)
            self.inside_bars = outer
            self.close("|")
            return self.node("call", start, [inner], name="Abs")
        if self.take("√"):
            inner = self.nested(self.atom)
            if self.last.kind == "number" and self.name_touches():
                right = self.rest_of_factor()
                raise self.ambiguous(f"sqrt({inner.text})*{right}", f"sqrt({inner.text}*{right})")
            return self.node("call", start, [inner], name="sqrt")
        raise self.unexpected()

    def items(self, closing: str, name: str = "") -> list[Node]:
        """What stands between commas, up to the closing bracket."""
        outer, self.inside_bars = self.inside_bars, False
        items, commas = [], []
        while self.next.text != closing:
            items.append(self.nested(self.disjunction))
            if not self.take(","):
                break
            commas.append(self.position - 1)
        self.close(closing)
        self.inside_bars = outer
        if any(map(self.is_between_digits, commas)):
            if closing == "]":
                separates = len({self.tokens[c].end == self.tokens[c + 1].start for c in commas}) == 1
            elif name:
                separates = len(items) == 2 and name.lower() in _TWO_ARGUMENTS
            else:
                separates = len(items) == 2 and items[1].kind == "compare"
            if not separates:
                raise self.decimal_comma()
        return items

    def is_between_digits(self, comma: int) -> bool:
        before, sign, after = self.tokens[comma - 1 : comma + 2]
        touching = before.end == sign.start and sign.end == after.start
        return touching and before.text.isdigit() and after.kind == "number" and "." not in after.text

    def bar_means_or(self, left: Node) -> bool:
        return left.kind in _CONDITIONS or left.name in ("Eq", "Ne")

    def name_touches(self) -> bool:
        return self.next.kind == "name" and self.next.start == self.last.end

    def source(self, start: Token) -> str:
        """The text read since `start`, with the brackets that a node's own text leaves out."""
        return self.text[start.start : self.last.end]

    def rest_of_factor(self) -> str:
        start = self.next
        self.nested(self.power)
        return self.source(start)

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def last(self) -> Token:
        return self.tokens[self.position - 1]

    def take(self, *signs: str) -> str:
        if self.next.kind != "sign" or self.next.text not in signs:
            return ""
        self.position += 1
        return self.last.text

    def close(self, closing: str) -> None:
        if self.take(closing):
            return
        if self.next.kind == "end":
            raise InputError(
                self.place, f"a closing '{closing}' is missing in {quoted(self.text)}", "Add it."
            )
        raise self.unexpected()

    def nested(self, parse: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise too_deep(self.place)
        tree = parse()
        self.depth -= 1
        return tree

    def node(
        self, kind: Kind, start: Token, children: list[Node], operators: Collection[str] = (), name: str = ""
    ) -> Node:
        return Node(kind, self.source(start), tuple(children), tuple(operators), name)

    def joined(self, kind: Kind, start: Token, parts: list[Node], operators: Collection[str] = ()) -> Node:
        return parts[0] if len(parts) == 1 else self.node(kind, start, parts, operators)

    def ambiguous(self, one: str, other: str) -> InputError:
        return InputError(
            self.place,
            f"{quoted(self.text)} is ambiguous, as a product without '*' can be read in two ways here",
            f"Write {quoted(one)} or {quoted(other)}.",
        )

    def decimal_comma(self) -> InputError:
        if GROUPED_NUMBER.fullmatch(self.text):
            cause = f"{quoted(self.text)} has a decimal comma or a thousands separator"
            return InputError(self.place, cause, "Write decimals with a point, and no separator: 0.5, 10000.")
        return InputError(
            self.place,
            f"{quoted(self.text)} seems to have a decimal comma",
            "Write decimals with a point, as in 0.5, and put a space after a comma that separates.",
        )

    def unexpected(self) -> InputError:
        token = self.next
        if token.kind == "end":
            return InputError(self.place, f"{quoted(self.text)} ends too early", "Complete the expression.")
        if token.text == "," and self.position and self.is_between_digits(self.position):
            return self.decimal_comma()
        remedy = "Look for a missing operator or operand, or a bracket too many."
        if token.text in ("<", ">") and self.position and self.last.text == "==":
            remedy = f"Write {token.text}= for this comparison."
        elif token.kind == "number":
            remedy = "Write '*' or '^' before it, and no spaces inside a number."
        where = f"at character {token.start + 1} of {quoted(self.text)}"
        return InputError(self.place, f"{quoted(token.text)} is not expected {where}", remedy)
