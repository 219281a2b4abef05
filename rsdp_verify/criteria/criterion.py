"""The shape that every criterion's answer has."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Status, Verdict, all_of


@dataclass(frozen=True)
class Hypothesis:
    name: str
    statement: str
    verdict: Verdict

    @property
    def status(self) -> Status:
        return self.verdict.status


@dataclass(frozen=True)
class Detail:
    """A further value to show, with its JSON key and its label for readers."""

    key: str
    label: str
    value: Quantity | tuple[Quantity, ...]


@dataclass(frozen=True)
class Theorem:
    """What a criterion says, whatever the model."""

    name: str
    source: str
    from_paper: bool
    guarantee: str
    about_scheme: bool = True
    """False for a statement about the diffusion alone, which has no step size."""
    about_diffusion: bool = False
    """Whether, once proved, it gives the diffusion itself a unique invariant measure."""
    constant_name: str = ""
    constant_formula: sp.Expr | None = None
    threshold_formula: sp.Expr | None = None


@dataclass(frozen=True)
class Criterion:
    """A theorem held against a model. Refuted means that a hypothesis fails, not that the conclusion does."""

    theorem: Theorem
    hypotheses: tuple[Hypothesis, ...]
    verdict: Verdict
    constant: Quantity | None = None
    threshold: Quantity | None = None
    """Only when proved. Every step below its lower end is covered."""
    conditional_threshold: Quantity | None = None
    """With free parameters: the threshold's formula wherever its `condition` holds."""
    rate: Quantity | None = None
    """The order r in W(π, π^δ) = O(δ^r)."""
    details: tuple[Detail, ...] = ()
    notes: tuple[str, ...] = ()
    evidence: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """What a certificate needs in order to repeat the proof without searching."""

    @property
    def status(self) -> Status:
        return self.verdict.status

    def covers(self, delta: sp.Expr) -> bool:
        return self.threshold is not None and self.threshold.compare(delta) == 1


def conclude(
    theorem: Theorem,
    hypotheses: Sequence[Hypothesis],
    threshold: Callable[[], Quantity] | None = None,
    constant: Quantity | None = None,
) -> Criterion:
    """The only place where a threshold is granted. It is computed only if the hypotheses can hold."""
    verdict = all_of(hypothesis.verdict for hypothesis in hypotheses)
    criterion = Criterion(theorem, tuple(hypotheses), verdict, constant)
    condition = verdict.sufficient if verdict.holds_when is None else verdict.holds_when
    if threshold is None or verdict.is_refuted or condition is None:
        return criterion
    step = threshold()
    if not step.is_formula and not step.lower > 0:
        reason = "its hypotheses hold, but the constants are not enclosed tightly enough to give a step"
        return replace(criterion, verdict=Verdict.undecided(reason)) if verdict.is_proved else criterion
    if verdict.is_proved:
        return replace(criterion, threshold=step)
    condition = condition if step.condition is None else sp.And(condition, step.condition)
    return replace(criterion, conditional_threshold=replace(step, condition=condition))
