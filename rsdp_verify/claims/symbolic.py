"""A statement as conditions on free parameters.

Each test gives the values at which it is known to be true and those at which it is known to be false. Where
a quantity does not exist it is neither, so neither a claim nor its negation can be proved there.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.claims.facts import Facts
from rsdp_verify.claims.functions import FUNCTIONS, Takes, look_up
from rsdp_verify.claims.statement import All, Mention, Not, Relation, SatisfiesH, Statement, Term
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import OUT_OF_TIME, OutOfTime
from rsdp_verify.exact.evaluation import SIGNS_THAT_SATISFY, OutOfReach, substituted
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.matrices import leading_minors
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.text.printing import short_text
from rsdp_verify.model.language.steps import RELATIONS, apply

_EIGENVALUES = ("eta", "lambda_0")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}


class Truth(NamedTuple):
    true_when: Boolean
    false_when: Boolean

    def given(self, condition: Boolean) -> Truth:
        return Truth(self.true_when & condition, self.false_when & condition)


class Value(NamedTuple):
    """It equals `formula` where `finite` holds and +∞ where `infinite` does."""

    formula: sp.Expr
    finite: Boolean = sp.true
    infinite: Boolean = sp.false

    def given(self, condition: Boolean) -> Value:
        return Value(self.formula, self.finite & condition, self.infinite & condition)


@dataclass
class Translation:
    """`definitions` tie down the extra symbols that stand for eigenvalues and for enclosed constants.

    In each of `cases` a stated constant takes the place of the sharp one, so it has formulas of its own.
    """

    facts: Facts
    values: dict[sp.Symbol, sp.Expr]
    definitions: list[Boolean] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)
    cases: list[Boolean] = field(default_factory=list)

    def truth(self, statement: Statement) -> Truth:
        try:
            match statement:
                case All(parts):
                    truths = [self.truth(part) for part in parts]
                    return Truth(sp.And(*(t[0] for t in truths)), sp.Or(*(t[1] for t in truths)))
                case Not(part):
                    return Truth(*reversed(self.truth(part)))
                case Mention():
                    return self._test(statement)
                case SatisfiesH():
                    return self._satisfies_h(statement)
                case Relation():
                    return self._relation(statement)
        except OutOfReach as missing:
            cause = str(missing) or "a part of it is not a real number"
            self.obstacles.append(OUT_OF_TIME if self.facts.budget.spent else cause)
        except OutOfTime:
            self.obstacles.append(OUT_OF_TIME)
        except InputError as error:
            self.obstacles.append(error.cause)
        return Truth(sp.false, sp.false)

    def _test(self, test: Mention) -> Truth:
        verdict, defined = self._looked_up(test)
        if verdict.holds_when is None:
            self.obstacles.append(verdict.reason)
        return Truth(verdict.proved_when, ~verdict.possible_when).given(defined)

    def _looked_up(self, mention: Mention) -> tuple[Any, Boolean]:
        """With the condition under which its arguments are allowed."""
        conditions = []

        def formula(term: Term) -> sp.Expr:
            conditions.append((value := self._argument(term)).finite)
            return value.formula

        return look_up(self.facts, mention, formula), sp.And(*conditions)

    def _satisfies_h(self, test: SatisfiesH) -> Truth:
        if test.regime is None:
            raise OutOfReach("satisfies_H is not decided over a range for a countable model")
        bounds, stated = self.facts.regime(test.regime).bounds, self._term(test.beta)
        sharp = self._of(bounds.beta, Mention("sharp beta", index=test.regime))
        above = _compared(stated, ">=" if bounds.beta_attained else ">", sharp)
        below = _compared(stated, "<=" if bounds.beta_attained is False else "<", sharp)
        regular = bounds.locally_lipschitz.holds_when
        return Truth(above.true_when, below.true_when).given(
            sp.false if regular is None else regular & stated.finite
        )

    def _relation(self, test: Relation) -> Truth:
        mirrored = (test.right, _MIRRORED[test.operator], test.left)
        for side, operator, other in ((test.left, test.operator, test.right), mirrored):
            if other.expression is -sp.oo:
                return self._above_everything(side, operator)
        for side, operator, other in ((test.left, test.operator, test.right), mirrored):
            mention = side.lone_mention
            if mention and mention.name in _EIGENVALUES and other.expression is not sp.oo:
                return self._eigenvalue_relation(mention, operator, self._term(other))
        return _compared(self._term(test.left), test.operator, self._term(test.right))

    def _above_everything(self, side: Term, operator: str) -> Truth:
        value, holds = self._term(side), sp.S(1 in SIGNS_THAT_SATISFY[operator])
        return Truth(holds, ~holds).given(value.finite | value.infinite)

    def _eigenvalue_relation(self, mention: Mention, operator: str, other: Value) -> Truth:
        above, equal, exists = self._eigenvalue_against(mention, other.formula)
        at_least = above | equal
        holds = {">": above, ">=": at_least, "==": equal, "<": ~at_least, "<=": ~above}[operator]
        return Truth(holds, ~holds).given(exists & other.finite)

    def _eigenvalue_against(self, mention: Mention, level: sp.Expr) -> tuple[Boolean, Boolean, Boolean]:
        """Where η exceeds `level`, where it equals it, and where it exists.

        −Q_p − level·I is an irreducible Z-matrix. It is a nonsingular M-matrix if all its leading minors are
        positive, and a singular one if the last is zero instead.
        """
        if (rates := self.facts.model.chain.matrix(inf)) is None:
            raise OutOfReach(f"{mention.label} has no formula for a countable model")
        order = next((self._argument(p) for p in mention.arguments if isinstance(p, Term)), Value(sp.S(2)))
        betas = [self._mention(Mention("beta", index=k + 1)) for k in range(len(rates))]
        exists = sp.And(order.finite, *(beta.finite for beta in betas))
        if mention.name == "lambda_0":
            reversible = self.facts.findings().reversible
            if reversible is None or reversible.holds_when is None or reversible.is_refuted:
                raise OutOfReach("lambda_0 needs a reversible chain")
            exists &= reversible.holds_when
        shifts = [order.formula / 2 * beta.formula + level for beta in betas]
        rows = (-sp.Matrix(rates) - sp.diag(*shifts)).tolist()
        *first, last = self.facts.worker.run(leading_minors, rows, budget=self.facts.budget)
        inner = sp.And(*(_related(minor, ">", sp.S.Zero) for minor in first))
        return inner & _related(last, ">", sp.S.Zero), inner & _related(last, "==", sp.S.Zero), exists

    def _term(self, term: Term) -> Value:
        if term.expression is sp.oo:
            return Value(sp.S.Zero, sp.false, sp.true)
        if term.lone_mention is not None:
            return self._mention(term.lone_mention)
        parts = {mention.symbol: self._mention(mention) for mention in term.mentions}
        known = self.values | {symbol: part.formula for symbol, part in parts.items()}
        defined = substituted(definedness(term.expression, term.expression.free_symbols), known)
        finite = sp.And(defined, *(part.finite for part in parts.values()))
        if finite is sp.false:
            raise OutOfReach(f"{term.text} is not a real number")
        return Value(substituted(term.expression, known), finite)

    def _mention(self, mention: Mention) -> Value:
        if mention.entries:
            entries = [self._term(entry) for entry in mention.entries]
            extreme = sp.Max if mention.name == "max" else sp.Min
            formula = extreme(*(entry.formula for entry in entries), evaluate=False)
            return Value(formula, sp.And(*(entry.finite for entry in entries)))
        if mention.name in _EIGENVALUES:
            _, equal, exists = self._eigenvalue_against(mention, mention.symbol)
            self.definitions.append(~exists | equal)
            return Value(mention.symbol, exists)
        if mention.name == "mean_beta" and (mean := self._mean_of_enclosures()):
            return mean
        quantity, defined = self._looked_up(mention)
        return self._of(quantity, mention).given(self._formula_applies(mention) & defined)

    def _formula_applies(self, mention: Mention) -> Boolean:
        """A point uses each stated constant that holds there; the formulas, those that always hold."""
        if mention.name == "stationary":
            return sp.true
        if mention.name == "L":
            return self._lipschitz_applies()
        return self._betas_apply(mention.index if mention.name == "beta" else None) & (
            self._lipschitz_applies() if Takes.NAME in FUNCTIONS[mention.name].takes else sp.true
        )

    def _betas_apply(self, only: int | None = None) -> Boolean:
        model, conditions = self.facts.model, []
        for k, (regime, case) in enumerate(zip(model.regimes, model.cases, strict=True), 1):
            if regime.stated_beta is None or only not in (None, case.subscript) or not model.free_symbols:
                continue
            found = self.facts.case(k)
            verdict = found.bounds.stated_beta
            if found.beta.exact == regime.stated_beta or (verdict is not None and verdict.is_refuted):
                continue
            if case.subscript != k:
                raise OutOfReach(f"the stated beta of rule {k} is not proved for all parameter values")
            sharp = self._of(found.beta, Mention("sharp beta", index=k))
            conditions.append(self._not_above(regime.stated_beta, sharp))
        return sp.And(*conditions)

    def _lipschitz_applies(self) -> Boolean:
        model, mention = self.facts.model, Mention("L")
        if model.stated_L is None or not model.free_symbols:
            return sp.true
        if (used := self.facts.findings().L) is not None and used.exact == model.stated_L:
            return sp.true
        return self._not_above(model.stated_L, self._of(self._looked_up(mention)[0], mention))

    def _not_above(self, stated: sp.Expr, sharp: Value) -> Boolean:
        above = _compared(Value(stated), ">", sharp)
        if above.true_when.free_symbols and above.true_when.free_symbols <= {*self.facts.model.free_symbols}:
            self.cases.append(above.true_when)
        return above.false_when

    def _mean_of_enclosures(self) -> Value | None:
        """Σμβ has no formula of its own if some β_i is known only by its enclosure."""
        found = self.facts.findings()
        if found.whole_law is None or all(regime.beta.exact is not None for regime in found.regimes):
            return None
        pairs = [
            [self._mention(Mention(name, index=k + 1)) for name in ("stationary", "beta")]
            for k in range(len(found.regimes))
        ]
        formula = sp.Add(*(mass.formula * beta.formula for mass, beta in pairs))
        return Value(formula, sp.And(*(value.finite for pair in pairs for value in pair)))

    def _of(self, quantity: Quantity, mention: Mention) -> Value:
        exact, exists = quantity.exact, quantity.valid_when
        if quantity.mark.is_bound:
            return self._bounded_by(quantity, mention)
        if exact is not None and (quantity.is_formula or exact.is_Number or short_text(exact)):
            formula, finite, infinite = _without_infinity(exact, mention.label)
            return Value(formula, exists & finite, exists & infinite)
        if not quantity.is_bounded or quantity.lower.is_Float or quantity.upper.is_Float:
            raise OutOfReach(f"no formula for {mention.label} is known")
        self.definitions += [mention.symbol >= quantity.lower, mention.symbol <= quantity.upper]
        return Value(mention.symbol, exists)

    def _bounded_by(self, bound: Quantity, mention: Mention) -> Value:
        """A symbol that may lie anywhere on the other side of the bound."""
        if bound.mark is Mark.DERIVED:
            raise OutOfReach(f"{mention.label} is known only from bounds on the model's constants")
        self.obstacles.append(f"only a bound on {mention.label} has a formula")
        end = self._of(bound.marked(Mark.SHARP), replace(mention, name=f"bound on {mention.name}"))
        side = "<=" if bound.mark is Mark.UPPER else ">="
        self.definitions.append(~end.finite | _related(mention.symbol, side, end.formula))
        if bound.mark is Mark.UPPER:
            return Value(mention.symbol, end.finite)
        is_infinite = replace(mention, name=f"is infinite: {mention.name}").symbol > 0
        return Value(mention.symbol, end.finite & ~is_infinite, end.infinite | (end.finite & is_infinite))

    def _argument(self, term: Term) -> Value:
        if term.expression.has(*(state := self.facts.model.state)):
            defined = definedness(term.expression, term.expression.free_symbols - set(state))
            return Value(*(substituted(part, self.values) for part in (term.expression, defined)))
        value = self._term(term)
        is_allowed = _related(value.formula, ">", sp.S.Zero) if term.must_be_positive else sp.true
        return Value(value.formula, value.finite & is_allowed)


def _related(left: sp.Expr, operator: str, right: sp.Expr) -> Boolean:
    return apply(RELATIONS[operator], (left, right), "claim")


def _compared(left: Value, operator: str, right: Value) -> Truth:
    holds = _related(left.formula, operator, right.formula)
    finite = Truth(holds, ~holds).given(left.finite & right.finite)
    cases = {
        1: left.infinite & right.finite,
        0: left.infinite & right.infinite,
        -1: left.finite & right.infinite,
    }
    wanted = SIGNS_THAT_SATISFY[operator]
    return Truth(
        sp.Or(finite.true_when, *(case for sign, case in cases.items() if sign in wanted)),
        sp.Or(finite.false_when, *(case for sign, case in cases.items() if sign not in wanted)),
    )


def _without_infinity(formula: sp.Expr, label: str) -> Value:
    if not formula.has(sp.oo, -sp.oo, sp.nan, sp.zoo, sp.Piecewise):
        return Value(formula)
    folded = sp.piecewise_fold(formula)
    finite, infinite, earlier, branches = sp.false, sp.false, sp.false, []
    for value, when in folded.args if isinstance(folded, sp.Piecewise) else [(folded, sp.true)]:
        if value is sp.oo:
            infinite |= when & ~earlier
        elif not value.has(sp.oo, -sp.oo, sp.nan, sp.zoo):
            finite |= when & ~earlier
            branches.append((value, when))
        elif value is not sp.nan:
            raise OutOfReach(f"the formula for {label} is not finite")
        earlier |= when
    last = branches.pop()[0] if branches else sp.S.Zero
    return Value(sp.Piecewise(*branches, (last, True)), finite, infinite)
