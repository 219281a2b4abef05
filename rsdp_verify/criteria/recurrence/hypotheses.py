"""What the theorems of this folder share. The searches are slow to load, so each is imported when needed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import sympy as sp

from rsdp_verify.bounds.ends import End
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.hypotheses import local_lipschitz
from rsdp_verify.criteria.recurrence.inequality import Inequality, Proof, proof_details
from rsdp_verify.criteria.recurrence.second_opinion import confirm
from rsdp_verify.criteria.theorem import DIFFUSION, STAYS_IN_DOMAIN, Theorem
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict, all_of, between
from rsdp_verify.model.model import Model

Found = TypeVar("Found")

NOT_FOUND = Verdict.undecided(say("no such $V$ was found"))
NOT_SHOWN = Verdict.undecided("that is not shown")
_LATE = Verdict.undecided("time ran out")
_LEAST_SECONDS = 3.0


def is_regular(c: Constants) -> list[Hypothesis]:
    return [*c.preconditions, local_lipschitz(c)]


def known(c: Constants, conclusion: str, statement: str) -> Hypothesis:
    """An earlier conclusion about the diffusion, as a hypothesis."""
    found = c.conclusions[DIFFUSION][conclusion]
    reason = say("by `{}`", found.by) if found.by else say("`{}` is not proved", conclusion)
    return Hypothesis(conclusion, statement, replace(found.verdict, reason=reason))


def is_a_process(c: Constants) -> list[Hypothesis]:
    """On a domain, `stays_in_domain` is added to every theorem anyway."""
    return [
        *is_regular(c),
        *([known(c, STAYS_IN_DOMAIN, "the path does not explode")] if c.model.domain.is_whole_space else []),
    ]


def on_whole_space(c: Constants) -> Hypothesis:
    verdict = (
        Verdict.proved() if c.model.domain.is_whole_space else Verdict.refuted("the domain has a finite end")
    )
    return Hypothesis("whole_space", "the state ranges over the whole space", verdict)


def may_hold(hypotheses: Sequence[Hypothesis]) -> bool:
    return all(h.verdict.proved_when is not sp.false for h in hypotheses)


def is_worth_a_search(c: Constants, hypotheses: Sequence[Hypothesis]) -> bool:
    return may_hold(hypotheses) and not c.conclusions[DIFFUSION][STAYS_IN_DOMAIN].verdict.is_refuted


def searched(c: Constants, otherwise: Found, search: Callable[..., Found], *arguments: object) -> Found:
    """`search(generator, *arguments, budget)`, in a process that is ended if it overruns."""
    return isolated(c, otherwise, _with_generator, search, arguments)


def isolated(c: Constants, otherwise: Found, search: Callable[..., Found], *arguments: object) -> Found:
    """`search(model, *arguments, budget)`. With free parameters this is such a process already."""
    if c.request.is_free:
        return _within_reach(otherwise, search, c.model, arguments, c.budget)
    patience = Budget.of(min(c.budget.remaining + _LEAST_SECONDS, c.assumed.budget.remaining))
    try:
        found: Found = c.worker.run(
            _within_reach, otherwise, search, c.model, arguments, c.budget, budget=patience
        )
    except OutOfTime:
        return otherwise
    return found


def _within_reach(
    otherwise: Found, search: Callable[..., Found], model: Model, arguments: Sequence[object], budget: Budget
) -> Found:
    try:
        return search(model, *arguments, budget)
    except OutOfReach:
        return otherwise


def _with_generator(
    model: Model, search: Callable[..., Found], arguments: Sequence[object], budget: Budget
) -> Found:
    return search(Generator.of(model), *arguments, budget)


def shown(c: Constants, proof: Sequence[Inequality]) -> Verdict:
    """Every inequality passes through here, and is first held against the coefficients as written."""
    for part in proof:
        confirm(part, c.model)
    return Verdict.proved(joined((part.text() for part in proof), "; and ")) if proof else NOT_FOUND


def provided(
    c: Constants, condition: sp.Basic, reason: str = "", otherwise: str = NOT_FOUND.reason
) -> Verdict:
    """For a sufficient condition on the free parameters."""
    if condition is sp.false:
        return Verdict.undecided(otherwise)
    verdict = c.settle(between(condition, sp.true, "it depends on the free parameters"))
    return Verdict.proved(reason) if verdict.is_proved and (reason or condition is sp.true) else verdict


def concluded(
    theorem: Theorem, hypotheses: Sequence[Hypothesis], proof: Sequence[Inequality] = (), reason: str = ""
) -> Criterion:
    """The reason of a proof is the one given, or else that of its last hypothesis."""
    verdict = all_of((h.verdict for h in hypotheses), reason or hypotheses[-1].verdict.reason)
    evidence = {"inequalities": tuple(part.evidence() for part in proof)} if proof else {}
    return replace(
        conclude(theorem, hypotheses), verdict=verdict, details=proof_details(proof), evidence=evidence
    )


def dying(end: End, exponent: Quantity | None) -> tuple[str, tuple[Detail, ...]]:
    """That a variable tends to its end, in words, and the enclosure of its rate as a detail."""
    words, logarithm = say("{} almost surely", way_out(end)), sp.log(end.distance)
    if exponent is None:
        return words, ()
    if exponent.exact is not None:
        words = say("{}, with ${}/t → {}$", words, logarithm, exponent.exact)
    elif exponent.upper < 0:
        words = say("{}, with $lim sup {}/t ≤ {}$", words, logarithm, exponent.upper)
    return words, (Detail(f"exponent_{end.x}", say("the limits of ${}/t$", logarithm), exponent),)


def way_out(end: End | None) -> str:
    return say("$|x| → ∞$") if end is None else say("${} → {}$", end.x, end.point)


@once
def elliptic_noise(c: Constants) -> Hypothesis:
    from rsdp_verify.criteria.recurrence.functions.noise import is_elliptic

    statement = say("$σσᵀ ≻ 0$ on the whole domain in some regime")
    return Hypothesis("elliptic_noise", statement, c.settle(searched(c, _LATE, is_elliptic)))


@once
def spreading_noise(c: Constants) -> Hypothesis:
    from rsdp_verify.criteria.recurrence.functions.noise import spreads

    statement = "in some regime the noise reaches every direction, at every point"
    return Hypothesis("spreading_noise", statement, c.settle(searched(c, _LATE, spreads)))


def approachable(c: Constants, ends: Sequence[End | None]) -> Hypothesis:
    from rsdp_verify.criteria.recurrence.functions.noise import can_approach

    statement = "the path can get there from every start"
    return Hypothesis("approachable", statement, c.settle(searched(c, _LATE, can_approach, ends)))


@once
def returning_function(c: Constants) -> Proof:
    from rsdp_verify.criteria.recurrence.functions.inwards import returning

    return searched(c, Proof(), returning)
