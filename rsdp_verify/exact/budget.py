"""Time limits for searches."""

from __future__ import annotations

from dataclasses import dataclass
from threading import local
from time import monotonic

from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.reasons import Interruption, Reason, say

DEFAULT_SECONDS = 20.0
GRACE_SECONDS = 2.0
"""A search ends itself at its deadline, and has this long to hand in what it found."""
OUT_OF_TIME = Reason(Interruption("time ran out"), say("; raise `--timeout`"))
CRASHED = Reason(Interruption("a compiled library crashed, which ended a search; running it again may help"))

_thread = local()


class OutOfTime(Exception):
    """The deadline came first."""

    def as_error(self, unfinished: str) -> InputError:
        """For a command that has no partial answer to give."""
        return InputError("--timeout", f"time ran out before {unfinished}", "Raise it.")


@dataclass(frozen=True)
class Budget:
    deadline: float

    @classmethod
    def of(cls, seconds: float) -> Budget:
        return cls(monotonic() + seconds)

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - monotonic())

    @property
    def spent(self) -> bool:
        """A search that is told so gives up, which a `Watch` around it notices."""
        if self.remaining == 0:
            note_expiry()
            return True
        return False

    def share(self, fraction: float) -> Budget:
        """A budget that ends when `fraction` of the remaining time has gone."""
        return Budget.of(self.remaining * fraction)

    @property
    def timeout(self) -> float:
        """What is left, for a function that takes a positive number of seconds."""
        return max(self.remaining, 1e-3)

    def with_grace(self) -> Budget:
        return Budget(self.deadline + GRACE_SECONDS)


def expiries() -> int:
    """How often a search of this thread has met a deadline."""
    return getattr(_thread, "expiries", 0)


def note_expiry() -> None:
    _thread.expiries = expiries() + 1


def crashes() -> int:
    """How often a search of this thread has been ended by a crash, which counts as its deadline."""
    return getattr(_thread, "crashes", 0)


def note_crash() -> None:
    _thread.crashes = crashes() + 1
    note_expiry()


class Watch:
    """Tells whether more time might have helped the work that this thread has done since the watch began.

    A search splits its budget, so it can be cut short with time left. Early on, though, the only deadlines
    are those that a search sets for a quick attempt, and they do not move with the budget.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget, self._early, self._expiries = budget, budget.share(1 / 8), expiries()
        self._crashes = crashes()

    @property
    def cause(self) -> Reason:
        """Why the work is unfinished, if it is."""
        return CRASHED if crashes() > self._crashes else OUT_OF_TIME

    @property
    def ran_out(self) -> bool:
        is_cut_short = not self._early.remaining and expiries() > self._expiries
        return is_cut_short or not self._budget.remaining or self.cause is CRASHED
