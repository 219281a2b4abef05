"""A countable chain's part in a criterion. Any method may raise `Undecided`."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.chains.countable.decay import Decay
from rsdp_verify.chains.countable.irreducibility import irreducible
from rsdp_verify.chains.countable.means import Means
from rsdp_verify.chains.countable.product_form import geometric_law
from rsdp_verify.chains.countable.rates import Rates, rates_of
from rsdp_verify.chains.countable.recurrence import Recurrence, classify
from rsdp_verify.chains.countable.reversibility import detailed_balance
from rsdp_verify.chains.protocol import Weights
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, once
from rsdp_verify.exact.sequences.suprema import Bracket, supremum
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, between
from rsdp_verify.model.countable import CountableChain

SHOWN_MASSES = 10


class CountableSwitching:
    """`is_defined` says where the parameters give a model, and `test_function` is the user's ξ, if any."""

    def __init__(
        self,
        chain: CountableChain,
        digits: int,
        admissible: Admissible,
        is_defined: Verdict,
        test_function: sp.Expr | None = None,
    ) -> None:
        self.chain, self.digits, self.admissible = chain, digits, admissible
        self._is_defined, self._test_function = is_defined, test_function
        self._decays: dict[Bracket, Decay] = {}

    @once
    def rates(self) -> Rates:
        return rates_of(self.chain)

    @once
    def is_analysed(self) -> Verdict:
        """That the model is defined and each free rate is positive, as the other methods take it to be."""
        return self.admissible.settle(all_of([self._is_defined, attempt(self._has_positive_rates)]))

    def _has_positive_rates(self) -> Verdict:
        """Asking for that loses nothing if the chain is reducible without any one of them."""
        if not any(jump.rate.free_symbols - {self.chain.index} for jump in self.chain.jumps):
            return Verdict.proved()
        index, moves = self.chain.index, self.rates().of
        free = {q for rate in moves.values() for _, q in rate.pieces if q.free_symbols - {index}}
        doubtful = [q for q in free if not self.admissible.always(q > 0)]
        positive = sp.And(*(q > 0 for q in doubtful))

        def without(q: sp.Expr) -> Rates:
            return Rates(
                index, {m: rate.map(lambda r: sp.S.Zero if r == q else r) for m, rate in moves.items()}
            )

        if all(irreducible(without(q)).is_refuted for q in doubtful):
            return Verdict.undecided("it depends on the free parameters", positive)
        return between(positive, sp.true, "a rate that vanishes changes the chain")

    @once
    def irreducible(self) -> Verdict:
        return irreducible(self.rates())

    def _require_irreducible(self) -> None:
        if not attempt(self.irreducible).is_proved:
            raise Undecided("it needs an irreducible chain")

    @once
    def recurrence(self) -> Recurrence:
        self._require_irreducible()
        rates = self.rates()
        if not rates.parameters:
            return classify(rates)
        law = geometric_law(rates)
        if law is None or any(q.has(rates.index) for rate in rates.of.values() for _, q in rate.tails):
            raise Undecided("with free rates it is decided only where the stationary law is geometric")
        verdict = self._given(self.is_analysed()).classify(law.factor < 1)
        return Recurrence(verdict, verdict)

    def positive_recurrent(self) -> Verdict:
        return self.recurrence().positive

    @once
    def reversible(self) -> Verdict:
        self._require_irreducible()
        return detailed_balance(self.rates())

    @once
    def means(self) -> Means:
        if self.positive_recurrent().proved_when is sp.false:
            raise Undecided("it needs a positive recurrent chain")
        return Means(self.rates(), self.recurrence().drift, self.digits, self.admissible.budget)

    def _given(self, *verdicts: Verdict) -> Admissible:
        """Tidying may lose what lies outside these, and a criterion has them among its hypotheses."""
        if (joint := all_of(verdicts)).proved_when is sp.false:
            raise Undecided(joint.reason)
        return self.admissible.given(joint.proved_when)

    @once
    def has_law(self) -> Admissible:
        """The values of the parameters at which there is a stationary law."""
        return self._given(self.is_analysed(), self.positive_recurrent())

    @once
    def validity(self) -> sp.Basic:
        """The same, as a short condition."""
        condition = all_of([self.is_analysed(), self.positive_recurrent()]).proved_when
        if condition is sp.false:
            raise Undecided(self.is_analysed().reason)
        return condition if condition is sp.true else self.admissible.simplified(condition)

    def valid(self, mean: Quantity) -> Quantity:
        return mean.given(self.validity())

    def masses(self) -> tuple[Quantity, ...]:
        return tuple(self.valid(self.means().mass(k)) for k in range(1, SHOWN_MASSES + 1))

    @once
    def exit_rate(self) -> Quantity:
        return supremum(self.rates().total, self.digits)

    def mean(self, values: Bracket) -> Quantity:
        return self.valid(self.means().of(values))

    def mean_is_negative(self, values: Bracket, name: str) -> Verdict:
        low, high = self.means().ends(values)
        if not (low.free_symbols or high.free_symbols):
            mean = Quantity.of(high, self.digits) if low == high else Quantity.between(low, high, self.digits)
            return self.admissible.has_sign(mean, -1, name)
        if low == high:
            return self.has_law().classify(high < 0)
        return self.has_law().settle(between(high < 0, low < 0, say("${}$ is only enclosed", name)))

    def test_functions(self, values: Bracket) -> Decay:
        if values not in self._decays:
            self._decays[values] = Decay(
                self.rates(), values, self, self._test_function, self.digits, self.admissible
            )
        return self._decays[values]

    def decay(self, values: Bracket) -> Quantity:
        return self.test_functions(values).enclosure()

    def decays(self, values: Bracket, name: str) -> Verdict:
        return self.test_functions(values).is_positive(name)

    def bounded_weights(self, values: Bracket) -> Weights | None:
        if (search := self.test_functions(values)).is_free:
            return None
        best = max(search.bounded_functions(), key=lambda f: f.decay.lower / f.spread.upper, default=None)
        return None if best is None else Weights(best.decay, best.spread, best.xi.formula())
