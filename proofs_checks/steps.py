"""One step of a proof as a check, and the ways to decide it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum

import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.verdict import Status, Verdict, all_of

SECONDS_A_PART = 60


class Method(StrEnum):
    GENERAL = "symbolic"  # for all values of the constants
    INSTANCE = "exact instance"
    SAMPLED = "sampled"


@dataclass(frozen=True)
class Step:
    """A statement that is the conjunction of what `parts` yields."""

    source: str
    says: str
    method: Method
    expected: Status
    parts: Callable[[], Iterable[Verdict]]

    def decide(self) -> Verdict:
        verdicts = list(self.parts())
        return all_of(verdicts) if verdicts else Verdict.undecided("the step checks nothing")


@dataclass(frozen=True)
class NoCheck:
    source: str
    reason: str


def step(source: str, says: str, method: Method = Method.GENERAL, *, expect: Status = Status.PROVED):
    return lambda parts: Step(source, says, method, expect, parts)


def reals(names: str):
    return sp.symbols(names, real=True)


def for_all(given: Iterable[sp.Basic], *conclusions: sp.Basic) -> Verdict:
    """Whether the conclusions follow for all real values. Contradictory premises prove nothing."""
    domain = Domain(sp.And(*given), Budget.of(SECONDS_A_PART))
    return all_of(map(domain.decide, conclusions))


def identical(left: sp.Expr, right: sp.Expr) -> Verdict:
    difference = sp.expand(sp.numer(sp.together(sp.expand(left - right))))
    return Verdict.proved() if difference == 0 else Verdict.undecided(f"the sides differ by {difference}")


def less(left: sp.Expr, right: sp.Expr, **witness: object) -> Verdict:
    """left < right for two constants, in ball arithmetic."""
    direction = sign(sp.S(right) - left)
    if direction is None:
        return Verdict.undecided(f"{left} and {right} could not be told apart")
    return fact(direction > 0, f"{sp.N(left, 6)} is not below {sp.N(right, 6)}", **witness)


def fact(is_true: bool, otherwise: str, **witness: object) -> Verdict:
    return Verdict.proved() if is_true else Verdict.refuted(otherwise, witness or None)


def refuted_by(evidence: Iterable[Verdict], reason: str, **witness: object) -> Verdict:
    """A refutation that stands only if every property claimed for the counterexample is proved."""
    verdict = all_of(evidence)
    if verdict.is_proved:
        return Verdict.refuted(reason, witness or None)
    return Verdict.undecided(f"the counterexample does not stand: {verdict.reason}")
