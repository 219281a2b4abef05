"""A countable model with free parameters: in its coefficients, or in rates that are constant far out."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.chains.countable.irreducibility import irreducible
from rsdp_verify.chains.countable.means import Means
from rsdp_verify.chains.countable.product_form import geometric_law
from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.chains.countable.recurrence import Recurrence
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.criteria.countable.request import Request
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Verdict, all_of


class FreeCountableConstants(CountableConstants):
    """Verdicts speak of all admissible parameter values, or carry the condition under which they hold."""

    def __init__(self, request: Request, budget: Budget) -> None:
        super().__init__(request, budget)
        self.assumed = Domain(self.model.assumptions, budget)

    @once
    def _is_model(self) -> Verdict:
        return attempt(lambda: self.settle(all_of([self._is_defined(), self._has_positive_rates()])))

    def _is_defined(self) -> Verdict:
        jumps = [jump.rate for jump in self.chain.jumps if jump.rate.free_symbols - {self.index}]
        entries = [*jumps, *(entry for s in self.coefficients().stretches for entry in s.regime.coefficients)]
        needs = sp.And(
            *(definedness(entry, {*self.model.free_symbols}) for entry in entries), *(q >= 0 for q in jumps)
        )
        for part in (part for entry in entries for part in entry.atoms(sp.Pow, sp.Function)):
            if part.has(self.index) and part.has(*self.model.free_symbols) and not part.is_polynomial():
                raise Undecided(f"a free parameter cannot be separated from {self.index} in {part}")
        if needs.has(self.index):
            raise Undecided(f"a rate depends both on {self.index} and on a free parameter")
        return Verdict.undecided("it depends on the free parameters", needs)

    def _has_positive_rates(self) -> Verdict:
        """The analysis takes each to be positive. That loses nothing if the chain is reducible without it."""
        free = {
            q for rate in self.rates().of.values() for _, q in rate.pieces if q.free_symbols - {self.index}
        }
        doubtful = [q for q in free if not self.assumed.always(q > 0)]
        positive = sp.And(*(q > 0 for q in doubtful))
        if all(irreducible(self._without(q)).is_refuted for q in doubtful):
            return Verdict.undecided("it depends on the free parameters", positive)
        return replace(Verdict.undecided("a rate that vanishes changes the chain"), sufficient=positive)

    def _without(self, q: sp.Expr) -> Rates:
        rates = self.rates().of.items()
        return Rates(
            self.index, {move: rate.map(lambda r: sp.S.Zero if r == q else r) for move, rate in rates}
        )

    def preconditions(self) -> list[Hypothesis]:
        statement = "the model is defined, and its free rates are positive"
        return [] if self._is_model().is_proved else [Hypothesis("well_posed", statement, self._is_model())]

    @once
    def recurrence(self) -> Recurrence:
        if not self.rates().parameters or not self.irreducible().is_proved:
            return super().recurrence()
        law = geometric_law(self.rates())
        if law is None or any(q.has(self.index) for rate in self.rates().of.values() for _, q in rate.tails):
            raise Undecided("with free rates it is decided only where the stationary law is geometric")
        verdict = self._where(law.factor < 1, _granted([self._is_model()]))
        return Recurrence(verdict, verdict)

    @once
    def means(self) -> Means:
        if self.recurrence().positive.condition is None:
            return super().means()
        return Means(self.rates(), None, self.digits, self.budget)

    def _validity(self) -> sp.Basic:
        return _granted([self._is_model(), self.recurrence().positive])

    def valid(self, mean: Quantity) -> Quantity:
        condition = self.assumed.simplified(self._validity())
        return mean if condition is sp.true else replace(mean, condition=condition)

    @once
    def mean_beta(self) -> Quantity:
        return self.valid(super().mean_beta())

    @once
    def mean_ell_squared(self) -> Quantity:
        return self.valid(super().mean_ell_squared())

    def _where(self, statement: sp.Basic, given: sp.Basic) -> Verdict:
        """Only what lies outside `given` may be lost in tidying, and other hypotheses rule that out."""
        return Domain(self.model.assumptions & given, self.budget).classify(statement)

    def averaging(self) -> Verdict:
        low, high = self.means().ends(self.beta())
        verdict = self._where(high < 0, self._validity())
        if low == high or verdict.is_proved:
            return verdict
        if (necessary := self._where(low < 0, self._validity())).is_refuted:
            return necessary
        return replace(Verdict.undecided("Σμβ is only enclosed"), sufficient=verdict.condition)

    def necessary(self) -> sp.Basic:
        """A condition without which Σμβ < 0 or the chain's positive recurrence is refuted."""
        low = self.means().ends(self.beta())[0]
        return ~_granted([self._is_model()]) | (_granted([self.recurrence().positive]) & (low < 0))

    def settle(self, verdict: Verdict) -> Verdict:
        if verdict.condition is not None:
            return self.assumed.classify(verdict.condition)
        if verdict.sufficient is not None:
            settled = self.assumed.classify(verdict.sufficient)
            return settled if settled.is_proved else replace(verdict, sufficient=settled.condition)
        return verdict

    def settled(self, criterion: Criterion) -> Criterion:
        """A hypothesis that fails for positive rates may hold where one vanishes."""
        verdict = self.settle(criterion.verdict)
        if verdict.is_refuted and self.rates_may_vanish():
            verdict = Verdict.undecided(f"where the free rates are positive it fails: {verdict.reason}")
        if verdict.condition is not None and verdict.condition.has(sp.log) and self.rates().parameters:
            verdict = self._with_validity(verdict.condition)
        step = None if verdict.is_refuted else criterion.conditional_threshold
        if step is not None and step.condition is not None:
            step = replace(step, condition=self.assumed.simplified(step.condition))
        return replace(criterion, verdict=verdict, conditional_threshold=step)

    def _with_validity(self, condition: sp.Basic) -> Verdict:
        """States positive recurrence, which tidying drops if a logarithm has no value without it."""
        given = self.assumed.simplified(self._validity())
        condition = given & Domain(self.model.assumptions & given, self.budget).simplified(condition)
        return Verdict.undecided(f"it holds iff {condition_text(condition)}", condition)

    def rates_may_vanish(self) -> bool:
        return attempt(self._has_positive_rates).holds_when is None


def _granted(verdicts: list[Verdict]) -> sp.Basic:
    """A condition under which they all hold."""
    conditions = [v.sufficient if v.holds_when is None else v.holds_when for v in verdicts]
    for verdict, condition in zip(verdicts, conditions, strict=True):
        if condition is None or condition is sp.false:
            raise Undecided(verdict.reason)
    return sp.And(*conditions)
