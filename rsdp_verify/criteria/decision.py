"""Holding one theorem against a model."""

from __future__ import annotations

from dataclasses import replace
from types import ModuleType

from rsdp_verify.criteria.conclusions import is_settled
from rsdp_verify.criteria.constants import AnyConstants
from rsdp_verify.criteria.criterion import SETTLED, Criterion, Hypothesis, conclude, not_tried
from rsdp_verify.criteria.request import Request
from rsdp_verify.criteria.theorem import Kind, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.registry import known_schemes

WITH_SHARP_BETA = say("It uses the sharp $β_i$, since the stated ones are too large for it.")
_HOW_MANY = {Kind.FINITE: "finitely", Kind.COUNTABLE: "infinitely"}


def decide(module: ModuleType, c: AnyConstants, budget: Budget) -> Criterion:
    """For a theorem that has a method for the model."""
    theorem: Theorem = module.THEOREM.for_model(c.model)
    if is_needless(theorem, c):
        return not_tried(theorem, SETTLED)
    module = getattr(module, str(Kind.of_chain(c.model).name), module)

    def attempt(c: AnyConstants) -> Criterion:
        c.budget = budget
        at_step = (
            None if c.delta is None or not hasattr(module, "decide_step") else module.decide_step(c, c.delta)
        )
        return c.settled(replace(module.decide(c), theorem=theorem, at_step=at_step))

    if not theorem.from_paper:
        return attempt(c.sharpest)
    # A stated β is only an upper bound: it can show that a theorem applies, and never that it does not.
    stated = attempt(c)
    if stated.verdict.is_proved or c.sharpest is c:
        return stated
    sharp = attempt(c.sharpest)
    if all(getattr(sharp.verdict, w) == getattr(stated.verdict, w) for w in ("proved_when", "possible_when")):
        return stated
    return replace(
        sharp, notes=(*sharp.notes, WITH_SHARP_BETA), evidence={**sharp.evidence, "sharp_beta": True}
    )


def is_needless(theorem: Theorem, c: AnyConstants) -> bool:
    may_skip = theorem.is_fallback and theorem.name not in (c.request.names or ())
    return may_skip and is_settled(theorem, c.conclusions, not c.model.domain.is_whole_space)


def without_analysis(theorem: Theorem, request: Request) -> Criterion | None:
    """The answer, if the declaration alone gives it."""
    model = request.model
    if (kind := Kind.of_chain(model)) not in theorem.chain:
        statement = f"there are {_HOW_MANY[theorem.chain]} many regimes"
        witness = {"N": model.chain.size} if model.chain.size else None
        verdict = Verdict.refuted(f"the chain is {kind.word}", witness)
        return conclude(theorem, [Hypothesis(theorem.chain.word, statement, verdict)])
    if theorem.about_scheme and theorem.schemes is not None and request.scheme.name not in theorem.schemes:
        titles = joined(scheme.title for name, scheme in known_schemes().items() if name in theorem.schemes)
        reason = say("it is about {} alone", titles)
    elif kind not in theorem.kinds:
        reason = say("it has no method for a {} chain", kind.word)
    elif request.is_free and Kind.FREE not in theorem.kinds:
        reason = say("it has no method for free parameters: give them values")
    else:
        return None
    return not_tried(theorem, reason)
