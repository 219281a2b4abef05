"""The one way to hold a computation to its deadline, whatever it is doing.

It is interrupted in this process, which costs nothing. Only one that may stay long inside a compiled library
is run `apart`, in a worker that can be killed. Ctrl-C reaches the caller at once in both cases.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.workers.interruption import run_interruptibly
from rsdp_verify.exact.workers.isolation import run_isolated, stream_isolated

Result = TypeVar("Result")


def run_until(function: Callable[..., Result], *args: object, budget: Budget, apart: bool) -> Result:
    """`function(*args)`, or `OutOfTime`."""
    return (run_isolated if apart else run_interruptibly)(function, *args, budget=budget)


def collect_until(
    function: Callable[..., Iterable[Result]], *args: object, budget: Budget, apart: bool
) -> list[Result]:
    """What `function(*args)` yields before the deadline."""
    if apart:
        return list(stream_isolated(function, *args, budget=budget))
    items: list[Result] = []

    def collect() -> None:
        for item in function(*args):
            items.append(item)

    with suppress(OutOfTime):
        run_interruptibly(collect, budget=budget)
    return items
