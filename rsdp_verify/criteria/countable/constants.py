"""Everything about a countable model that the criteria draw on. Any part may raise `Undecided`."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.bounds.countable.stated import beta_in_use, stated_lipschitz
from rsdp_verify.chains.countable.irreducibility import irreducible
from rsdp_verify.chains.countable.means import Means
from rsdp_verify.chains.countable.rates import Rates, rates_of
from rsdp_verify.chains.countable.recurrence import Recurrence, classify
from rsdp_verify.criteria.countable.request import Request
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.paper.symbols import L, beta_max, q0, spread
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, if_known, once
from rsdp_verify.exact.sequences.suprema import Bracket, supremum
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.countable import CountableChain


class CountableConstants:
    def __init__(self, request: Request, budget: Budget) -> None:
        assert isinstance(request.model.chain, CountableChain)
        self.request, self.budget = request, budget
        self.model, self.chain, self.digits = request.model, request.model.chain, request.digits
        self.index = self.chain.index

    @once
    def rates(self) -> Rates:
        return rates_of(self.chain)

    @once
    def coefficients(self) -> Coefficients:
        return Coefficients(self.model, self.digits, self.budget.share(0.7))

    @once
    def irreducible(self) -> Verdict:
        return attempt(lambda: irreducible(self.rates()))

    @once
    def recurrence(self) -> Recurrence:
        if not self.irreducible().is_proved:
            raise Undecided("it needs an irreducible chain")
        return classify(self.rates())

    @once
    def means(self) -> Means:
        if not self.recurrence().positive.is_proved:
            raise Undecided("it needs a positive recurrent chain")
        return Means(self.rates(), self.recurrence().drift, self.digits, self.budget)

    @once
    def beta(self) -> Bracket:
        """The β_i in use: the stated one where it is proved, and otherwise the sharp one."""
        return beta_in_use(self.coefficients())

    @once
    def sharpest(self) -> CountableConstants:
        """With the sharp β_i, where the model states others."""
        if all(rule.stated_beta is None for rule in self.model.regimes):
            return self
        other = type(self)(self.request, self.budget)
        shared = {
            name: getattr(self, name)
            for name in ("rates", "coefficients", "irreducible", "recurrence", "means")
        }
        vars(other).update(shared, beta=lambda: self.coefficients().beta)
        return other

    @once
    def mean_beta(self) -> Quantity:
        return self.means().of(self.beta())

    @once
    def mean_ell_squared(self) -> Quantity:
        return self.means().of(self.coefficients().ell_squared)

    @once
    def sup_beta(self) -> Quantity:
        return self.beta().supremum(self.digits)

    @once
    def beta_max(self) -> Quantity:
        return maximum([self.sup_beta(), (-self.beta()).supremum(self.digits)])

    @once
    def L(self) -> Quantity:
        if self.model.stated_L is not None and stated_lipschitz(self.coefficients()).is_proved:
            return Quantity.of(self.model.stated_L, self.digits)
        return self.coefficients().lipschitz.supremum(self.digits)

    @once
    def q0(self) -> Quantity:
        return supremum(self.rates().total, self.digits)

    def symbol_values(self, xi_spread: Quantity) -> dict[sp.Symbol, Quantity]:
        """The values that κ is made of."""
        found = {L: self.L, q0: self.q0, beta_max: self.beta_max}
        return {symbol: if_known(find) for symbol, find in found.items()} | {spread: xi_spread}

    def preconditions(self) -> list[Hypothesis]:
        """What every criterion needs before its own hypotheses. Only free parameters bring any."""
        return []

    def settle(self, verdict: Verdict) -> Verdict:
        """Decides a verdict that comes with a condition on free parameters; there are none here."""
        return verdict

    def valid(self, mean: Quantity) -> Quantity:
        """A mean under μ, with the condition on free parameters under which it holds."""
        return mean

    def settled(self, criterion: Criterion) -> Criterion:
        return criterion

    def averaging(self) -> Verdict:
        mean = self.mean_beta()
        if mean.compare(0) == -1:
            return Verdict.proved(mean.stated("Σμβ"))
        if mean.compare(0) is not None or mean.lower >= 0:
            return Verdict.refuted(mean.stated("Σμβ"), {"Σμβ": mean})
        return Verdict.undecided(f"its sign is not decided: {mean.stated('Σμβ')}")
