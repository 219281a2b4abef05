"""Deciding claims."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.analysis import budget_of
from rsdp_verify.claims.claim import Claim
from rsdp_verify.claims.facts import Facts, Memory
from rsdp_verify.claims.language import longest_number
from rsdp_verify.claims.ranges import Scope
from rsdp_verify.claims.reading import Task, read_tasks
from rsdp_verify.claims.results import AuditResult, ClaimResult
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, OUT_OF_TIME, Budget, OutOfTime
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.text.printing import condition_text
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.interruption import run_interruptibly
from rsdp_verify.exact.workers.isolation import Worker, sharing_processes
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme

Source = str | os.PathLike[str] | Model
Claims = Iterable[str | Mapping[str, str] | Claim] | str | Claim | None


def audit(
    *sources: Source | Sequence[Source],
    claims: Claims = None,
    timeout: float = DEFAULT_SECONDS,
    scheme: str | Scheme = "euler",
    theta: object = None,
    radius: object = None,
) -> AuditResult:
    """Decides statements about a model, such as those that a paper makes of its example.

    Args:
        *sources: Models, model files, or folders of model files.
        claims: What to decide about each source, in place of the `[[claim]]` entries of its file. Each is
            the text of `says`, a dict with the keys of such an entry, or a `Claim`.
        timeout: The seconds that one claim may take.
        scheme: The scheme of the criteria and thresholds that name none.
        theta: The implicit share of the scheme `theta`.
        radius: The radius of the scheme `projected`.

    Returns:
        Each claim's status, reason and witness. It is true if every status is the expected one.

    Examples:
        >>> result = rv.audit(rv.load("ou"), claims=["holds(ergodic)", "mean_beta > 0"])
        >>> [claim.status for claim in result.claims]
        ['proved', 'refuted']
    """
    budget_of(timeout)
    chosen = scheme_of(scheme, theta=theta, radius=radius)
    tasks = read_tasks(sources, claims)
    memory: Memory = {}
    with sharing_processes(), Worker() as worker:
        return AuditResult(tuple(decide_task(task, timeout, memory, worker, chosen) for task in tasks))


def decide_task(
    task: Task, timeout: float, memory: Memory, worker: Worker, scheme: Scheme = EULER
) -> ClaimResult:
    budget = budget_of(timeout)

    def decided() -> tuple[Verdict, str]:
        domain, note, gap = task.condition, "", ""
        if task.variables:
            question = (task.model, domain, budget.share(0.4))
            domain, note, gap = worker.run(_admissible_part, *question, budget=budget)
        if domain is sp.false:
            remedy = "Correct the range, or the model's `assume`."
            raise InputError("for", "no admissible parameter value lies in this range", remedy)
        facts = Facts(task.model, scheme, longest_number(task.claim.says), budget, memory, worker)
        verdict = Scope(facts, task.variables, domain, task.fixed).decide(task.statement)
        has_gap = verdict.is_proved and gap and task.claim.for_ is not None
        return (Verdict.undecided(gap), "") if has_gap else (verdict, note)

    try:
        # The analysis has a grace of its own, after which its partial results may still decide the claim.
        verdict, note = run_interruptibly(decided, budget=budget.with_grace().with_grace())
    except OutOfTime:
        verdict, note = Verdict.undecided(OUT_OF_TIME), ""
    except InputError as error:
        raise error.within(task.place) from None
    return ClaimResult(task.claim, task.file, verdict.status, verdict.reason, verdict.witness, note)


def _admissible_part(model: Model, condition: Boolean, budget: Budget) -> tuple[Boolean, str, str]:
    """The values in a range at which there is a model, and a note if that is not all of them.

    The last text is set if `assume` allows some of the others: nothing can be proved about those.
    """
    assumed, asked = model.assumptions, Domain(condition, budget)
    is_model = well_posed(model, Domain(assumed, budget))
    if is_model.holds_when is None:
        gap = f"it is not shown that each value in the range gives a model: {is_model.reason}"
        return sp.false if asked.never(assumed) else condition & assumed, "", gap
    admissible = assumed & is_model.holds_when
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
