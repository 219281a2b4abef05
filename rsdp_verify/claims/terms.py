"""The values of the claim language: parameters, the model's quantities, and vectors of them."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.claims.statement import Mention, Term
from rsdp_verify.errors import InputError
from rsdp_verify.model.language.names import find_name, hint
from rsdp_verify.model.language.parser import Interpreter
from rsdp_verify.model.language.syntax import Node
from rsdp_verify.model.limits import require_at_most
from rsdp_verify.model.messages import counted, listed, quoted

# Each quantity with an example of its use.
QUANTITIES = {
    "beta": "beta[1]",
    "stationary": "stationary[1]",
    "L": "L",
    "mean_beta": "mean_beta",
    "p0": "p0",
    "lambda_0": "lambda_0",
    "eta": "eta(2)",
    "xi": "xi(2)[1]",
    "constant": "constant(multiplicative)",
    "corrected_constant": "corrected_constant(multiplicative)",
    "threshold": "threshold(additive, 1/2)",
}
_JSON_SPELLINGS = {"eta_2": "eta(2)", "eta_p": "eta(p)", "xi_2": "xi(2)", "xi_p": "xi(p)"}
TESTS = ("holds", "satisfies_H", "iff", "implies")
DECIMAL_FORMS = ("rounded", "truncated")
INFINITY = ("oo", "inf")
_VECTORS = ("beta", "stationary", "xi")
_OF_AN_ORDER = ("eta", "xi")
_OF_A_CRITERION = ("constant", "corrected_constant", "threshold")
_REDUCTIONS = ("sum", "max", "Max", "min", "Min")
_MOST_STEPS = 100_000


class TermReader(Interpreter):
    """Reads one component of a vector expression at a time. `regimes` is None for a countable chain."""

    def __init__(
        self, names: Mapping[str, sp.Expr], regimes: int | None, criteria: Collection[str], place: str
    ) -> None:
        super().__init__(names, place)
        self.regimes = regimes
        self.criteria = criteria
        self._component = 0
        self._mentions: dict[Mention, None] = {}
        self._reductions: dict[str, Term] = {}
        self._steps = 0

    def term(self, node: Node, component: int = 0) -> Term:
        outer = self._component, self._mentions
        self._component, self._mentions = component, {}
        term = Term(self.expression(node), tuple(self._mentions))
        self._component, self._mentions = outer
        return term

    def scalar(self, node: Node) -> Term:
        self._require_single_values(node)
        return self.term(node)

    def length(self, *nodes: Node) -> int | None:
        """The length that these vectors share, or None if all are single values."""
        lengths = {length: node for node in nodes if (length := self._length(node)) is not None}
        if len(lengths) > 1:
            sizes = (f"{quoted(n.text)} has {counted(k, 'entry', 'entries')}" for k, n in lengths.items())
            raise InputError(self.place, " and ".join(sizes), "Give one entry for each regime.")
        return next(iter(lengths), None)

    def criterion(self, node: Node) -> tuple[str, Term | None]:
        """The arguments of holds(NAME) or threshold(additive, p)."""
        if not 1 <= len(node.children) <= 2 or node.children[0].name not in self.criteria:
            given = node.children[0].text if node.children else ""
            remedy = f"{hint(given, self.criteria)}The criteria are {listed(self.criteria, 20)}."
            raise InputError(self.place, f"{quoted(node.text)} does not name one criterion", remedy)
        name, *order = node.children
        if name.kind != "name" or (order and name.name != "additive"):
            cause = f"{quoted(node.text)} gives {name.name} an argument"
            raise InputError(self.place, cause, "Only additive takes a p, as in threshold(additive, 1/2).")
        return name.name, self._order(order[0]) if order else None

    def quantity_name(self, node: Node) -> str | None:
        """A parameter hides a quantity of its name, which is then written with brackets: L(), beta[1]."""
        if node.kind == "call" or (node.kind == "name" and not find_name(node.name, self.names)):
            return find_name(node.name, QUANTITIES)
        return None

    def value(self, node: Node) -> sp.Basic:
        self._steps += 1
        require_at_most(self._steps, _MOST_STEPS, "operations in one claim", self.place)
        if node.kind == "list":
            return self._included(self.scalar(node.children[self._component]))
        if name := self.quantity_name(node):
            return self._mention(name, node, self._component + 1)
        return super().value(node)

    def name(self, node: Node) -> sp.Basic:
        if node.name in INFINITY and node.name not in self.names:
            raise InputError(self.place, "infinity is used in arithmetic", "Compare with it, as in L < oo.")
        if node.name in self.criteria and node.name not in self.names:
            cause = f"{node.name} is a criterion, which has no value of its own"
            raise InputError(self.place, cause, f"Write holds({node.name}) or threshold({node.name}).")
        return super().name(node)

    def call(self, node: Node) -> sp.Basic:
        if node.name in (*TESTS, *DECIMAL_FORMS):
            remedy = "Use rounded(...) as one whole side of ==, and join conditions with and, or, not."
            raise InputError(self.place, f"{quoted(node.text)} cannot be used inside a value", remedy)
        if node.name == "Piecewise":
            for pair in node.children:
                self._require_single_values(*pair.children)
        if self._is_reduction(node):
            return self._included(self._reduced(node))
        return super().call(node)

    def condition(self, node: Node) -> Boolean:
        """Inside Piecewise, where only parameters may be compared."""
        outer, self._mentions = self._mentions, {}
        condition = super().condition(node)
        if self._mentions:
            cause = f"{quoted(node.text)} compares a quantity inside a value"
            raise InputError(self.place, cause, "Write the cases as implies(condition, claim).")
        self._mentions = outer
        return condition

    def index(self, node: Node) -> sp.Basic:
        vector, *positions = node.children
        name = find_name(vector.name, _VECTORS)
        length = self.regimes if name else self.length(vector)
        if len(positions) != 1 or not (name or length):
            cause = f"{quoted(node.text)} is not one entry of a vector"
            raise InputError(self.place, cause, "The vectors are beta, stationary and xi(p); write beta[1].")
        position = self.scalar(positions[0])
        k = position.expression
        if position.mentions or not k.is_Integer or k < 1 or (length is not None and k > length):
            numbers = f"1 to {length}" if length else "1, 2, 3, ..."
            raise InputError(self.place, f"there is no {quoted(node.text)}", f"The entries are {numbers}.")
        return self._mention(name, vector, int(k)) if name else self._included(self.term(vector, int(k) - 1))

    def function_names(self) -> list[str]:
        calls = (*TESTS, *_OF_AN_ORDER, *_OF_A_CRITERION, *DECIMAL_FORMS, "sum")
        return [*calls, *super().function_names()]

    def _suggestion(self, name: str) -> str:
        if name in _JSON_SPELLINGS:
            return f"Did you mean '{_JSON_SPELLINGS[name]}'? "
        nearest = hint(name, [*self.names, *QUANTITIES]) or super()._suggestion(name)
        return f"{nearest}The quantities are {', '.join(QUANTITIES)}. "

    def _length(self, node: Node) -> int | None:
        if node.kind == "list":
            if not node.children:
                raise InputError(self.place, "a list is empty", "Give one entry for each regime.")
            return len(node.children)
        if name := self.quantity_name(node):
            if name in _VECTORS and self.regimes is None:
                cause = f"{name} has infinitely many entries in a countable model"
                raise InputError(self.place, cause, f"Take one of them, as in {QUANTITIES[name]}.")
            return self.regimes if name in _VECTORS else None
        if node.kind == "index" or node.name == "Piecewise" or self._is_reduction(node):
            return None
        return self.length(*node.children)

    def _require_single_values(self, *nodes: Node) -> None:
        for node in nodes:
            if self.length(node) is not None:
                cause = f"{quoted(node.text)} is a vector where one value is needed"
                raise InputError(self.place, cause, "Take one entry, as in beta[1].")

    def _is_reduction(self, node: Node) -> bool:
        return node.kind == "call" and node.name in _REDUCTIONS and len(node.children) == 1

    def _reduced(self, node: Node) -> Term:
        if node.text not in self._reductions:
            vector, name = node.children[0], node.name.lower()
            parts = tuple(self.term(vector, k) for k in range(self.length(vector) or 1))
            if name == "sum":
                mentions = dict.fromkeys(mention for part in parts for mention in part.mentions)
                total = self.apply(sp.Add, *(part.expression for part in parts))
                self._reductions[node.text] = Term(total, tuple(mentions))
            else:
                extreme = Mention(name, vector=vector.text, entries=parts)
                self._reductions[node.text] = Term(extreme.symbol, (extreme,))
        return self._reductions[node.text]

    def _included(self, term: Term) -> sp.Expr:
        self._mentions.update(dict.fromkeys(term.mentions))
        return term.expression

    def _mention(self, name: str, node: Node, index: int) -> sp.Symbol:
        criterion, order = "", None
        if name in _OF_A_CRITERION and node.kind == "call":
            criterion, order = self.criterion(node)
        elif name in _OF_A_CRITERION or len(node.children) != (name in _OF_AN_ORDER):
            cause = f"{quoted(node.text)} has the wrong number of arguments"
            raise InputError(self.place, cause, f"Write it as in {QUANTITIES[name]}, and a product with '*'.")
        elif node.children:
            order = self._order(node.children[0])
        mention = Mention(name, criterion, order, index if name in _VECTORS else None)
        self._mentions[mention] = None
        return mention.symbol

    def _order(self, node: Node) -> Term:
        is_keyword = node.operators == ("==",) and node.children[0].text == "p"
        order = self.scalar(node.children[1] if is_keyword else node)
        if order.expression.is_number and not order.expression.is_positive:
            raise InputError(self.place, f"the order {quoted(node.text)} is not positive", "Give a p > 0.")
        return order
