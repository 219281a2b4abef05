"""What the failures of a question about all regimes mean to the user."""

from __future__ import annotations

from collections.abc import Callable, Iterator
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
