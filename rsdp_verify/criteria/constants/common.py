"""What a criterion may read of any model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy as sp

from rsdp_verify.chains.protocol import Switching
from rsdp_verify.criteria.conclusions import Conclusions, Inference
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.findings import RegimeFindings
from rsdp_verify.criteria.paper import symbols
from rsdp_verify.criteria.request import Request
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.sequences.partial_answers import Memory, attempt, if_known
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.exact.workers.isolation import Worker

Fields = dict[str, Any]
"""Values for some fields of the findings."""


class AnyConstants(ABC):
    """`budget` is the time of the theorem whose turn it is, and `decided` has the criteria before it.

    `assumed` holds the parameter values that the assumptions admit, and `admissible` those that give a model.
    A constant that is not found is `UNKNOWN`.
    """

    switching: Switching[Any]
    SHARED: ClassVar[tuple[str, ...]]
    """The parts that are worked out later, and do not depend on which β is in use."""
    FINITE_L: ClassVar[str] = "$b$ and $σ$ are globally Lipschitz"
    FINITE_ELL: ClassVar[str] = "$b$ is globally Lipschitz"
    """What `has_finite_L` and `has_finite_ell` decide, for `say`."""

    def __init__(self, request: Request, budget: Budget) -> None:
        self.request, self.budget, self.worker = request, budget, Worker()
        self.model, self.digits, self.requested_p = request.model, request.digits, request.p
        self.scheme, self.delta = request.scheme, request.delta
        own = [] if request.p is None else request.p.free_symbols - set(self.model.free_symbols)
        self.assumed = Admissible(sp.And(self.model.assumptions, *(p > 0 for p in own)), budget)
        self.admissible = self.assumed
        self.is_model = well_posed(self.model, self.assumed)
        self.decided: dict[str, Criterion] = {}
        self.uses_stated, self.inference = True, Inference(self.model)
        self._known: tuple[dict[str, Criterion], Conclusions] | None = None

    @cached_property
    def sharpest(self) -> Self:
        """With the least β_i that are known to hold, where the model states others."""
        if not self.uses_stated or all(regime.stated_beta is None for regime in self.model.regimes):
            return self
        shared, other = {name: getattr(self, name) for name in self.SHARED}, copy(self)
        for name in list(vars(other)):
            if name.startswith("_once") or isinstance(getattr(type(self), name, None), cached_property):
                delattr(other, name)
        vars(other).update(shared, uses_stated=False)
        return other

    def memory(self) -> Memory:
        """What the theorems work out from these constants, or from the sharpest ones."""
        return Memory(self, vars(self).get("sharpest", self))

    @property
    def conclusions(self) -> Conclusions:
        """What the criteria so far have settled; for a scheme, about small steps."""
        tried = {name: k for name, k in self.decided.items() if k.was_tried}
        if self._known is None or list(map(id, self._known[0].values())) != list(map(id, tried.values())):
            self._known = tried, self.inference.conclusions(tried)
        return self._known[1]

    @property
    def preconditions(self) -> list[Hypothesis]:
        """What every criterion needs before its own hypotheses."""
        statement = say("the model is defined, and $Q$ is an irreducible generator")
        return [] if self.is_model.is_proved else [Hypothesis("well_posed", statement, self.is_model)]

    def settle(self, verdict: Verdict) -> Verdict:
        """Decides a verdict that comes with a condition on free parameters."""
        return self.admissible.settle(verdict)

    def has_sign(self, value: Quantity, wanted: int, name: str) -> Verdict:
        """Whether `value` is strictly positive (`wanted` 1) or strictly negative (−1)."""
        return self.admissible.has_sign(value, wanted, name)

    def settled(self, criterion: Criterion) -> Criterion:
        """Hypotheses that each hold somewhere may never hold together. Their joint condition is shorter."""
        verdict = self.assumed.settle(criterion.verdict)
        if verdict.is_refuted and not criterion.verdict.is_refuted:
            verdict = Verdict.refuted("its hypotheses never hold together")
        step = None if verdict.proved_when is sp.false else criterion.conditional_threshold
        outcomes = criterion.outcomes and tuple(
            replace(o, verdict=all_of([o.verdict, self.is_model], o.verdict.reason))
            for o in criterion.outcomes
        )
        return replace(
            criterion,
            verdict=verdict,
            conditional_threshold=step and self.assumed.restricted(step),
            outcomes=outcomes,
        )

    def from_below(self) -> AnyConstants | None:
        """If the upper end of an enclosure has stood in for a constant, the constants with the lower ends."""
        return None

    def over_all_regimes(
        self, name: str, statement: str, decide: Callable[[Any], Verdict]
    ) -> list[Hypothesis]:
        """A hypothesis of uniformity, unless the chain makes it trivial. `decide` gets these constants."""
        return []

    def symbol_values(self, spread: Quantity) -> dict[sp.Symbol, Quantity]:
        """The values that the paper's α, β and κ are made of."""
        values = self.L, self.q0, self.beta_max, spread
        return dict(zip((symbols.L, symbols.q0, symbols.beta_max, symbols.spread), values, strict=True))

    @cached_property
    def mean_beta(self) -> Quantity:
        return self._of_beta(lambda: self.switching.mean(self.beta))

    def _of_beta(self, find: Callable[[], Quantity]) -> Quantity:
        return if_known(find)

    @cached_property
    def L(self) -> Quantity:
        if self.model.stated_L is not None and attempt(self.has_stated_L).is_proved:
            return Quantity.of(self.model.stated_L, self.digits).marked(Mark.STATED)
        return if_known(self._sharp_L)

    @abstractmethod
    def _sharp_L(self) -> Quantity: ...

    @cached_property
    def q0(self) -> Quantity:
        return if_known(self.switching.exit_rate)

    def _stated_constants(self, regimes: Sequence[RegimeFindings]) -> Iterator[Hypothesis]:
        for k, (regime, case, own) in enumerate(
            zip(self.model.regimes, self.model.cases, regimes, strict=True), 1
        ):
            if own.bounds.stated_beta is not None:
                statement = say("the stated $β = {}$ satisfies (H) in {}", regime.stated_beta, case.title)
                yield Hypothesis(f"stated_beta_{k}", statement, own.bounds.stated_beta)
        if self.model.stated_L is not None:
            yield Hypothesis(
                "stated_L", say("the stated $L = {}$ holds", self.model.stated_L), self.has_stated_L()
            )

    @property
    @abstractmethod
    def beta(self) -> Any:
        """The β_i in use, as `switching` takes them: a stated one where it is proved, else the sharp one."""

    @property
    @abstractmethod
    def beta_max(self) -> Quantity: ...

    @property
    @abstractmethod
    def mean_squared_ell(self) -> Quantity: ...

    @property
    @abstractmethod
    def has_numeric_steps(self) -> bool:
        """Whether the chain and the one-step factors are known as numbers."""

    @abstractmethod
    def has_stated_L(self) -> Verdict:
        """Whether the L that the model states holds."""

    @abstractmethod
    def is_locally_lipschitz(self) -> Verdict: ...

    @abstractmethod
    def has_finite_beta(self) -> Verdict: ...

    @abstractmethod
    def has_finite_ell(self) -> Verdict:
        """In each regime, and in mean square."""

    @abstractmethod
    def has_finite_L(self) -> Verdict: ...

    @abstractmethod
    def derive(self) -> None:
        """Searches for the constants of the regimes now, so that no theorem has to in its own time."""

    @abstractmethod
    def faults(self) -> tuple[str, ...]:
        """The toolkit's own faults that voided the constants of a regime."""

    @abstractmethod
    def outline(self) -> Iterator[Fields]:
        """The findings that come before any criterion, the quickest first."""

    @abstractmethod
    def summary(self, p: Quantity | None) -> Iterator[Fields]:
        """The other constants that are reported. `p` is the exponent that a theorem chose."""
