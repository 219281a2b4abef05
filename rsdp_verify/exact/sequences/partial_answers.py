"""What the failures of a question about all regimes mean to the user."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TypeVar

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.sequences.failures import Undecided, Undefined
from rsdp_verify.exact.verdict import Verdict

Owner = TypeVar("Owner")
Answer = TypeVar("Answer")
_USED = "_answers used"


def attempt(decide: Callable[[], Verdict]) -> Verdict:
    try:
        return decide()
    except Undecided as reason:
        return Verdict.undecided(reason.args[0] if reason.args else "a term has no real value")


def if_known(find: Callable[[], Quantity]) -> Quantity:
    try:
        return find()
    except Undecided:
        return UNKNOWN


def once(method: Callable[[Owner], Answer]) -> Callable[[Owner], Answer]:
    """Remembers the answer on its argument, or that there is none."""
    key = f"_once {method.__module__}.{method.__qualname__}"

    @wraps(method)
    def remembered(owner: Owner) -> Answer:
        memory = vars(owner)
        if _USED in memory:
            memory[_USED].add(key)
        if key not in memory:
            try:
                memory[key] = method(owner)
            except Undecided as reason:
                memory[key] = reason
        if isinstance(memory[key], Undecided):
            raise memory[key]
        answer: Answer = memory[key]
        return answer

    return remembered


class Memory:
    """Follows from now on what `once` remembers on its owners, so that a hasty answer can be forgotten."""

    def __init__(self, *owners: object) -> None:
        self.used: set[str] = set()
        self._memories = [vars(owner) for owner in owners]
        self._old = {key for memory in self._memories for key in memory}
        for memory in self._memories:
            memory[_USED] = self.used

    @property
    def new(self) -> set[str]:
        return self.used - self._old

    def forget(self, keys: Collection[str]) -> None:
        for memory in self._memories:
            for key in keys:
                memory.pop(key, None)


@contextmanager
def defined_in_every_regime(place: str, index: sp.Symbol) -> Iterator[None]:
    try:
        yield
    except Undefined as error:
        raise InputError(
            f"{place}, at {index} = {error.position}",
            "the expression has no real value there",
            "Correct it, or give that regime a case of its own with `when`.",
        ) from None
