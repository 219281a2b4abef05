"""Shares the time among the theorems, so that a search that fails cannot starve one that would succeed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import ModuleType

import sympy as sp

from rsdp_verify.criteria.conclusions import outcomes_of
from rsdp_verify.criteria.constants import AnyConstants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.decision import decide, is_needless, without_analysis
from rsdp_verify.criteria.theorem import SEARCHES, Theorem
from rsdp_verify.exact.budget import GRACE_SECONDS, OUT_OF_TIME, Budget, OutOfTime, Watch
from rsdp_verify.exact.text.reasons import is_interrupted, say
from rsdp_verify.exact.verdict import Status, Verdict
from rsdp_verify.exact.workers.interruption import run_interruptibly
from rsdp_verify.exact.workers.isolation import WorkerCrashed

# Shares of the time: for all turns, and kept back in equal parts for those to come.
ALL_TURNS, KEPT_BACK = 0.9, 1 / 4
LEAST_OVERRUN_SECONDS = 0.5
TIGHT = sp.Rational(1, 1000)


class Turns:
    """Each theorem has a turn, in order. Those that were cut short then share what is left.

    The criteria go to `c.decided`. If the constants were cut short, `are_constants_late` says so.
    """

    def __init__(self, c: AnyConstants, modules: Sequence[ModuleType], are_constants_late: bool) -> None:
        self.faults: list[str] = []
        self._c, self._are_constants_late = c, are_constants_late
        self._modules, self._waiting = modules, list(modules)
        self._budget = c.assumed.budget.share(ALL_TURNS)
        self._working = {m for m in modules if without_analysis(_theorem(m, c), c.request) is None}
        self._least = self._budget.remaining * KEPT_BACK / max(len(self._working), 1)
        self._cut_short: dict[ModuleType, float] = {}
        self._unfinished: set[str] = set()

    def first(self, before: float = float("inf")) -> Iterator[Criterion]:
        """The first turns of the theorems whose order is below `before`."""
        while self._waiting and self._waiting[0].THEOREM.order < before:
            module = self._waiting.pop(0)
            theorem, later = _theorem(module, self._c), len(self._working.intersection(self._waiting))
            share = theorem.time_share
            if not later:
                share = 1 / 2 if self._cut_short else 1
            elif theorem.order >= SEARCHES:
                # After k searches in vain, 2/(k + 2) of the spare time is left.
                share = min(share, 1 / (3 + len(self._cut_short)))
            spare = max(self._budget.remaining - self._least * (later + 1), 0)
            yield self._take(module, min(self._least + share * spare, self._budget.remaining), later)

    def second(self) -> Iterator[Criterion]:
        """The theorem that had the least time comes first. What it proves may help the others."""
        waiting = dict(sorted(self._cut_short.items(), key=lambda item: item[1]))
        while waiting:
            had = waiting.pop(module := next(iter(waiting)))
            seconds = self._budget.remaining / (2 if waiting else 1)
            before = self._c.decided[module.THEOREM.name]
            if seconds <= 1.5 * had and not is_needless(before.theorem, self._c):
                continue
            self._c.memory().forget(self._unfinished)
            self._unfinished.clear()
            yield (criterion := self._take(module, seconds, len(waiting)))
            if _proofs(criterion) > _proofs(before):
                after = self._modules[self._modules.index(module) + 1 :]
                for other in (m for m in self._modules if m in self._working and m is not module):
                    known = self._c.decided[other.THEOREM.name]
                    if is_late(known) or (other in after and _is_open(known.verdict)):
                        waiting.setdefault(other, 0)

    def _take(self, module: ModuleType, seconds: float, later: int) -> Criterion:
        criterion = self.attempt(module, self._c, seconds, later)
        if is_late(criterion):
            self._cut_short[module] = seconds
        earlier = self._c.decided.get(criterion.theorem.name)
        if earlier is not None and _proofs(earlier) > _proofs(criterion):
            return earlier
        if self._are_constants_late and criterion.theorem.uses:
            criterion = _as_late(criterion)
        self._c.decided[criterion.theorem.name] = criterion
        return criterion

    def attempt(self, module: ModuleType, c: AnyConstants, seconds: float, later: int = 0) -> Criterion:
        """A crash voids that theorem. A contradiction ends the analysis, since theorems share constants."""
        theorem = _theorem(module, c)
        if (answer := without_analysis(theorem, c.request)) is not None:
            return answer
        budget, memory = Budget.of(seconds), c.memory()
        watch = Watch(budget)
        overrun = budget.deadline + max(seconds / 2, LEAST_OVERRUN_SECONDS)
        last = c.assumed.budget.deadline + GRACE_SECONDS / 2 - self._least * later
        try:
            criterion = run_interruptibly(decide, module, c, budget, budget=Budget(min(overrun, last)))
        except OutOfTime:
            c.memory().forget(memory.used)
            return Criterion(theorem, (), Verdict.undecided(watch.cause))
        except WorkerCrashed as error:
            self.faults.append(say("`{}` failed ({}).", theorem.name, last_line(error)))
            return Criterion(theorem, (), Verdict.undecided("the toolkit failed"))
        if watch.ran_out and _is_open(criterion.verdict):
            self._unfinished |= memory.new
        is_unfinished = watch.ran_out or memory.used & self._unfinished
        return _as_late(criterion, watch.cause) if is_unfinished else criterion


def is_late(criterion: Criterion) -> bool:
    """Whether it is undecided for lack of time, or by a crash."""
    return _is_open(criterion.verdict) and is_interrupted(criterion.verdict.reason)


def last_line(error: Exception) -> str:
    return str(error).strip().splitlines()[-1]


def _theorem(module: ModuleType, c: AnyConstants) -> Theorem:
    theorem: Theorem = module.THEOREM
    return theorem.for_model(c.model)


def _is_open(verdict: Verdict) -> bool:
    return verdict.status is Status.UNDECIDED and verdict.condition is None and verdict.sufficient is None


def _proofs(criterion: Criterion) -> int:
    return sum(outcome.verdict.proved_when is not sp.false for outcome in outcomes_of(criterion))


def _as_late(criterion: Criterion, cause: str = OUT_OF_TIME) -> Criterion:
    """A search that was cut short reports that it found nothing, which is not the cause."""

    def late(verdict: Verdict) -> Verdict:
        return replace(verdict, reason=cause) if _is_open(verdict) else verdict

    if not criterion.was_tried:
        return criterion
    hypotheses = tuple(replace(h, verdict=late(h.verdict)) for h in criterion.hypotheses)
    step, note = criterion.threshold, say("its step may be larger: {}", cause)
    is_loose = step is not None and not step.is_formula and not step.is_within(TIGHT)
    notes = tuple(dict.fromkeys((*criterion.notes, *[note] * is_loose)))
    return replace(criterion, hypotheses=hypotheses, verdict=late(criterion.verdict), notes=notes)
