"""The values of the claim language: parameters, the model's quantities, and vectors of them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import fields, replace

import sympy as sp

from rsdp_verify.analysis import require_question
from rsdp_verify.claims.functions import FUNCTIONS, Takes
from rsdp_verify.claims.statement import Argument, Mention, Term
from rsdp_verify.criteria.registry import theorems
from rsdp_verify.criteria.theorem import CONCLUSIONS
from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.language.building import build_everywhere, scope_of
from rsdp_verify.model.language.names import find_name, hint
from rsdp_verify.model.language.parser import Reader
from rsdp_verify.model.language.syntax import Node
from rsdp_verify.model.language.tree import Tree, named
from rsdp_verify.model.language.tree import node as tree_node
from rsdp_verify.model.limits import require_at_most
from rsdp_verify.model.messages import counted, quoted
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import known_schemes, scheme_of
from rsdp_verify.schemes.scheme import Scheme

QUANTITIES = [name for name, function in FUNCTIONS.items() if not function.is_test]
_JSON_SPELLINGS = {"eta_2": "eta(2)", "eta_p": "eta(p)", "xi_2": "xi(2)", "xi_p": "xi(p)"}
TESTS = (*(name for name in FUNCTIONS if name not in QUANTITIES), "satisfies_H", "iff", "implies")
DECIMAL_FORMS = ("rounded", "truncated")
INFINITY = ("oo", "inf")
_VECTORS = [name for name, function in FUNCTIONS.items() if function.is_vector]
_REDUCTIONS = ("sum", "max", "Max", "min", "Min")
_MOST_STEPS = 100_000


class TermReader(Reader):
    """Reads one component of a vector expression at a time. `regimes` is None for a countable chain."""

    def __init__(self, model: Model, names: Mapping[str, sp.Expr], place: str) -> None:
        super().__init__(names, place)
        self.model, self._parameters, self._scope = model, dict(names), dict(names)
        self.regimes = model.chain.size
        self._component = 0
        self._mentions: dict[Mention, None] = {}
        self._reductions: dict[str, Term] = {}
        self._steps = 0

    def term(self, node: Node, component: int = 0) -> Term:
        outer = self._component, self._mentions
        self._component, self._mentions = component, {}
        term = Term(build_everywhere(self.expression(node), self._scope, self.place), tuple(self._mentions))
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

    def mention(self, name: str, node: Node, index: int | None = None) -> Mention:
        """A row of the table, with the arguments that `node` gives it."""
        function, given = FUNCTIONS[name], list(node.children)
        arguments: list[Argument] = []
        for kind in function.takes:
            is_given = bool(given) and self._can_be(kind, given[0], arguments)
            if not is_given and kind.value < Takes.OWN_ORDER.value:
                break
            arguments.append(self._argument(kind, given.pop(0)) if is_given else None)
        if given or len(arguments) < len(function.takes):
            cause = f"{quoted(node.text)} has the wrong number of arguments"
            raise InputError(self.place, cause, f"Write it as in {function.example}, and a product with '*'.")
        return Mention(name, tuple(arguments), index if function.is_vector else None)

    def per_regime(self, node: Node) -> tuple[Term, ...]:
        """A term for each regime. For a countable chain there is one, which stands for all."""
        if self.length(node) not in (None, self.regimes):
            size = self.model.chain.extent
            cause = f"{quoted(node.text)} does not have one entry for each of the model's {size}"
            raise InputError(self.place, cause, "Give one value for each regime, or one for all.")
        return tuple(self.term(node, k) for k in range(self.regimes or 1))

    def quantity_name(self, node: Node) -> str | None:
        """A parameter hides a quantity of its name, which is then written with brackets: L(), beta[1]."""
        if node.kind == "call" or (node.kind == "name" and not find_name(node.name, self.names)):
            return find_name(node.name, QUANTITIES)
        return None

    def value(self, node: Node) -> Tree:
        self._steps += 1
        require_at_most(self._steps, _MOST_STEPS, "operations in one claim", self.place)
        if node.kind == "list":
            return self._included(self.scalar(node.children[self._component]))
        if name := self.quantity_name(node):
            return self._symbol(self.mention(name, node, self._component + 1))
        return super().value(node)

    def name(self, node: Node) -> Tree:
        if node.name in INFINITY and node.name not in self.names:
            raise InputError(self.place, "infinity is used in arithmetic", "Compare with it, as in L < oo.")
        if node.name not in self.names and node.name in (*theorems(), *CONCLUSIONS):
            cause = f"{node.name} is true or false, and has no value of its own"
            raise InputError(self.place, cause, f"Write holds({node.name}) or threshold({node.name}).")
        return super().name(node)

    def call(self, node: Node) -> Tree:
        if node.name in (*TESTS, *DECIMAL_FORMS):
            remedy = "Use rounded(...) as one whole side of ==, and join conditions with and, or, not."
            raise InputError(self.place, f"{quoted(node.text)} cannot be used inside a value", remedy)
        if node.name == "Piecewise":
            for pair in node.children:
                self._require_single_values(*pair.children)
        if self._is_reduction(node):
            return self._included(self._reduced(node))
        return super().call(node)

    def condition(self, node: Node) -> Tree:
        """Inside Piecewise, where only parameters may be compared."""
        outer, self._mentions = self._mentions, {}
        condition = super().condition(node)
        if self._mentions:
            cause = f"{quoted(node.text)} compares a quantity inside a value"
            raise InputError(self.place, cause, "Write the cases as implies(condition, claim).")
        self._mentions = outer
        return condition

    def index(self, node: Node) -> Tree:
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
        if name:
            return self._symbol(self.mention(name, vector, int(k)))
        return self._included(self.term(vector, int(k) - 1))

    def function_names(self) -> list[str]:
        calls = (*TESTS, *(name for name in QUANTITIES if FUNCTIONS[name].takes), *DECIMAL_FORMS, "sum")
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
                raise InputError(self.place, cause, f"Take one of them, as in {FUNCTIONS[name].example}.")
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
                total = tree_node("+", *(self._leaf(part.expression) for part in parts))
                mentions = dict.fromkeys(mention for part in parts for mention in part.mentions)
                self._reductions[node.text] = Term(
                    build_everywhere(total, self._scope, self.place), tuple(mentions)
                )
            else:
                extreme = Mention(name, (vector.text,), entries=parts)
                self._reductions[node.text] = Term(extreme.symbol, (extreme,))
        return self._reductions[node.text]

    def _leaf(self, expression: sp.Expr) -> Tree:
        """A name that no text can have stands for what is built already."""
        self._scope[name := f"⟨{len(self._scope)}⟩"] = expression
        return named(name)

    def _included(self, term: Term) -> Tree:
        self._mentions.update(dict.fromkeys(term.mentions))
        return self._leaf(term.expression)

    def _symbol(self, mention: Mention) -> Tree:
        return self._included(Term(mention.symbol, (mention,)))

    def _can_be(self, kind: Takes, node: Node, earlier: list[Argument]) -> bool:
        if kind is Takes.OWN_ORDER:
            theorem, word = theorems().get(str(earlier[-1])), node.text.partition("(")[0].strip()
            return (
                theorem is not None
                and "p" in theorem.uses
                and (word in self.names or word not in known_schemes())
            )
        return kind is not Takes.STEP or earlier[-1] is not None

    def _argument(self, kind: Takes, node: Node) -> Argument:
        try:
            if kind is Takes.NAME:
                return require_question("".join(node.text.split()), self.model)
            if kind is Takes.SCHEME:
                return _scheme(node.text)
        except InputError as error:
            raise InputError(self.place, error.cause, error.remedy) from None
        if kind in (Takes.EXPRESSION, Takes.EXPRESSIONS):
            return self._of_the_state(node, kind is Takes.EXPRESSIONS)
        if kind is Takes.NUMBERS:
            return self.per_regime(node)
        is_keyword = node.operators == ("==",) and node.children[0].text in ("p", "delta")
        number = self.scalar(node.children[1] if is_keyword else node)
        if number.expression.is_number and sign(number.expression) != 1:
            raise InputError(self.place, f"{quoted(node.text)} is not positive", "Give a number above 0.")
        return replace(number, must_be_positive=True)

    def _of_the_state(self, node: Node, is_per_regime: bool) -> Argument:
        reader = TermReader(self.model, self._parameters | scope_of(self.model.state), self.place)
        terms = reader.per_regime(node) if is_per_regime else (reader.scalar(node),)
        if any(term.mentions for term in terms):
            cause = f"{quoted(node.text)} uses a quantity within a function of the state"
            raise InputError(self.place, cause, "Use the state, the parameters and numbers.")
        return terms if is_per_regime else terms[0]


def _scheme(text: str) -> Scheme:
    """Such as backward, or theta(1/2) with the scheme's option in brackets."""
    written = re.fullmatch(r"\s*([^\W\d]\w*)\s*(?:\((?:\s*\w+\s*=)?(.*)\))?\s*", text)
    if written is None:
        takers = ", ".join(name for name, theorem in theorems().items() if "p" in theorem.uses)
        remedy = f"Name the scheme before a step, as in holds(ergodic, euler, 0.3). Only {takers} takes a p."
        raise InputError("scheme", f"{quoted(text)} is not a scheme", remedy)
    scheme = scheme_of(written[1])
    option = next((field.name for field in fields(scheme)), "option")
    return scheme_of(scheme, **{option: written[2]})
