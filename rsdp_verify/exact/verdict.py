"""Three-valued answers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import sympy as sp


class Status(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Verdict:
    """A status with its reason.

    A refutation may carry exact values that witness it. A statement that depends on free parameters is
    undecided, and `condition`, when known, is equivalent to it on the admissible parameter values.
    Failing that, `sufficient` may imply it, and it may imply `necessary`.
    """

    status: Status
    reason: str = ""
    witness: Mapping[str, Any] | None = None
    condition: sp.Basic | None = None
    sufficient: sp.Basic | None = None
    necessary: sp.Basic | None = None

    @classmethod
    def proved(cls, reason: str = "") -> Verdict:
        return cls(Status.PROVED, reason)

    @classmethod
    def refuted(cls, reason: str, witness: Mapping[str, Any] | None = None) -> Verdict:
        return cls(Status.REFUTED, reason, witness)

    @classmethod
    def undecided(cls, reason: str, condition: sp.Basic | None = None) -> Verdict:
        return cls(Status.UNDECIDED, reason, None, condition)

    @property
    def is_proved(self) -> bool:
        return self.status is Status.PROVED

    @property
    def is_refuted(self) -> bool:
        return self.status is Status.REFUTED

    @property
    def holds_when(self) -> sp.Basic | None:
        """The statement as a sympy condition, or None if that is not known."""
        return sp.true if self.is_proved else sp.false if self.is_refuted else self.condition

    @property
    def proved_when(self) -> sp.Basic:
        """A condition that implies the statement; false if none is known."""
        return next(c for c in (self.holds_when, self.sufficient, sp.false) if c is not None)

    @property
    def possible_when(self) -> sp.Basic:
        """A condition without which the statement is false; true if none is known."""
        return next(c for c in (self.holds_when, self.necessary, sp.true) if c is not None)

    def __bool__(self) -> bool:
        raise TypeError("A verdict has three values. Test .is_proved, .is_refuted or .status.")

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}" if self.reason else str(self.status)


def between(sufficient: sp.Basic, necessary: sp.Basic, reason: str) -> Verdict:
    """An open statement that holds under one condition, and fails without another."""
    return Verdict(
        Status.UNDECIDED,
        reason,
        sufficient=None if sufficient is sp.false else sufficient,
        necessary=None if necessary is sp.true else necessary,
    )


def negation(verdict: Verdict) -> Verdict:
    """The opposite statement, for the same reason."""
    if verdict.is_proved or verdict.is_refuted:
        return Verdict(
            Status.REFUTED if verdict.is_proved else Status.PROVED, verdict.reason, verdict.witness
        )
    if verdict.condition is not None:
        return Verdict.undecided("it depends on the free parameters", ~verdict.condition)
    return between(~verdict.possible_when, ~verdict.proved_when, verdict.reason)


def all_of(verdicts: Iterable[Verdict], reason: str = "") -> Verdict:
    """The conjunction: the first refutation, else what is still open, else proved for `reason`."""
    unproved = [verdict for verdict in verdicts if not verdict.is_proved]
    for verdict in unproved:
        if verdict.is_refuted:
            return verdict
    for verdict in unproved:
        if verdict.condition is None:
            sufficient, necessary = zip(*((v.proved_when, v.possible_when) for v in unproved), strict=True)
            return between(sp.And(*sufficient), sp.And(*necessary), verdict.reason)
    if unproved:
        condition = sp.And(*(verdict.condition for verdict in unproved))
        return Verdict.undecided("it depends on the free parameters", condition)
    return Verdict.proved(reason)
