"""The text of a claim to a statement, and of its `for` to a range."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.claims.functions import FUNCTIONS
from rsdp_verify.claims.statement import All, Not, Relation, SatisfiesH, Statement, Term, any_of
from rsdp_verify.claims.terms import DECIMAL_FORMS, INFINITY, QUANTITIES, TESTS, TermReader
from rsdp_verify.errors import InputError
from rsdp_verify.model.language.building import build_everywhere
from rsdp_verify.model.language.names import find_name
from rsdp_verify.model.language.parser import Reader
from rsdp_verify.model.language.syntax import Node, parse_syntax
from rsdp_verify.model.messages import quoted
from rsdp_verify.model.model import Model
from rsdp_verify.model.parameters import parameter_symbol

ORDER = "p"
_SCIENTIFIC = re.compile(r"-?([0-9.]+)\*10(?:\^|\*\*)(?:\(([-+]?[0-9]+)\)|([-+]?[0-9]+))")


@dataclass(frozen=True)
class Range:
    condition: Boolean
    names: tuple[str, ...]


def parse_range(text: str, parameters: Collection[str], place: str) -> Range:
    """The condition, and every name that it mentions. The order p may range like a parameter."""
    names = {name: parameter_symbol(name) for name in (*parameters, ORDER)}
    tree = parse_syntax(text.replace("∞", "oo"), names, place)
    condition = build_everywhere(Reader(names, place).condition(tree), names, place)
    named = {find_name(node.name, names) for node in _descendants(tree) if node.kind == "name"}
    return Range(condition, tuple(name for name in names if name in named))


def parse_statement(text: str, model: Model, names: Mapping[str, sp.Expr], place: str) -> Statement:
    declared = (*names, *map(str, model.state))
    multiplying = [name for name in declared if not find_name(name, [*QUANTITIES, *TESTS, *DECIMAL_FORMS])]
    tree = parse_syntax(text.replace("∞", " oo "), multiplying, place)
    return _StatementReader(TermReader(model, names, place)).statement(tree)


def longest_number(text: str) -> int:
    """The most digits that a number in the text has."""
    return max((len(number) for number in re.findall(r"[0-9.]+", text)), default=0)


def _descendants(node: Node) -> Iterator[Node]:
    yield node
    for child in node.children:
        yield from _descendants(child)


def _is_call(node: Node, *names: str) -> bool:
    return node.kind == "call" and node.name in names


def _literal(node: Node) -> str | None:
    """The digits of a number as written, without its sign."""
    unsigned = node.children[0] if node.kind == "negative" else node
    return unsigned.text if unsigned.kind == "number" else None


def _printed_digits(node: Node) -> str | None:
    """As `_literal`, and also for 4.77 × 10^-11."""
    if found := _SCIENTIFIC.fullmatch("".join(node.text.split())):
        return f"{found[1]}e{found[2] or found[3]}"
    return _literal(node)


def _entry(node: Node, component: int) -> Node:
    return node.children[component] if node.kind == "list" else node


class _StatementReader:
    def __init__(self, terms: TermReader) -> None:
        self.terms = terms
        self.place = terms.place

    def statement(self, node: Node) -> Statement:
        match node.kind, node.name:
            case "and", _:
                return All(tuple(map(self.statement, node.children)))
            case "or", _:
                return any_of(*map(self.statement, node.children))
            case "not", _:
                return Not(self.statement(node.children[0]))
            case "compare", _:
                links = zip(node.children, node.operators, node.children[1:], strict=False)
                return All(tuple(self.comparison(*link) for link in links))
            case "call", name if name in TESTS and name in FUNCTIONS:
                return self.terms.mention(name, node)
            case "call", "satisfies_H":
                return self.satisfies_h(node)
            case "call", "iff" | "implies":
                return self.implication(node)
        self.terms.length(node)
        self.terms.term(node)  # an unknown name is the better message
        raise InputError(
            self.place,
            f"{quoted(node.text)} states nothing",
            "Write a comparison such as mean_beta < 0, or holds(NAME), or satisfies_H([...]).",
        )

    def implication(self, node: Node) -> Statement:
        self.terms.require_arguments(node, 2)
        if sum(_is_call(part, "iff") for part in _descendants(node)) > 1 and node.name == "iff":
            raise InputError(self.place, "one iff stands inside another", "Write several claims.")
        first, second = map(self.statement, node.children)
        forwards = any_of(Not(first), second)
        return forwards if node.name == "implies" else All((forwards, any_of(Not(second), first)))

    def satisfies_h(self, node: Node) -> Statement:
        if len(node.children) != 1:
            cause = f"{quoted(node.text)} does not have one argument"
            raise InputError(self.place, cause, "Give a list in brackets, as in satisfies_H([2, -1]).")
        betas = enumerate(self.terms.per_regime(node.children[0]), 1)
        return All(tuple(SatisfiesH(self.terms.regimes and k, beta) for k, beta in betas))

    def comparison(self, left: Node, operator: str, right: Node) -> Statement:
        """Vectors are compared entry by entry, and they differ if any entry does."""
        if operator == "!=":
            return Not(self.comparison(left, "==", right))
        for side, other in ((left, right), (right, left)):
            self.refuse_hidden_vector(side, other)
        components = range(self.terms.length(left, right) or 1)
        if _is_call(left, *DECIMAL_FORMS):
            left, right = right, left
        if not _is_call(right, *DECIMAL_FORMS):
            return All(tuple(self.relation(left, operator, right, k) for k in components))
        if operator != "==":
            cause = f"{quoted(right.text)} is compared with {operator}"
            raise InputError(self.place, cause, "Use == or !=, or compare with the plain decimal.")
        return All(tuple(self.to_the_digits(left, right, k) for k in components))

    def refuse_hidden_vector(self, side: Node, other: Node) -> None:
        name = find_name(side.name, QUANTITIES) if side.kind == "name" else None
        if name and not self.terms.quantity_name(side) and other.kind == "list":
            cause = f"{side.name} is a parameter of this model, and it is compared with a list"
            raise InputError(self.place, cause, f"Write {name}() for the quantity of that name.")

    def relation(self, left: Node, operator: str, right: Node, component: int) -> Relation:
        sides = _entry(left, component), _entry(right, component)
        decimals = [side.text for side in sides if not (_literal(side) or "0").isdigit()]
        advice = ""
        if operator == "==" and decimals:
            advice = f"a plain decimal is exact; rounded({decimals[0]}) claims it to the digits shown"
        return Relation(self.side(left, component), operator, self.side(right, component), advice)

    def side(self, node: Node, component: int) -> Term:
        entry = _entry(node, component)
        unsigned = entry.children[0] if entry.kind == "negative" else entry
        if unsigned.kind == "name" and unsigned.name in INFINITY and unsigned.name not in self.terms.names:
            return Term(sp.oo if unsigned is entry else -sp.oo)
        return self.terms.term(node, component)

    def to_the_digits(self, value: Node, form: Node, component: int) -> Statement:
        self.terms.require_arguments(form, 1)
        printed = _entry(form.children[0], component)
        digits = _printed_digits(printed)
        if digits is None:
            cause = f"{quoted(form.text)} does not hold a decimal as it is printed"
            raise InputError(
                self.place, cause, f"Write it as in {form.name}(0.1525) or {form.name}(4.77e-11)."
            )
        term, centre = self.terms.term(value, component), self.terms.term(printed).expression
        unit = sp.Integer(10) ** Decimal(digits).as_tuple().exponent
        if form.name == "rounded":
            ends = ((">=", centre - unit / 2), ("<=", centre + unit / 2))
        elif printed.text.startswith("-"):
            ends = ((">", centre - unit), ("<=", centre))
        else:
            ends = ((">=", centre), ("<", centre + unit))
        return All(tuple(Relation(term, operator, Term(end)) for operator, end in ends))
