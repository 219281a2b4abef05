"""The quantities and verdicts that claims mention, taken from the analysis of one model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import sympy as sp

from rsdp_verify.analysis import analyse
from rsdp_verify.bounds.nonlinear.stated import beta_verdict
from rsdp_verify.criteria.conclusions import Conclusion
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.criteria.theorem import Subject
from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import OUT_OF_TIME, Budget, OutOfTime
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.exact.sequences.partial_answers import attempt
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.limits import MAX_DIGITS
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.scheme import Scheme

Question = tuple[sp.Expr | None, str | None, Scheme, sp.Expr | None]
Memory = dict[tuple[Model, int, Question], Findings]
Answer = TypeVar("Answer")
_SPARE_DIGITS = 10


@dataclass(frozen=True)
class Facts:
    """`memory` lets the claims of one audit share their analyses. `scheme` is the default one.

    A value that does not exist or is not known raises `OutOfReach`, so no test on it is true or false.
    """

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
            raise OutOfReach(OUT_OF_TIME)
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

    def apart(self, find: Callable[..., Answer], *arguments: object) -> Answer:
        """`find(*arguments, budget)`, in the worker process."""
        try:
            return self.worker.run(find, *arguments, self.budget.share(0.85), budget=self.budget)
        except OutOfTime:
            raise OutOfReach(OUT_OF_TIME) from None

    def conclusion(self, found: Findings, subject: Subject, name: str) -> Conclusion:
        if name not in found.conclusions.get(subject, {}):
            raise OutOfReach("is not a question for this model")
        return found.conclusions[subject][name]

    def case(self, number: int) -> RegimeFindings:
        """Of the entry of `model.regimes` with this number, from 1."""
        regimes = self.findings().regimes
        if not regimes:
            raise OutOfReach(OUT_OF_TIME)
        return regimes[number - 1]

    def regime(self, number: int) -> RegimeFindings:
        """A regime that only a rule describes is analysed by itself."""
        model = self.model
        if any(case.subscript == number for case in model.cases[number - 1 : number]):
            return self.case(number)
        own, domain = model.regime_at(number), [side > 0 for side in model.domain.constraints]
        alone = Model(
            model.state, [[0]], [own.drift], [own.diffusion], assume=[model.assumptions], domain=domain
        )
        return replace(self, model=alone).case(1)

    def satisfies_h(self, regime: int | None, beta: sp.Expr) -> Verdict:
        if regime is None:
            raise OutOfReach("(H) is decided regime by regime, and this model has infinitely many")
        bounds = self.regime(regime).bounds
        order = bounds.beta.compare(beta) if bounds.locally_lipschitz.is_proved else None
        if order == -1 or (order == 0 and bounds.beta_attained):
            return Verdict.proved()
        search = partial(beta_verdict, domain=self.model.domain)
        verdict = attempt(lambda: self.apart(search, self.model.regime_at(regime), self.model.state, beta))
        if order != 1:
            return verdict
        least = bounds.beta.stated(say("the sharp $β$"))
        reason = f"{verdict.reason}; {least}" if verdict.is_refuted and least not in verdict.reason else least
        return Verdict.refuted(reason, {**(verdict.witness or {}), f"beta[{regime}]": bounds.beta})
