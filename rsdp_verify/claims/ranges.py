"""Deciding a statement for every parameter value in a range.

A proof comes from the formulas. A refutation is always a point at which the numeric analysis refutes it.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.claims.facts import Facts
from rsdp_verify.claims.pointwise import Point
from rsdp_verify.claims.statement import Statement
from rsdp_verify.claims.symbolic import Translation
from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import holds_at
from rsdp_verify.exact.logic.conditions import decide
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.model.model import assuming
from rsdp_verify.model.parameters import parameter_symbol

Values = dict[sp.Symbol, sp.Expr]
_SMALL = [
    sp.Rational(hundredths, 100) for hundredths in (0, 1, 25, 50, 100, 150, 200, 300, 500, 1000, 10**4, 10**6)
]
_WHOLE_RANGE = "it holds over the whole range"
_MOST_DRAWS = 400
_MOST_SAMPLES = 30
_MOST_ENDS = 6


@dataclass(frozen=True)
class Scope:
    """`variables` range over `domain`, and `fixed` holds the values that the claim sets."""

    facts: Facts
    variables: tuple[sp.Symbol, ...]
    domain: Boolean
    fixed: Values
    split: tuple[Boolean, ...] = ()  # the cases by which the claim's range was cut down to `domain`

    def decide(self, statement: Statement) -> Verdict:
        if not self.variables:
            return self._at(statement, {})
        budget = self.facts.budget
        worker = self.facts.worker
        example = decide(sp.false, self.domain, budget.share(0.25), worker)
        if not example.is_refuted:
            return self._sampled(statement, "no value in the range was found, so it may be empty")
        if (first := self._at(statement, self._point(example))).is_refuted:
            return first
        translation = Translation(replace(self.facts, budget=budget.share(0.6)), self._values(self.facts))
        truth = translation.truth(statement)
        premises = sp.And(self.domain, *translation.definitions)
        proof = decide(truth.true_when, premises, budget.share(0.6), worker)
        if proof.is_proved:
            return Verdict.proved(_WHOLE_RANGE)
        if cases := [case for case in translation.cases if case not in self.split]:
            return self._by_cases(statement, cases[0])
        reason = proof.reason
        if proof.is_refuted:
            there = self._at(statement, self._point(proof))
            if there.is_refuted:
                return there
            gap = " with the stated constants" if translation.cases else ""
            reason = f"the formulas do not prove it{gap}" if there.is_proved else there.reason
        # It may be unknown at that point and false at another.
        disproof = decide(~truth.false_when, premises, budget.share(0.4), worker)
        if disproof.is_refuted and (there := self._at(statement, self._point(disproof))).is_refuted:
            return there
        return self._sampled(statement, next(iter(translation.obstacles), reason), truth.false_when)

    def _by_cases(self, statement: Statement, case: Boolean) -> Verdict:
        """A model that assumes the case has its stated constant in every formula."""
        verdicts, facts = [], self.facts
        for model, part in ((assuming(facts.model, case), case), (facts.model, ~case)):
            if not decide(~part, self.domain, facts.budget.share(0.25), facts.worker).is_proved:
                scope = Scope(
                    replace(facts, model=model),
                    self.variables,
                    self.domain & part,
                    self.fixed,
                    (*self.split, case),
                )
                verdicts.append(scope.decide(statement))
                if verdicts[-1].is_refuted:
                    break
        return all_of(verdicts, _WHOLE_RANGE)

    def _values(self, facts: Facts) -> Values:
        return self.fixed | {parameter_symbol(name): value for name, value in facts.model.parameters.items()}

    def _point(self, refutation: Verdict) -> Values:
        found = {str(name): value for name, value in (refutation.witness or {}).items()}
        return {variable: found.get(variable.name, sp.S.One) for variable in self.variables}

    def _at(self, statement: Statement, point: Values) -> Verdict:
        settings = {symbol.name: value for symbol, value in (self.fixed | point).items()}
        where = ", ".join(f"{name} = {exact_text(value)}" for name, value in settings.items())
        model = self.facts.model
        try:
            if not self._contains(point):
                return Verdict.undecided(f"{where} is not shown to lie in the range")
            model = (
                model.subs({s.name: point[s] for s in model.free_symbols}) if model.free_symbols else model
            )
        except InputError as error:
            return Verdict.undecided(f"at {where}, {error.cause}")
        facts = replace(self.facts, model=model)
        verdict = Point(facts, self._values(facts) | point).decide(statement)
        reason = ": ".join(filter(None, (f"at {where}" if point else "", verdict.reason)))
        # The pair x, y of a witness must not hide a parameter of the same name.
        evidence = {name + "′" * (name in settings): value for name, value in (verdict.witness or {}).items()}
        return Verdict(verdict.status, reason, settings | evidence if verdict.is_refuted else None)

    def _contains(self, point: Values) -> bool:
        return holds_at(self.domain, point) is True

    def _sampled(self, statement: Statement, reason: str, false_when: Boolean = sp.false) -> Verdict:
        """Sampling can only refute."""
        for point in islice(filter(self._contains, self._draws(false_when)), _MOST_SAMPLES):
            if self.facts.budget.spent:
                break
            if (there := self._at(statement, point)).is_refuted:
                return there
        return Verdict.undecided(reason)

    def _draws(self, false_when: Boolean) -> Iterator[Values]:
        """Small numbers, and numbers between and close to those that the range names."""
        marks = sorted(self.domain.atoms(sp.Rational) | {sp.S.Zero})[:20]
        shares = (sp.S.Half, sp.Rational(1, 1000), sp.Rational(999, 1000))
        between = [low + share * (high - low) for low, high in pairwise(marks) for share in shares]
        ends = _irrational_ends(self.domain, false_when)[:_MOST_ENDS]
        numbers = list(
            dict.fromkeys([*ends, *_SMALL, *marks, *between, marks[-1] + 1, *(-n for n in _SMALL)])
        )
        if len(self.variables) == 1:
            yield from ({self.variables[0]: number} for number in numbers)
            return
        draw = random.Random(0)
        for _ in range(_MOST_DRAWS):
            yield {variable: draw.choice(numbers) for variable in self.variables}


def _irrational_ends(*conditions: Boolean) -> list[sp.Expr]:
    """Where a linear relation changes its truth. The solver's points are algebraic, so it misses log(2)."""
    ends = set()
    for relation in (atom for condition in conditions for atom in condition.atoms(sp.Rel)):
        if len(symbols := relation.free_symbols) == 1:
            offset, rest = (relation.lhs - relation.rhs).as_independent(*symbols, as_Add=True)
            slope, variable = rest.as_independent(*symbols, as_Add=False)
            if variable.is_Symbol and (end := -offset / slope).is_real and not end.is_Rational:
                ends.add(end)
    return sorted(ends, key=sp.default_sort_key)
