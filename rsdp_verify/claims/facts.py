"""The quantities and verdicts that claims mention, taken from the analysis of one model."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from rsdp_verify.analysis import analyse
from rsdp_verify.bounds.nonlinear.stated import beta_verdict
from rsdp_verify.criteria.conclusions import Conclusion
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.criteria.theorem import Subject
from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import OUT_OF_TIME, Budget, OutOfTime
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.limits import MAX_DIGITS
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.scheme import Scheme

Question = tuple[sp.Expr | None, str | None, Scheme, sp.Expr | None]
Memory = dict[tuple[Model, int, Question], Findings]
_SPARE_DIGITS = 10


class Unavailable(Exception):
    """A value does not exist or is not known, so no test on it is true or false."""


@dataclass(frozen=True)
class Facts:
    """`memory` lets the claims of one audit share their analyses. `scheme` is the default one."""

    model: Model
    scheme: Scheme
    written_digits: int
    budget: Budget
    memory: Memory
    worker: Worker
    _found: dict[Question, Findings] = field(default_factory=dict, init=False)

    @property
    def digits(self) -> int:
        """Enough to decide the longest number in the claim, which has `written_digits`."""
        return min(max(DEFAULT_DIGITS, self.written_digits + _SPARE_DIGITS), MAX_DIGITS)

    def findings(
        self,
        p: sp.Expr | None = None,
        name: str | None = "",
        scheme: Scheme | None = None,
        step: sp.Expr | None = None,
    ) -> Findings:
        """With the criterion or conclusion `name`; by default with the constants alone, and for None all."""
        # Hashing a large model is slow, and a vector asks once for each regime.
        if (question := (p, name, scheme or self.scheme, step)) not in self._found:
            self._found[question] = self._analysed(question)
        return self._found[question]

    def _analysed(self, question: Question) -> Findings:
        if (key := (self.model, self.digits, question)) in self.memory:
            return self.memory[key]
        if not (seconds := self.budget.remaining):
            raise Unavailable(OUT_OF_TIME)
        p, name, scheme, step = question
        names = None if name is None else [name] * bool(name)
        found = analyse(
            self.model, p=p, digits=self.digits, delta=step, timeout=seconds, criteria=names, scheme=scheme
        )
        if found.faults:
            raise Failure(f"the toolkit is at fault, and not your model: {'; '.join(found.faults)}")
        if not self.budget.spent:  # the next claim has time of its own to do better
            self.memory[key] = found
        return found

    def conclusion(self, found: Findings, subject: Subject, name: str) -> Conclusion:
        if name not in found.conclusions.get(subject, {}):
            raise Unavailable("is not a question for this model")
        return found.conclusions[subject][name]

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
        question = (
            self.model.regime_at(regime),
            self.model.state,
            beta,
            self.budget.share(0.8),
            self.model.domain,
        )
        try:
            verdict = self.worker.run(beta_verdict, *question, budget=self.budget)
        except OutOfTime:
            verdict = Verdict.undecided(OUT_OF_TIME)
        if order != 1:
            return verdict
        least = bounds.beta.stated("the sharp β")
        reason = f"{verdict.reason}; {least}" if verdict.is_refuted and least not in verdict.reason else least
        return Verdict.refuted(reason, {**(verdict.witness or {}), f"beta[{regime}]": bounds.beta})
