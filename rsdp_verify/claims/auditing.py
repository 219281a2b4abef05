"""Deciding claims."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.analysis import budget_of
from rsdp_verify.claims.claim import Claim
from rsdp_verify.claims.facts import OUT_OF_TIME, Facts, Memory
from rsdp_verify.claims.language import longest_number
from rsdp_verify.claims.ranges import Scope
from rsdp_verify.claims.reading import Task, read_tasks
from rsdp_verify.claims.results import AuditResult, ClaimResult
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import OutOfTime, Worker, sharing_processes
from rsdp_verify.model.model import Model

Source = str | os.PathLike[str] | Model
Claims = Iterable[str | Mapping[str, str] | Claim] | str | Claim | None


def audit(
    *sources: Source | Sequence[Source], claims: Claims = None, timeout: float = DEFAULT_SECONDS
) -> AuditResult:
    """Decides the [[claim]] entries of model files, and of the model files in folders.

    With `claims`, decides those instead, about a `Model` or a file's model. Each is the text of `says`, a
    dict with the keys of a [[claim]] entry, or a `Claim`. `timeout` is the seconds that one claim may take.
    """
    budget_of(timeout)
    tasks = read_tasks(sources, claims)
    memory: Memory = {}
    with sharing_processes(), Worker() as worker:
        return AuditResult(tuple(decide_task(task, timeout, memory, worker) for task in tasks))


def decide_task(task: Task, timeout: float, memory: Memory, worker: Worker) -> ClaimResult:
    budget = budget_of(timeout)
    domain, note, gap = task.condition, "", ""
    try:
        if task.variables:
            question = (task.model, domain, budget.share(0.4))
            domain, note, gap = worker.run(_admissible_part, *question, budget=budget)
        if domain is sp.false:
            remedy = "Correct the range, or the model's `assume`."
            raise InputError("for", "no admissible parameter value lies in this range", remedy)
        facts = Facts(task.model, longest_number(task.claim.says), budget, memory, worker)
        verdict = Scope(facts, task.variables, domain, task.fixed).decide(task.statement)
        if verdict.is_proved and gap and task.claim.for_ is not None:
            verdict, note = Verdict.undecided(gap), ""
    except OutOfTime:
        verdict = Verdict.undecided(OUT_OF_TIME)
    except InputError as error:
        raise error.within(task.place) from None
    return ClaimResult(task.claim, task.file, verdict.status, verdict.reason, verdict.witness, note)


def _admissible_part(model: Model, condition: Boolean, budget: Budget) -> tuple[Boolean, str, str]:
    """The values in a range at which there is a model, and a note if that is not all of them.

    The last text is set if `assume` allows some of the others: nothing can be proved about those.
    """
    assumed = admissible = model.assumptions
    if not model.is_countable:
        admissible &= well_posed(model, Domain(assumed, budget)).holds_when
    asked = Domain(condition, budget)
    if asked.never(admissible):
        return sp.false, "", ""
    if asked.always(admissible):
        return condition & admissible, "", ""
    where = condition_text(admissible)
    gap = (
        f"it holds where {where}, but the range may have other values, at which the model is undefined, "
        "a rate is negative or the chain is reducible; narrow `for`, or exclude them by `assume`"
    )
    is_assumed = asked.always(admissible, given=assumed)
    return condition & admissible, f"taken where the model is defined: {where}", "" if is_assumed else gap
