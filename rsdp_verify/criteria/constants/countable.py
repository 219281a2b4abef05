"""The constants of a model with countably many regimes. Every statement is proved for all i."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Self

import sympy as sp

from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.bounds.countable.runs import RunBounds, regular_on_all
from rsdp_verify.bounds.countable.stated import beta_in_use, stated_lipschitz
from rsdp_verify.chains.countable.decay import Decay
from rsdp_verify.chains.countable.means import Means, is_bounded
from rsdp_verify.chains.countable.switching import CountableSwitching
from rsdp_verify.criteria.constants.common import AnyConstants, Fields
from rsdp_verify.criteria.constants.rule_findings import rule_findings
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, hypothesis
from rsdp_verify.criteria.findings import RegimeFindings
from rsdp_verify.criteria.request import Request
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import UNKNOWN, Mark, Quantity, maximum
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, if_known, once
from rsdp_verify.exact.sequences.suprema import Bracket
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, between
from rsdp_verify.model.kinds import countable_chain


class CountableConstants(AnyConstants):
    """`beta` and the methods may raise `Undecided`."""

    switching: CountableSwitching
    SHARED = ("coefficients",)
    FINITE_L = AnyConstants.FINITE_L + ", with one $L$ for all regimes"
    FINITE_ELL = AnyConstants.FINITE_ELL + ", and $Σμℓ² < ∞$"

    def __init__(self, request: Request, budget: Budget) -> None:
        super().__init__(request, budget)
        chain = countable_chain(self.model)
        self.index = chain.index
        self.switching = CountableSwitching(
            chain, self.digits, self.assumed, self.is_model, request.test_function
        )

    @once
    def coefficients(self) -> Coefficients:
        return Coefficients(self.model, self.digits, self.assumed.budget.share(0.7))

    def means(self) -> Means:
        return self.switching.means()

    @cached_property
    def beta(self) -> Bracket:
        return beta_in_use(self.coefficients()) if self.uses_stated else self.coefficients().beta

    @property
    def test_functions(self) -> Decay:
        return self.switching.test_functions(self.beta)

    @cached_property
    def sup_beta(self) -> Quantity:
        return self._of_beta(lambda: self.beta.supremum(self.digits))

    @cached_property
    def beta_max(self) -> Quantity:
        return self._of_beta(lambda: maximum(b.supremum(self.digits) for b in (self.beta, -self.beta)))

    def _of_beta(self, find: Callable[[], Quantity]) -> Quantity:
        return if_known(
            lambda: find().marked(Mark.SHARP if self.beta == self.coefficients().beta else Mark.STATED)
        )

    @cached_property
    def mean_squared_ell(self) -> Quantity:
        return if_known(lambda: self.switching.mean(self.coefficients().ell_squared))

    def has_stated_L(self) -> Verdict:
        return stated_lipschitz(self.coefficients())

    def _sharp_L(self) -> Quantity:
        return self.coefficients().lipschitz.supremum(self.digits)

    @cached_property
    def has_numeric_steps(self) -> bool:
        return not self.request.is_free

    @property
    def preconditions(self) -> list[Hypothesis]:
        statement = "the model is defined, and its free rates are positive"
        is_model = hypothesis("well_posed", statement, self.switching.is_analysed)
        return [
            *([] if is_model.verdict.is_proved else [is_model]),
            hypothesis("irreducible", "the chain is irreducible", self.switching.irreducible),
            hypothesis(
                "positive_recurrent", "the chain is positive recurrent", self.switching.positive_recurrent
            ),
        ]

    def over_all_regimes(
        self, name: str, statement: str, decide: Callable[[Self], Verdict]
    ) -> list[Hypothesis]:
        return [hypothesis(name, statement, lambda: decide(self))]

    @property
    def mixing(self) -> list[Hypothesis]:
        """Exponential ergodicity and bounded rates."""
        return [
            hypothesis(
                "exponentially_ergodic",
                "the chain is exponentially ergodic",
                lambda: self.switching.recurrence().exponential,
            ),
            hypothesis("bounded_rates", say("$sup(−q_ii) < ∞$"), self.has_bounded_rates),
        ]

    def has_bounded_rates(self) -> Verdict:
        rates = self.switching.rates()
        if rates.parameters and not any(q.has(self.index) for _, q in rates.total.tails):
            return Verdict.proved("far out the rates are constant")
        return is_finite(self.switching.exit_rate(), "sup(−q_ii)")

    def settled(self, criterion: Criterion) -> Criterion:
        """What is refuted for positive rates may hold where one vanishes."""
        criterion, analysed = super().settled(criterion), self.switching.is_analysed()
        verdict = criterion.verdict
        if analysed.holds_when is None and not verdict.is_proved:
            reason = say("where the free rates are positive it fails: {}", verdict.reason)
            possible = ~analysed.proved_when | verdict.possible_when
            verdict = between(verdict.proved_when, possible, reason if verdict.is_refuted else verdict.reason)
        elif (
            verdict.condition is not None
            and verdict.condition.has(sp.log)
            and self.switching.rates().parameters
        ):
            # Tidying drops positive recurrence if a logarithm has no value without it.
            condition = self.switching.validity() & self.switching.has_law().simplified(verdict.condition)
            verdict = Verdict.undecided(say("it holds iff {}", condition), condition)
        return replace(criterion, verdict=verdict)

    @once
    def is_locally_lipschitz(self) -> Verdict:
        return self.settle(regular_on_all(self.coefficients().by_run))

    def _is_never_infinite(self, ends: Callable[[RunBounds], Span], name: str) -> Verdict:
        by_run = self.coefficients().by_run
        for s in (s for s in by_run if ends(s)[0] is sp.oo):
            return Verdict.refuted(say("in regime {}, ${} = ∞$", s.run, name), {"i": s.run.first})
        for s in (s for s in by_run if ends(s)[1] is sp.oo):
            return Verdict.undecided(
                say("in regime {}, no finite ${}$ was found ({})", s.run, name, s.method)
            )
        return Verdict.proved()

    def has_finite_beta(self) -> Verdict:
        return self._is_never_infinite(lambda part: part.beta, "β")

    @once
    def has_finite_ell(self) -> Verdict:
        if not (each := self._is_never_infinite(lambda part: part.ell, "ℓ")).is_proved:
            return each
        squares = self.coefficients().ell_squared
        if self.means().is_finite(squares.upper):
            return Verdict.proved()
        if self.means().is_infinite(squares.lower):
            return Verdict.refuted(say("$Σμℓ² = ∞$"))
        return Verdict.undecided(say("no bound on $Σμℓ²$ was found"))

    @once
    def has_finite_L(self) -> Verdict:
        # The noise has slopes of at most √(β + 2ℓ).
        if (
            self.request.is_free
            and is_bounded(self.beta.upper)
            and is_bounded(self.coefficients().ell_squared.upper)
        ):
            return Verdict.proved()
        return is_finite(self.L, "L")

    def derive(self) -> None:
        with suppress(Undecided):
            self.coefficients()

    def faults(self) -> tuple[str, ...]:
        try:
            return self.coefficients().faults
        except Undecided:
            return ()

    def outline(self) -> Iterator[Fields]:
        facts = (*self.preconditions, *self.mixing)
        yield {"facts": facts}
        with suppress(Undecided):
            regimes = rule_findings(self.coefficients())
            yield {"regimes": regimes, "facts": (*facts, *self._stated_constants(regimes))}
        yield {"mean_beta": _known(self.mean_beta)}

    def summary(self, p: Quantity | None) -> Iterator[Fields]:
        details, masses = (
            [Detail("sup_beta", say("$sup β_i$"), top) for top in [_known(self.sup_beta)] if top],
            None,
        )
        with suppress(Undecided):
            if (geometric := self.means().geometric) is not None:
                formula = self.switching.valid(Quantity.of(geometric.formula(), self.digits))
                details.append(Detail("mu", say("$μ_i$"), formula))
            else:
                law = self.means().law(self.digits)
                label = say("the mass of $μ$ beyond regime {}", law.size)
                details.append(Detail("tail_mass", label, Quantity(None, sp.S.Zero, law.tail_mass)))
            masses = self.switching.masses()
        reversible = attempt(self.switching.reversible)
        constants = {name: _known(getattr(self, name)) for name in ("L", "beta_max", "q0")}
        yield {"stationary": masses, "reversible": reversible, "details": tuple(details), **constants}
        if reversible.is_proved and attempt(self.switching.positive_recurrent).is_proved:
            yield {"lambda_0": _known(self._of_beta(lambda: self.switching.decay(self.beta)))}

    def _stated_constants(self, regimes: Sequence[RegimeFindings]) -> Iterator[Hypothesis]:
        yield from super()._stated_constants(regimes)
        if (xi := self.request.test_function) is not None:
            statement = say("$ξ = {}$ has $(Q + diag β)ξ ≤ −λξ$ in every regime, with $λ > 0$", xi)
            yield hypothesis("test_function", statement, self._given_function_serves)

    def _given_function_serves(self) -> Verdict:
        decay = self.test_functions.given_function().decay
        if decay.lower > 0:
            return Verdict.proved(decay.stated("λ"))
        best = decay.stated(say("its best $λ$"))
        return (
            Verdict.refuted(best, {"λ": decay})
            if decay.upper <= 0 and self.beta.is_exact
            else Verdict.undecided(best)
        )


def _known(value: Quantity) -> Quantity | None:
    return None if value == UNKNOWN else value


def is_finite(value: Quantity, name: str) -> Verdict:
    verdict = value.finite(name, "no bound was found")
    return Verdict.proved(value.stated(name)) if verdict.is_proved else verdict
