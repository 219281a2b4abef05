"""Arithmetic progressions of integers, finite or not."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from math import lcm
from typing import TypeVar

import sympy as sp

from rsdp_verify.exact.evaluation import Mod

Label = TypeVar("Label", bound=Hashable)


@dataclass(frozen=True)
class Run:
    """first, first + step, … up to the member `last`, or for ever if that is None."""

    first: int
    last: int | None = None
    step: int = 1

    @property
    def is_single(self) -> bool:
        return self.first == self.last

    def __contains__(self, k: int) -> bool:
        return self.first <= k and (self.last is None or k <= self.last) and (k - self.first) % self.step == 0

    def members(self, up_to: int) -> range:
        return range(self.first, (up_to if self.last is None else min(up_to, self.last)) + 1, self.step)

    def has_at_most(self, count: int) -> bool:
        return self.last is not None and self.last - self.first < count * self.step

    def between(self, low: int, high: int | None = None) -> list[Run]:
        """The members from `low` to `high`, as one run or none."""
        first = max(self.first, low + (self.first - low) % self.step)
        ends = [end for end in (self.last, high) if end is not None]
        if not ends:
            return [Run(first, None, self.step)]
        last = min(ends) - (min(ends) - first) % self.step
        return [Run(first, last, self.step if first < last else 1)] if first <= last else []

    def classes(self, period: int) -> list[Run]:
        """Runs on each of which the residue modulo `period` is constant."""
        step = lcm(self.step, period)
        starts = self.members(self.first + step - 1)
        return [run for start in starts for run in Run(start, None, step).between(start, self.last)]

    def meet(self, other: Run) -> list[Run]:
        return [
            part
            for overlap in self.between(other.first, other.last)
            for part in overlap.classes(other.step)
            if part.first in other
        ]

    def without(self, other: Run) -> list[Run]:
        if not self.meet(other):
            return [self]
        beside = [c for part in self.between(other.first, other.last) for c in part.classes(other.step)]
        after = [] if other.last is None else self.between(other.last + 1)
        return [
            *self.between(self.first, other.first - 1),
            *(c for c in beside if c.first not in other),
            *after,
        ]

    def shifted(self, offset: int) -> Run:
        return Run(self.first + offset, None if self.last is None else self.last + offset, self.step)

    def condition(self, index: sp.Symbol) -> sp.Basic:
        if self.is_single:
            return sp.Eq(index, self.first)
        return sp.And(
            self.first <= self.step or index >= self.first,
            self.last is None or index <= self.last,
            self.step == 1 or sp.Eq(Mod(index, self.step), self.first % self.step),
        )

    def __str__(self) -> str:
        if self.last is not None and self.has_at_most(3):
            return ", ".join(map(str, self.members(self.last)))
        return f"{self.first}, {self.first + self.step}, …" + ("" if self.last is None else f", {self.last}")


POSITIVE_INTEGERS = Run(1)


def joined(pieces: Iterable[tuple[Run, Label]]) -> list[tuple[Run, Label]]:
    """In order of their first members, with a run that continues one of the same label added to it."""
    result: list[tuple[Run, Label]] = []
    ends: dict[tuple[Label, int], int] = {}
    for run, label in sorted(pieces, key=lambda piece: piece[0].first):
        for step in {run.step, *(result[k][0].step for k in ends.values() if run.is_single)}:
            k = ends.get((label, run.first - step))
            if k is not None and (result[k][0].is_single or result[k][0].step == step):
                del ends[label, run.first - step]
                result[k] = Run(result[k][0].first, run.last, step), label
                break
        else:
            k = len(result)
            result.append((run, label))
        if run.last is not None:
            ends[label, run.last] = k
    return result


def set_text(runs: Iterable[Run]) -> str:
    return " ∪ ".join(f"{{{run}}}" for run in runs)
