"""Holding the theorems against a model, one after another."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from itertools import chain
from types import ModuleType

import sympy as sp

from rsdp_verify.criteria import registry
from rsdp_verify.criteria.conclusions import Conclusion, Inference
from rsdp_verify.criteria.constants import AnyConstants, constants_for
from rsdp_verify.criteria.constants.common import Fields
from rsdp_verify.criteria.criterion import Criterion, not_tried
from rsdp_verify.criteria.decision import without_analysis
from rsdp_verify.criteria.findings import Findings, RegimeFindings, StepFindings
from rsdp_verify.criteria.request import Request
from rsdp_verify.criteria.schemes.alternatives import other_schemes
from rsdp_verify.criteria.theorem import (
    CONCLUSIONS,
    DIFFUSION,
    INVARIANT_MEASURE,
    SCHEME,
    SEARCHES,
    STAYS_IN_DOMAIN,
    Subject,
    family,
)
from rsdp_verify.criteria.turns import Turns, is_late, last_line
from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import OUT_OF_TIME, Budget, OutOfTime, Watch
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict, between
from rsdp_verify.exact.workers.deadlines import collect_until
from rsdp_verify.exact.workers.interruption import run_interruptibly
from rsdp_verify.exact.workers.isolation import WorkerCrashed
from rsdp_verify.model.model import Model
from rsdp_verify.model.size import is_large
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme

MISSING = say("Some results are missing or only roughly enclosed: {}.", OUT_OF_TIME)


def examine(request: Request, budget: Budget) -> Findings:
    """Symbolic work, and the linear algebra of a large model, may stay long inside one call."""
    modules, model = modules_for(request), request.model
    apart = request.is_free or is_large(model, request.digits)
    watch = Watch(budget)
    try:
        updates = collect_until(stages, request, modules, budget, budget=budget.with_grace(), apart=apart)
    except (WorkerCrashed, Contradiction) as error:
        cause = say("The toolkit failed, so nothing is claimed ({}).", last_line(error))
        return gathered(request, modules, [{"faults": (cause,)}], "the toolkit failed")
    return gathered(request, modules, updates, watch.cause)


def gathered(
    request: Request, modules: list[str], updates: Iterable[Fields], cause: str = OUT_OF_TIME
) -> Findings:
    """The findings from what `stages` gave. If it did not get to the conclusions, `cause` says why."""
    found = Findings(model=request.model, digits=request.digits, scheme=request.scheme, criteria={})
    for fields in updates:
        found = _updated(found, fields)
    if not found.conclusions:
        criteria = {
            t.name: found.criteria.get(t.name) or without_analysis(t, request) or not_tried(t, cause)
            for t in (import_module(name).THEOREM.for_model(request.model) for name in modules)
        }
        found = _updated(found, _concluded(criteria, request, Inference(request.model)))
        found = _updated(found, {"notes": (MISSING,) * (cause is OUT_OF_TIME)})
    shown = _in_place(found.criteria)
    given = [k.results for k in sorted(shown.values(), key=lambda k: -k.theorem.order)]
    return replace(
        found,
        **{key: value for results in given for key, value in results.items()},
        criteria=shown,
        notes=(*found.faults, *found.notes),
    )


def _updated(found: Findings, fields: Fields) -> Findings:
    """Criteria, notes and faults are added to those that there are."""
    added: Fields = {"criteria": {**found.criteria, **fields.get("criteria", {})}}
    added |= {k: tuple(dict.fromkeys((*getattr(found, k), *fields.get(k, ())))) for k in ("notes", "faults")}
    return replace(found, **(fields | added))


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


def stages(request: Request, modules: list[str], budget: Budget) -> Iterator[Fields]:
    """Each part of the findings as it is found, so that running out of time loses only what is unfinished.

    The conclusions come at the end, and after them at most another scheme that works.
    """
    c, watch = constants_for(request, budget), Watch(budget)
    with c.worker:
        regimes: tuple[RegimeFindings, ...] = ()
        for fields in c.outline():
            regimes = fields.get("regimes", regimes)
            yield fields
        is_rough = watch.ran_out and not all(regime.bounds.is_sharp for regime in regimes)
        yield {"faults": c.faults(), "notes": (MISSING,) * is_rough}
        turns = Turns(c, [import_module(name) for name in modules], is_rough)

        def taken(criteria: Iterable[Criterion]) -> Iterator[Fields]:
            return ({"criteria": {k.theorem.name: k}, "faults": tuple(turns.faults)} for k in criteria)

        yield from taken(turns.first(before=SEARCHES))
        yield from _summary(c)
        yield from taken(chain(turns.first(), turns.second()))
        inference = (
            Inference(c.model, c.assumed, c.is_model.possible_when) if request.is_free else c.inference
        )
        if (scope := c.is_model.possible_when) is not sp.true:
            yield {"notes": (say("There is no model, and no conclusion is claimed, unless {}.", scope),)}
        yield (concluded := _concluded(c.decided, request, inference))

        def attempt(module: ModuleType, other: AnyConstants) -> Criterion:
            return turns.attempt(module, other, budget.remaining * module.THEOREM.time_share)

        others = other_schemes(c, concluded["conclusions"], attempt)
        yield {"other_schemes": others, "faults": tuple(turns.faults)}


def _summary(c: AnyConstants) -> Iterator[Fields]:
    """These constants are only reported, so they must leave time for the searches."""
    parts = c.summary(next((k.results["p"] for k in c.decided.values() if "p" in k.results), None))
    budget = c.assumed.budget.with_grace().share(1 / 2)
    try:
        while (fields := run_interruptibly(next, parts, None, budget=budget)) is not None:
            yield fields
    except OutOfTime:
        yield {"notes": (MISSING,)}


def _concluded(criteria: Mapping[str, Criterion], request: Request, inference: Inference) -> Fields:
    drawn = inference.drawn(_in_place(criteria), request.delta)
    late = [k.theorem for k in criteria.values() if is_late(k)]

    def explained(subject: Subject, name: str, answer: Conclusion) -> Conclusion:
        """Nothing is claimed of a path that leaves its domain, however long the search."""
        stays = drawn.conclusions[subject][STAYS_IN_DOMAIN].verdict
        is_moot = stays.is_refuted and not request.model.domain.is_whole_space
        is_cut = answer.by is None and not is_moot and any(t.bears_on(name, subject) for t in late)
        return replace(answer, verdict=replace(answer.verdict, reason=OUT_OF_TIME)) if is_cut else answer

    return {
        "criteria": drawn.criteria,
        "conclusions": {
            subject: {name: explained(subject, name, answer) for name, answer in table.items()}
            for subject, table in drawn.conclusions.items()
        },
        "delta": None if request.delta is None else StepFindings(Quantity.of(request.delta), drawn.covering),
        "faults": drawn.faults,
        "notes": (MISSING,) * bool(late),
    }


def _in_place(criteria: Mapping[str, Criterion]) -> dict[str, Criterion]:
    return dict(sorted(criteria.items(), key=lambda item: registry.place(item[1].theorem)))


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
        c.derive()
        turns = Turns(c, [import_module(module) for module in modules], are_constants_late=False)
        for _ in chain(turns.first(), turns.second()):
            known = c.conclusions[subject].get(name) if is_conclusion else None
            if known is not None and c.assumed.sharpened(known.verdict).holds_when is not None:
                break
    drawn = Inference(model, c.assumed, c.is_model.possible_when).drawn(c.decided, None)
    for fault in (*c.faults(), *turns.faults, *drawn.faults):
        raise Failure(fault)
    if is_conclusion:
        unlisted = Verdict.undecided(say("`{}` is not a question for this model", name))
        verdict = drawn.conclusions[subject][name].verdict if name in drawn.conclusions[subject] else unlisted
        if verdict.status is Status.UNDECIDED and any(map(is_late, c.decided.values())):
            verdict = replace(verdict, reason=OUT_OF_TIME)
        return verdict, verdict.possible_when
    criterion = drawn.criteria[name]
    verdict = criterion.verdict
    failing = next((h for h in criterion.hypotheses if h.verdict.is_refuted), None)
    if verdict.is_refuted and failing is not None:
        verdict = replace(verdict, reason=say("“{}” fails ({})", failing.statement, failing.verdict.reason))
    if verdict.holds_when is None and (low := c.from_below()) is not None:
        # The upper ends of the constants gave where it is proved. The lower ones give where it fails.
        with low.worker:
            necessary = turns.attempt(registry.module_of(name), low, budget.remaining).verdict.possible_when
        verdict = between(verdict.proved_when, verdict.possible_when & necessary, verdict.reason)
    return verdict, verdict.possible_when
