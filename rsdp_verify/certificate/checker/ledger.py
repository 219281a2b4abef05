"""How a step can end: confirmed, rejected, listed as trusted, or cut short by the limit on work."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Self


class Rejected(Exception):
    """The evidence does not prove a step. The step may be true all the same."""


class Beyond(Rejected):
    """The checker has no method for this expression."""


class Absurd(Beyond):
    def __init__(self, cause: str = "a number in it is absurdly large or small") -> None:
        super().__init__(cause)


class Stopped(Exception):
    """The work or the time has run out. That says nothing about the certificate."""


@dataclass
class _Allowance:
    units: float
    deadline: float


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def limited(units: float = inf, seconds: float = inf) -> Iterator[None]:
    token = _allowance.set(_Allowance(units, monotonic() + seconds))
    try:
        yield
    finally:
        _allowance.reset(token)


def spend(units: float) -> None:
    """Every loop that a file can lengthen pays here. A unit is about a microsecond of Python."""
    if left := _allowance.get():
        left.units -= units
        if left.units < 0 or monotonic() > left.deadline:
            raise Stopped("the work limit" if left.units < 0 else "the time limit")


def require(confirmed: bool, step: str) -> None:
    if not confirmed:
        raise Rejected(f"it is not confirmed that {step}")


class Ledger:
    """The trusted steps that one conclusion rests on. As a context, it puts its name on a rejection."""

    def __init__(self, name: str, *rests_on: Ledger) -> None:
        self.name, self.remark = name, ""
        self.trusted: list[str] = [step for ledger in rests_on for step in ledger.trusted]

    def settle(self, answer: bool | None, step: str) -> None:
        """None means that the checker has no method for this model. No certificate can ask for that."""
        if answer is not None:
            require(answer, step)
        elif step not in self.trusted:
            self.trusted.append(step)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, Rejected):
            raise Rejected(f"{self.name}: {error}") from None
