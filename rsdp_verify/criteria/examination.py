"""Holding the theorems against a model, one after another."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from importlib import import_module
from types import ModuleType

import sympy as sp

from rsdp_verify.criteria import registry
from rsdp_verify.criteria.conclusions import Inference, is_settled
from rsdp_verify.criteria.constants import AnyConstants, Constants, CountableConstants
from rsdp_verify.criteria.constants.common import Fields
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, conclude
from rsdp_verify.criteria.findings import Findings, StepFindings
from rsdp_verify.criteria.request import Request
from rsdp_verify.criteria.schemes.alternatives import other_schemes
from rsdp_verify.criteria.theorem import (
    CONCLUSIONS,
    DIFFUSION,
    INVARIANT_MEASURE,
    SCHEME,
    SEARCHES,
    STAYS_IN_DOMAIN,
    Kind,
    Subject,
    Theorem,
    family,
)
from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.exact.verdict import Verdict, between
from rsdp_verify.exact.workers.isolation import WorkerCrashed, stream_isolated
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.registry import known_schemes
from rsdp_verify.schemes.scheme import Scheme

OUT_OF_TIME = say("time ran out; raise `--timeout`")
WITH_SHARP_BETA = say("It uses the sharp $β_i$, since the stated ones are too large for it.")


def examine(request: Request, budget: Budget) -> Findings:
    """Symbolic work may overrun, so it is done in a process that ends with the budget."""
    modules = modules_for(request)
    found = nothing = Findings(model=request.model, digits=request.digits, scheme=request.scheme, criteria={})
    try:
        if not (request.is_free or request.model.is_countable):
            *_, found = stages(request, modules, budget)
            return found
        *_, found = nothing, *stream_isolated(stages, request, modules, budget.share(0.9), budget=budget)
    except (WorkerCrashed, Contradiction) as error:
        cause = say("The toolkit failed, so nothing is claimed ({}).", _last_line(error))
        return _concluded(replace(nothing, faults=(cause,)), request, modules, "the toolkit failed")
    if not found.conclusions:
        found = replace(found, notes=(*found.notes, say("Some results are missing: {}.", OUT_OF_TIME)))
        found = _concluded(found, request, modules, OUT_OF_TIME)
    return replace(found, model=request.model)


def modules_for(request: Request, subjects: Collection[Subject] = tuple(Subject)) -> list[str]:
    """Of the theorems asked for, and of those on the conclusions asked for or needed, in their order."""
    theorems = registry.theorems()
    asked = set(theorems if request.names is None else request.names)
    chosen = asked & set(theorems)
    needed = (asked - chosen) | {need for name in chosen for need in theorems[name].needs}

    def on(conclusions: Collection[str]) -> set[str]:
        return {
            n for n, t in theorems.items() if any(t.bears_on(c, s) for c in conclusions for s in subjects)
        }

    chosen |= on(needed)
    if chosen and not request.model.domain.is_whole_space:
        is_aware = all(theorems[name].knows_domain for name in chosen)
        premises = [STAYS_IN_DOMAIN] if is_aware else [STAYS_IN_DOMAIN, INVARIANT_MEASURE]
        chosen |= {name for name in on(premises) if theorems[name].knows_domain}
    return [
        registry.module_of(name).__name__ for name in sorted(chosen, key=lambda n: (theorems[n].order, n))
    ]


def constants_for(request: Request, budget: Budget) -> AnyConstants:
    return (CountableConstants if request.model.is_countable else Constants)(request, budget)


def stages(request: Request, modules: list[str], budget: Budget) -> Iterator[Findings]:
    """Ever fuller findings, so that running out of time loses only what is unfinished.

    The conclusions come at the end, and after them at most another scheme that works.
    """
    c = constants_for(request, budget)
    found = Findings(model=c.model, digits=c.digits, scheme=c.scheme, criteria={})
    faults: list[str] = []

    def updates() -> Iterator[Fields]:
        theorems = [import_module(name) for name in modules]
        yield from c.outline()
        faults.extend(c.faults())
        yield {"faults": tuple(faults)}
        yield from map(turn, (module for module in theorems if module.THEOREM.order < SEARCHES))
        yield from c.summary(next((k.results["p"] for k in c.decided.values() if "p" in k.results), None))
        yield from map(turn, (module for module in theorems if module.THEOREM.order >= SEARCHES))

    def turn(module: ModuleType) -> Fields:
        c.decided[module.THEOREM.name] = guarded(module, c)
        return {"criteria": dict(c.decided), "faults": tuple(faults)}

    def guarded(module: ModuleType, c: AnyConstants) -> Criterion:
        """A crash voids that theorem. A contradiction ends the analysis, since theorems share constants."""
        try:
            return decide(module, c)
        except WorkerCrashed as error:
            faults.append(say("`{}` failed ({}).", module.THEOREM.name, _last_line(error)))
            return Criterion(module.THEOREM.for_model(c.model), (), Verdict.undecided("the toolkit failed"))

    with c.worker:
        for fields in updates():
            yield (found := replace(found, **fields))
        inference = Inference(c.model, c.assumed, c.is_model.possible_when)
        yield (concluded := _concluded(found, request, modules, "", inference))
        others = other_schemes(c, concluded, guarded)
        if others or len(faults) > len(found.faults):
            found = replace(found, faults=tuple(faults), other_schemes=others)
            yield _concluded(found, request, modules, "", inference)


def _last_line(error: Exception) -> str:
    return str(error).strip().splitlines()[-1]


def decide(module: ModuleType, c: AnyConstants) -> Criterion:
    """One theorem's turn."""
    theorem: Theorem = module.THEOREM.for_model(c.model)
    if (answer := _without_analysis(theorem, c.request)) is not None:
        return answer
    may_skip = theorem.is_fallback and theorem.name not in (c.request.names or ())
    if may_skip and is_settled(theorem, c.conclusions, not c.model.domain.is_whole_space):
        return _not_tried(theorem, "not tried, as its conclusions are settled")
    budget = c.assumed.budget.share(theorem.time_share)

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


def _without_analysis(theorem: Theorem, request: Request) -> Criterion | None:
    """The answer, if the declaration alone gives it."""
    model = request.model
    kind, other = ("countable", "finite") if model.is_countable else ("finite", "countable")
    if Kind[kind.upper()] not in theorem.chain:
        statement = f"there are {'finitely' if model.is_countable else 'infinitely'} many regimes"
        witness = None if model.is_countable else {"N": len(model.regimes)}
        return conclude(
            theorem, [Hypothesis(other, statement, Verdict.refuted(f"the chain is {kind}", witness))]
        )
    if theorem.about_scheme and theorem.schemes is not None and request.scheme.name not in theorem.schemes:
        titles = joined(scheme.title for name, scheme in known_schemes().items() if name in theorem.schemes)
        reason = say("it is about {} alone", titles)
    elif Kind[kind.upper()] not in theorem.kinds:
        reason = say("it has no method for a {} chain", kind)
    elif request.is_free and Kind.FREE not in theorem.kinds:
        reason = say("it has no method for free parameters: give them values")
    else:
        return None
    return _not_tried(theorem, reason)


def _not_tried(theorem: Theorem, reason: str) -> Criterion:
    return Criterion(theorem, (), Verdict.undecided(reason), was_tried=False)


def _concluded(
    found: Findings, request: Request, modules: list[str], cause: str, inference: Inference | None = None
) -> Findings:
    """`cause` says why a theorem has not had its turn."""
    theorems = (import_module(name).THEOREM.for_model(request.model) for name in modules)
    criteria = {
        t.name: found.criteria.get(t.name) or _without_analysis(t, request) or _not_tried(t, cause)
        for t in sorted(theorems, key=registry.place)
    }
    drawn = (inference or Inference(request.model)).drawn(criteria, request.delta)
    given = [k.results for k in sorted(drawn.criteria.values(), key=lambda k: -k.theorem.order)]
    faults = (*found.faults, *drawn.faults)
    return replace(
        found,
        **{key: value for results in given for key, value in results.items()},
        criteria=drawn.criteria,
        conclusions=drawn.conclusions,
        delta=None if request.delta is None else StepFindings(Quantity.of(request.delta), drawn.covering),
        faults=faults,
        notes=(*faults, *found.notes),
    )


def verdict_and_necessary(
    model: Model, name: str, p: sp.Expr | None, scheme: Scheme | None, digits: int, budget: Budget
) -> tuple[Verdict, sp.Basic]:
    """The verdict of a criterion or a conclusion, and a condition without which it is refuted.

    A conclusion is about `scheme` if one is given, and else about the diffusion. With free parameters or a
    countable chain, call this in a worker process.
    """
    subject, is_conclusion = DIFFUSION if scheme is None else SCHEME, family(name) in CONCLUSIONS
    request = Request(model, digits, (name,), scheme or EULER, p)
    modules = modules_for(request, [subject if is_conclusion else registry.theorems()[name].subject])
    c = constants_for(request, budget)
    with c.worker:
        for module in map(import_module, modules):
            known = c.conclusions[subject].get(name) if is_conclusion else None
            if known is not None and c.assumed.sharpened(known.verdict).holds_when is not None:
                break
            c.decided[module.THEOREM.name] = decide(module, c)
    drawn = Inference(model, c.assumed, c.is_model.possible_when).drawn(c.decided, None)
    for fault in (*c.faults(), *drawn.faults):
        raise Failure(fault)
    if is_conclusion:
        unlisted = Verdict.undecided(say("`{}` is not a question for this model", name))
        verdict = drawn.conclusions[subject][name].verdict if name in drawn.conclusions[subject] else unlisted
        return verdict, verdict.possible_when
    criterion = drawn.criteria[name]
    verdict = criterion.verdict
    failing = next((h for h in criterion.hypotheses if h.verdict.is_refuted), None)
    if verdict.is_refuted and failing is not None:
        verdict = replace(verdict, reason=say("“{}” fails ({})", failing.statement, failing.verdict.reason))
    if verdict.holds_when is None and isinstance(c, Constants) and c.has_rounded:
        # The upper ends of the constants gave where it is proved. The lower ones give where it fails.
        low = Constants(request, budget, Mark.LOWER)
        low.enclosed, low.decided = c.enclosed, c.decided
        with low.worker:
            necessary = decide(registry.module_of(name), low).verdict.possible_when
        verdict = between(verdict.proved_when, verdict.possible_when & necessary, verdict.reason)
    return verdict, verdict.possible_when
