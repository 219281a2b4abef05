"""Deciding a statement where every parameter has a value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from rsdp_verify.claims.facts import Facts
from rsdp_verify.claims.functions import look_up
from rsdp_verify.claims.statement import All, Mention, Not, Relation, SatisfiesH, Statement, Term
from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import SIGNS_THAT_SATISFY, OutOfReach, holds_at
from rsdp_verify.exact.formula import evaluate
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.quantity import Mark, Quantity, maximum, minimum
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.exact.verdict import Status, Verdict, negation
from rsdp_verify.model.language.building import substitute

_BRANCHING = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Abs, sp.Min, sp.Max, sp.Piecewise)
_MOST_REASONS = 6
_DIGITS_SHOWN = 12


@dataclass(frozen=True)
class Point:
    """Reasons and witnesses state facts and not conclusions, so they serve a negation unchanged."""

    facts: Facts
    values: dict[sp.Symbol, sp.Expr]
    _known: dict[Mention, Quantity] = field(default_factory=dict, init=False)

    def decide(self, statement: Statement) -> Verdict:
        try:
            match statement:
                case All(parts):
                    return _conjunction([self.decide(part) for part in parts])
                case Not(part):
                    return negation(self.decide(part))
                case Mention():
                    verdict = look_up(self.facts, statement, self._argument)
                    return Verdict(verdict.status, verdict.reason, verdict.witness)
                case SatisfiesH():
                    return self._satisfies_h(statement)
                case Relation():
                    return self._relation(statement)
        except OutOfReach as missing:
            return Verdict.undecided(str(missing) or "a part of it is not a real number")

    def _satisfies_h(self, test: SatisfiesH) -> Verdict:
        beta = self._exact(test.beta)
        verdict = self.facts.satisfies_h(test.regime, beta)
        where = "in every regime" if test.regime is None else f"in regime {test.regime}"
        if verdict.is_proved:
            return Verdict.proved(f"β = {exact_text(beta)} satisfies (H) {where}")
        witness = {} if test.regime is None else {"regime": test.regime}
        return Verdict(verdict.status, f"{where}, {verdict.reason}", witness | dict(verdict.witness or {}))

    def _relation(self, test: Relation) -> Verdict:
        left, right = self._value(test.left), self._value(test.right)
        mentioned = {m.label: self._quantity(m) for m in (*test.left.mentions, *test.right.mentions)}
        pairs = ((test.left, left), (test.right, right))
        sides = {term.text: value for term, value in pairs if term.expression.free_symbols}
        shown = mentioned | sides
        stated = shown if len(mentioned) <= 2 else sides
        digits = max(_DIGITS_SHOWN, self.facts.written_digits + 2)
        reason = "; ".join(value.stated(label, digits) for label, value in stated.items())
        signs, wanted = _possible_signs(left, right), SIGNS_THAT_SATISFY[test.operator]
        if signs <= wanted:
            return Verdict(Status.PROVED, reason, shown)
        if signs & wanted:
            return Verdict.undecided(f"the enclosures do not decide it: {reason or 'the sides overlap'}")
        return Verdict.refuted("; ".join(filter(None, (reason, test.advice))), shown)

    def _value(self, term: Term) -> Quantity:
        if term.lone_mention is not None:
            return self._quantity(term.lone_mention)
        if term.expression.is_infinite and term.expression.is_Atom:
            return Quantity.of(term.expression)
        values = {mention.symbol: self._quantity(mention) for mention in term.mentions}
        for mention in term.mentions:
            if not values[mention.symbol].is_bounded:
                raise OutOfReach(f"{values[mention.symbol].stated(mention.label)}, and it is computed with")
        undefined = OutOfReach(f"{term.text} is not known to be a real number here")
        symbols = term.expression.free_symbols
        exact = self.values | {
            symbol: value.exact for symbol, value in values.items() if value.exact is not None
        }
        # Without closed forms, a finite ball shows that the term is defined.
        if symbols <= exact.keys() and holds_at(definedness(term.expression, symbols), exact) is not True:
            raise undefined
        try:
            # `evaluate` is the quicker on long closed forms, but lets sympy round and compare in floats.
            has_branches = term.expression.has(*_BRANCHING)
            formula = substitute(term.expression, exact if has_branches else self.values, "claim")
        except InputError:
            raise undefined from None
        value = evaluate(formula, values, self.facts.digits)
        if not value.is_bounded:
            raise undefined
        return value

    def _quantity(self, mention: Mention) -> Quantity:
        if mention not in self._known:
            if mention.entries:
                extreme = maximum if mention.name == "max" else minimum
                self._known[mention] = extreme(map(self._value, mention.entries))
            else:
                self._known[mention] = _enclosed(look_up(self.facts, mention, self._argument))
        return self._known[mention]

    def _exact(self, term: Term) -> sp.Expr:
        value = self._value(term)
        if value.exact is None or not value.is_bounded:
            raise OutOfReach(f"{term.text} is needed as an exact finite number")
        return value.exact

    def _argument(self, term: Term) -> sp.Expr:
        if term.expression.has(*self.facts.model.state):
            return substitute(term.expression, self.values, "claim")
        value = self._exact(term)
        if term.must_be_positive and Quantity.of(value).compare(0) != 1:
            raise OutOfReach(f"the argument {exact_text(value)} is not positive")
        return value


def _enclosed(value: Quantity) -> Quantity:
    """A bound leaves the constant anywhere on its other side."""
    if not value.mark.is_bound:
        return value
    lower = value.lower if value.mark is Mark.LOWER else -sp.oo
    return Quantity(None, lower, value.upper if value.mark is Mark.UPPER else sp.oo)


def _possible_signs(left: Quantity, right: Quantity) -> set[int]:
    """Of left − right. Enclosures that only touch still exclude one sign."""
    if (known := left.compare(right)) is not None:
        return {known}
    return {0} | ({-1} if left.lower < right.upper else set()) | ({1} if left.upper > right.lower else set())


def _conjunction(verdicts: Sequence[Verdict]) -> Verdict:
    statuses = {verdict.status for verdict in verdicts}
    status = next(
        status for status in (Status.REFUTED, Status.UNDECIDED, Status.PROVED) if status in statuses
    )
    deciding = [verdict for verdict in verdicts if verdict.status is status]
    reasons = list(dict.fromkeys(verdict.reason for verdict in deciding if verdict.reason))
    shown = reasons[:_MOST_REASONS] + ["..."] * (len(reasons) > _MOST_REASONS)
    return Verdict(status, "; ".join(shown), _merged([verdict.witness or {} for verdict in deciding]))


def _merged(witnesses: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A witness that disagrees with an earlier one is left out whole: a pair x, y keeps its regime."""
    merged: dict[str, Any] = {}
    for witness in witnesses:
        if all(merged.get(key, value) == value for key, value in witness.items()):
            merged |= witness
    return merged
