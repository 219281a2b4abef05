"""Reasoning about conditions over the admissible values of the parameters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from rsdp_verify.exact.budget import OUT_OF_TIME, Budget
from rsdp_verify.exact.logic.line import solve_line
from rsdp_verify.exact.logic.search import Outcome, find_point
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict

# Shares of the remaining time: for a question that decides a verdict, and for one that only tidies.
DECIDING, TIDYING = 0.2, 0.02


class Domain:
    """The parameter values at which `assumptions` hold. z3 may overrun, so use this in a worker process."""

    def __init__(self, assumptions: sp.Basic, budget: Budget) -> None:
        self.assumptions, self.budget = assumptions, budget
        self._outcomes: dict[tuple[sp.Basic, sp.Basic], Outcome] = {}

    def _find(self, true: sp.Basic, not_true: sp.Basic, share: float) -> Outcome:
        key = (true, not_true)
        if key not in self._outcomes:
            self._outcomes[key] = find_point(self.assumptions & true, not_true, self.budget.share(share))
        return self._outcomes[key]

    def always(self, condition: sp.Basic, share: float = DECIDING, given: sp.Basic = sp.true) -> bool:
        """True only when proved."""
        return condition is sp.true or self._find(given, condition, share).impossible

    def never(self, condition: sp.Basic, share: float = DECIDING) -> bool:
        """True only when proved."""
        return condition is sp.false or self._find(condition, sp.false, share).impossible

    def decide(self, statement: sp.Basic) -> Verdict:
        """Whether the statement holds at every admissible value; one value at which it fails refutes it."""
        if self.never(sp.true):
            return Verdict.undecided("no value of the parameters meets the assumptions")
        outcome = self._find(sp.true, statement, 0.9)
        if outcome.impossible:
            return Verdict.proved("for all admissible values")
        if outcome.point is not None:
            witness = {symbol.name: value for symbol, value in outcome.point.items()}
            values = joined([say("${} = {}$", *pair) for pair in outcome.point.items()], ", ")
            return Verdict.refuted(say("it fails at {}", values) if values else "it is false", witness)
        cause = (
            OUT_OF_TIME if self.budget.remaining < 1 else "it may be undefined somewhere, or not algebraic"
        )
        return Verdict.undecided(say("neither a proof nor a counterexample was found: {}", cause))

    def classify(self, condition: sp.Basic) -> Verdict:
        """Proved if it holds at all admissible values, refuted if at none, and otherwise tidied."""
        tidy = self.simplified(condition)
        if self.always(tidy):
            return Verdict.proved("for all admissible values")
        if self.never(tidy):
            return Verdict.refuted("for all admissible values")
        return Verdict.undecided(say("it holds iff {}", tidy), tidy)

    def simplified(self, condition: sp.Basic) -> sp.Basic:
        """A shorter condition that agrees with this one at the admissible values."""
        symbols = condition.free_symbols
        if len(symbols) == 1:
            own = [part for part in sp.And.make_args(self.assumptions) if part.free_symbols == symbols]
            solved = solve_line(sp.And(condition, *own), *symbols)
            if solved is not None:
                return sp.Or(*(self._without_implied(part) for part in sp.Or.make_args(solved)))
        return self._without_implied(sp.And(*map(self._without_fixed_factors, sp.And.make_args(condition))))

    def _without_implied(self, conjunction: sp.Basic) -> sp.Basic:
        kept = sorted(sp.And.make_args(conjunction), key=lambda part: (-sp.count_ops(part), str(part)))
        for part in list(kept):
            others = [other for other in kept if other != part]
            if self.always(part, TIDYING, given=sp.And(*others)):
                kept = others
        return sp.And(*kept)

    def _without_fixed_factors(self, relation: sp.Basic) -> sp.Basic:
        if not isinstance(relation, sp.Rel) or not (relation.lhs - relation.rhs).is_rational_function():
            return relation
        direction, varying = 1, sp.S.One
        for factor in sp.Mul.make_args(sp.factor(relation.lhs - relation.rhs)):
            base, power = factor.as_base_exp()
            if self.always(base > 0, TIDYING):
                continue
            if power.is_Integer and self.always(base < 0, TIDYING):
                direction *= (-1) ** int(power % 2)
            else:
                varying *= factor
        return relation.func(varying, 0) if direction > 0 else relation.reversed.func(varying, 0)

    def without_dominated(self, values: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Those of `values` that may be the largest."""
        kept = list(dict.fromkeys(values))
        for value in list(kept):
            if any(other != value and self.always(value <= other, TIDYING) for other in kept):
                kept.remove(value)
        return kept

    def without_abs(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with each absolute value of fixed sign resolved."""
        resolved = {
            term: side * term.args[0]
            for term in expr.atoms(sp.Abs)
            for side in (1, -1)
            if self.always(side * term.args[0] >= 0, TIDYING)
        }
        return expr.xreplace(resolved)
