"""The shape that every criterion's answer has."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, INVARIANT_MEASURE, SCHEME, Subject, Theorem
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import attempt
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict, all_of

SETTLED = "not tried, as its conclusions are settled"


@dataclass(frozen=True)
class Hypothesis:
    name: str
    statement: str
    verdict: Verdict

    @property
    def status(self) -> Status:
        return self.verdict.status


def hypothesis(name: str, statement: str, *parts: Callable[[], Verdict]) -> Hypothesis:
    """The conjunction of decisions, any of which may raise `Undecided`. The last gives the reason."""
    verdicts = [attempt(part) for part in parts]
    return Hypothesis(
        name, statement, verdicts[0] if len(parts) == 1 else all_of(verdicts, verdicts[-1].reason)
    )


def in_every_regime(verdicts: Iterable[Verdict], reason: str = "") -> Verdict:
    placed = (
        verdict if verdict.is_proved else replace(verdict, reason=say("in regime {}, {}", i, verdict.reason))
        for i, verdict in enumerate(verdicts, start=1)
    )
    return all_of(placed, reason)


@dataclass(frozen=True)
class Detail:
    """A further value to show, with its JSON key and its label for readers, which is made with `say`."""

    key: str
    label: str
    value: Quantity | tuple[Quantity, ...] | sp.Basic | sp.MatrixBase | str
    row_of: str = ""
    """The label of the matrix, if this is one of its rows."""


@dataclass(frozen=True)
class Outcome:
    """Where `verdict` is proved, so is `conclusion`; or its negation, if `holds` is false.

    For a scheme this speaks of all small enough steps, and so of all below `threshold` if there is one.
    It speaks instead of every step beyond `above`, or with `at_step` of the user's step alone.
    """

    subject: Subject
    conclusion: str
    verdict: Verdict
    holds: bool = True
    threshold: Quantity | None = None
    above: Quantity | None = None
    at_step: bool = False

    @property
    def step(self) -> Quantity | None:
        """The threshold, which counts only where the verdict is proved."""
        return self.threshold and self.threshold.given(self.verdict.proved_when)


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
    outcomes: tuple[Outcome, ...] | None = field(default=None, repr=False)
    """None if `verdict` and the threshold serve for every conclusion that the theorem declares."""
    results: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """Values for the fields of the findings, such as `exponent`. The first theorem to give one wins."""
    at_step: Verdict | None = None
    """What `decide_step` says of the user's step."""
    advice: tuple[str, ...] = ()
    """What the user might change in the model. It is shown with the conclusions."""
    was_tried: bool = True

    @property
    def status(self) -> Status:
        return self.verdict.status

    @property
    def subject(self) -> Subject:
        """What has the guarantee. A theorem about both may turn out to serve the diffusion alone."""
        if not (self.outcomes and self.theorem.concerns(DIFFUSION)) or self.threshold is not None:
            return self.theorem.subject
        given = [o.verdict.proved_when for o in self.outcomes if o.subject is SCHEME and not o.at_step]
        is_for_steps = self.conditional_threshold is not None or {sp.true, self.verdict.proved_when} & {
            *given
        }
        return SCHEME if is_for_steps else DIFFUSION

    @property
    def shows_invariant_measure(self) -> bool:
        """Whether its threshold is one for the scheme's invariant measure."""
        return not {INVARIANT_MEASURE, ERGODIC}.isdisjoint(self.theorem.proves.get(SCHEME, ()))

    def covers(self, delta: sp.Expr) -> bool:
        return self.threshold is not None and self.threshold.compare(delta) == 1


def not_tried(theorem: Theorem, reason: str) -> Criterion:
    return Criterion(theorem, (), Verdict.undecided(reason), was_tried=False)


def conclude(
    theorem: Theorem,
    hypotheses: Sequence[Hypothesis],
    threshold: Callable[[], Quantity] | None = None,
    constant: Quantity | None = None,
) -> Criterion:
    """The only place where a threshold is granted. It is computed only if the hypotheses can hold."""
    verdict = all_of(hypothesis.verdict for hypothesis in hypotheses)
    criterion = Criterion(theorem, tuple(hypotheses), verdict, constant)
    if threshold is None or verdict.proved_when is sp.false:
        return criterion
    step = threshold()
    if not step.is_formula and not step.lower > 0:
        reason = "its hypotheses hold, but the constants are not enclosed tightly enough to give a step"
        return replace(criterion, verdict=Verdict.undecided(reason)) if verdict.is_proved else criterion
    if verdict.is_proved:
        return replace(criterion, threshold=step)
    return replace(criterion, conditional_threshold=step.given(verdict.proved_when))
