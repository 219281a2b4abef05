"""Shares one time budget among the regimes and their constants, all in a worker that can be ended."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.nonlinear import stages
from rsdp_verify.bounds.nonlinear.field import Task
from rsdp_verify.bounds.nonlinear.formulas import find_formulas
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.bounds.second_opinion import confirmed
from rsdp_verify.exact.budget import CRASHED, OUT_OF_TIME, Budget, OutOfTime, Watch
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.workers.isolation import Worker, WorkerCrashed
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime

Stage = Callable[[Task, RegimeBounds, Budget], Iterator[RegimeBounds]]

_REPORTING_SECONDS = 0.3
_STAGES: tuple[tuple[Stage, float], ...] = (
    (stages.check_regularity, 0.3),
    (stages.find_beta, 0.4),
    (find_formulas, 0.7),
    (stages.find_lipschitz, 0.5),
    (stages.check_stated, 0.6),
    (stages.find_growth, 0.5),
)
"""In order of importance, each with its share of the time that is left."""


def nonlinear_bounds(
    regimes: Sequence[Regime],
    state: Sequence[sp.Symbol],
    *,
    stated_L: sp.Expr | None = None,
    digits: int,
    budget: Budget,
    assumptions: sp.Basic = sp.true,
    domain: Box | None = None,
    known: Mapping[Regime, RegimeBounds] | None = None,
) -> list[RegimeBounds]:
    """The best that is known of each regime by the deadline. `assumptions` are about the free parameters.

    For a regime whose constants are `known`, only the stated values are left to decide.
    """
    tasks = [
        Task(
            regime, domain or Box.whole_space(state), stated_L, digits, assumptions, (known or {}).get(regime)
        )
        for regime in regimes
    ]
    with Worker() as worker:
        return run_stages(worker, tasks, budget)


def run_stages(worker: Worker, tasks: Sequence[Task], budget: Budget) -> list[RegimeBounds]:
    found = {task: task.known or nothing_yet(task) for task in tasks}
    pending = {stage: [task for task in found if _applies(stage, task)] for stage, _ in _STAGES}
    # A second round gives the rest of the time to what was cut short, and to what builds on its gains.
    for boost in (1.0, 1.8):
        improved: list[Task] = []
        for stage, share in _STAGES:
            renewed = (task for task in improved if _applies(stage, task))
            chosen, pending[stage] = list(dict.fromkeys([*pending[stage], *renewed])), []
            for done, task in enumerate(chosen):
                # Starting a worker takes seconds on a busy machine, which must not count against a turn.
                with suppress(OutOfTime, WorkerCrashed):
                    worker.run(stages.warm_up, budget=budget)
                turn = _earlier(budget).share(min(1.0, boost * share) / (len(chosen) - done) ** 0.5)
                early, before, watch = turn.share(0.25), found[task], Watch(turn)
                found[task] = _run(worker, stage, task, before, turn, budget)
                if watch.cause is CRASHED and found[task].method == OUT_OF_TIME:
                    found[task] = replace(found[task], method=CRASHED)
                if (watch.cause is CRASHED or not early.remaining) and not found[task].is_sharp:
                    pending[stage].append(task)
                if boost > 1 and found[task] != before:
                    improved.append(task)
    held = {t: confirmed(found[t], t.regime, t.domain, t.assumptions, t.stated_L) for t in found}
    return [held[task] for task in tasks]


def _applies(stage: Stage, task: Task) -> bool:
    if stage is stages.check_stated:
        return task.regime.stated_beta is not None or task.stated_L is not None
    return task.known is None and (stage is find_formulas) == task.has_free_parameters


def _earlier(budget: Budget) -> Budget:
    return Budget(budget.deadline - min(_REPORTING_SECONDS, budget.remaining / 10))


def nothing_yet(task: Task) -> RegimeBounds:
    stated = (value is not None for value in (task.regime.stated_beta, task.stated_L))
    return RegimeBounds.unknown(OUT_OF_TIME, len(task.state) == 1, *stated)


def _run(
    worker: Worker, stage: Stage, task: Task, bounds: RegimeBounds, turn: Budget, budget: Budget
) -> RegimeBounds:
    """Running out of time keeps what was proved until then. An error keeps nothing."""
    limit = Budget(min(turn.with_grace().deadline, budget.deadline))
    try:
        for update in () if bounds.fault else worker.stream(_steps, stage, task, bounds, turn, budget=limit):
            bounds = update
    except Contradiction as error:
        return bounds.voided(error.args[0])
    except WorkerCrashed as error:
        return bounds.voided(f"a search failed ({str(error).strip().splitlines()[-1]})")
    return bounds


def _steps(stage: Stage, task: Task, bounds: RegimeBounds, budget: Budget) -> Iterator[RegimeBounds]:
    # This is no error: it says that no method applies to the next step.
    with suppress(OutOfReach):
        yield from stage(task, bounds, budget)
