"""The quantities and verdicts that claims mention, taken from the analysis of one model."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import sympy as sp

from rsdp_verify.analysis import analyse
from rsdp_verify.bounds.nonlinear.stated import beta_verdict
from rsdp_verify.claims.statement import Mention
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import OutOfTime, Worker
from rsdp_verify.model.limits import MAX_DIGITS
from rsdp_verify.model.model import Model

Memory = dict[tuple[Model, int, sp.Expr | None, str], Findings]
OUT_OF_TIME = "time ran out; raise --timeout"
_SPARE_DIGITS = 10
_TIGHT = sp.Rational(1, 10**6)


class Unavailable(Exception):
    """A value does not exist or is not known, so no test on it is true or false."""


@dataclass(frozen=True)
class Facts:
    """`memory` lets the claims of one audit share their analyses."""

    model: Model
    written_digits: int
    budget: Budget
    memory: Memory
    worker: Worker
    _found: dict[tuple[sp.Expr | None, str], Findings] = field(default_factory=dict, init=False)

    @property
    def digits(self) -> int:
        """Enough to decide the longest number in the claim, which has `written_digits`."""
        return min(max(DEFAULT_DIGITS, self.written_digits + _SPARE_DIGITS), MAX_DIGITS)

    def findings(self, order: sp.Expr | None = None, criterion: str = "") -> Findings:
        # Hashing a large model is slow, and a vector asks once for each regime.
        if (order, criterion) not in self._found:
            self._found[order, criterion] = self._analysed(order, criterion)
        return self._found[order, criterion]

    def _analysed(self, order: sp.Expr | None, criterion: str) -> Findings:
        key = (self.model, self.digits, order, criterion)
        if key in self.memory:
            return self.memory[key]
        if not (seconds := self.budget.remaining):
            raise Unavailable(OUT_OF_TIME)
        names = [criterion] if criterion else []
        found = analyse(self.model, p=order, digits=self.digits, timeout=seconds, criteria=names)
        if not self.budget.spent:  # the next claim has time of its own to do better
            self.memory[key] = found
        return found

    def criterion(self, name: str, order: sp.Expr | None) -> Criterion:
        criteria = self.findings(order, name).criteria
        if name not in criteria:
            kind = "countably" if self.model.is_countable else "finitely"
            raise Unavailable(f"{name} is not stated for {kind} many regimes")
        return criteria[name]

    def regime(self, number: int) -> RegimeFindings:
        regimes = self.findings().regimes
        if not regimes:
            raise Unavailable(OUT_OF_TIME)
        return regimes[number - 1]

    def satisfies_h(self, regime: int | None, beta: sp.Expr) -> Verdict:
        if regime is None:
            raise Unavailable("(H) is decided regime by regime, and this model has infinitely many")
        bounds = self.regime(regime).bounds
        order = bounds.beta.compare(beta) if bounds.locally_lipschitz.is_proved else None
        if order == -1 or (order == 0 and bounds.beta_attained):
            return Verdict.proved()
        question = (self.model.regime_at(regime), self.model.state, beta, self.budget.share(0.8))
        try:
            verdict = self.worker.run(beta_verdict, *question, budget=self.budget)
        except OutOfTime:
            verdict = Verdict.undecided(OUT_OF_TIME)
        if order != 1:
            return verdict
        least = bounds.beta.stated("the sharp β")
        reason = f"{verdict.reason}; {least}" if verdict.is_refuted and least not in verdict.reason else least
        return Verdict.refuted(reason, {**(verdict.witness or {}), f"beta[{regime}]": bounds.beta})

    def quantity(self, mention: Mention, order: sp.Expr | None) -> Quantity:
        found = self.findings(order, mention.criterion)
        if mention.criterion or mention.name == "xi" or (mention.name == "L" and found.has_free_symbols):
            _require_sharp_constants(mention, found)
        if mention.criterion:
            return self._of_criterion(mention, self.criterion(mention.criterion, order))
        value: Quantity | tuple[Quantity, ...] | None
        match mention.name:
            case "beta":
                return self._beta(mention.index or 1)
            case "eta":
                value = found.eta_p
            case "xi":
                value = found.xi_p
            case name:
                value = getattr(found, name)
        if isinstance(value, tuple):
            value = dict(enumerate(value, 1)).get(mention.index or 1)
        if value is None:
            raise Unavailable(f"{mention.label} {self._why_missing(mention, found)}")
        return value

    def _beta(self, regime: int) -> Quantity:
        if not self.model.is_countable:
            return self.regime(regime).beta
        coefficients = self.model.regime_at(regime)
        alone = Model(
            self.model.state,
            [[0]],
            [list(coefficients.drift)],
            [list(map(list, coefficients.diffusion))],
            assume=[self.model.assumptions],
            domain=[side > 0 for side in self.model.domain.constraints],
        )
        return replace(self, model=alone).regime(1).beta

    def _of_criterion(self, mention: Mention, criterion: Criterion) -> Quantity:
        value: object
        if mention.name == "threshold":
            value = criterion.threshold or criterion.conditional_threshold
        elif mention.name == "constant":
            value = criterion.constant
        else:
            value = next((detail.value for detail in criterion.details if detail.key == mention.name), None)
        if isinstance(value, Quantity):
            return value
        if self.model.free_symbols and mention.name == "corrected_constant":
            raise Unavailable(f"{mention.label} has no formula over a range")
        why = "has none" if criterion.verdict.is_proved else f"is {criterion.verdict}"
        raise Unavailable(f"{mention.label} does not exist, as {mention.criterion} {why}")

    def _why_missing(self, mention: Mention, found: Findings) -> str:
        if self.budget.spent:
            return f"is not known: {OUT_OF_TIME}"
        if self.model.is_countable:
            return "is not known for this countable model"
        if mention.name == "lambda_0" and found.reversible is not None and found.reversible.is_refuted:
            return "does not exist, as the chain is not reversible"
        if found.has_free_symbols:
            return "has no formula here"
        if mention.name == "p0":
            return "exists only under the averaging condition"
        return "needs a finite β_i in every regime"


def _require_sharp_constants(mention: Mention, found: Findings) -> None:
    """The analysis may use a constant's upper end. That is safe for a step, but gives other values."""
    if found.has_free_symbols:
        used = [q for r in found.regimes for q in (r.beta, r.bounds.lipschitz, r.bounds.drift_lipschitz)]
        is_sharp = mention.name == "xi" or all(quantity.exact is not None for quantity in used)
        if mention.criterion == "additive" and mention.order is None:
            raise Unavailable(
                f"over a range {mention.label} needs its p, as in {mention.name}(additive, 1/2)"
            )
    else:
        betas = [regime.beta for regime in found.regimes]
        is_sharp = mention.name == "threshold" or all(
            b.exact is not None or b.is_within(_TIGHT) for b in betas
        )
    if not is_sharp:
        raise Unavailable(f"{mention.label} is not known, as some of the model's constants are only enclosed")
