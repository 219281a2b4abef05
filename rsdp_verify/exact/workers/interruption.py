"""Stops a call in this process at its deadline, as Ctrl-C would. It needs no signal, and works in any thread.

Python code is stopped at once, but a call into a compiled library has to return first.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from ctypes import c_ulong, py_object, pythonapi
from threading import Event, Thread, get_ident
from types import FrameType
from typing import TypeVar

from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import Budget, OutOfTime

Result = TypeVar("Result")

_PAUSE_SECONDS, _LONGEST_WAIT = 0.05, 1e6
# A module must not be left half imported, and the wait for a worker has a deadline of its own.
_LEFT_ALONE = ("importlib", f"{__package__}.isolation")


def run_interruptibly(function: Callable[..., Result], *args: object, budget: Budget) -> Result:
    """`function(*args)`, or `OutOfTime`. What the function was changing at that moment must not be used."""
    if budget.spent:
        raise OutOfTime
    alarm = _Alarm(budget)
    try:
        try:
            result = alarm.call(function, args)
        finally:
            alarm.stop()
        if not alarm.has_rung:  # else the interruption was swallowed, and some step is missing
            return result
    except alarm.Ring:
        alarm.stop()
    except Exception as error:
        # A library may wrap the interruption in an error of its own.
        if isinstance(error, Failure) or not alarm.has_rung:
            raise
    raise OutOfTime


class _Alarm:
    def __init__(self, budget: Budget) -> None:
        # Each alarm has its own exception, since they nest. No `except Exception` catches it.
        self.Ring: type[BaseException] = type("Ring", (BaseException,), {})
        self.has_rung, self._budget, self._stopped = False, budget, Event()
        self._caller, self._watcher = get_ident(), Thread(target=self._watch, daemon=True)
        self._frame: FrameType | None = None

    def call(self, function: Callable[..., Result], args: tuple[object, ...]) -> Result:
        self._watcher.start()
        self._frame = sys._getframe()
        return function(*args)

    def stop(self) -> None:
        self._frame = None
        self._stopped.set()
        if self._watcher.is_alive():
            self._watcher.join()

    def _watch(self) -> None:
        """It rings until the call has ended, since a destructor swallows an exception."""
        while not self._stopped.wait(min(self._budget.remaining, _LONGEST_WAIT) or _PAUSE_SECONDS):
            if not self._budget.remaining and self._may_ring():
                self.has_rung = True
                pythonapi.PyThreadState_SetAsyncExc(c_ulong(self._caller), py_object(self.Ring))
                self._stopped.wait(4 * _PAUSE_SECONDS)

    def _may_ring(self) -> bool:
        frame = sys._current_frames().get(self._caller)
        while frame is not None and frame is not self._frame:
            if str(frame.f_globals.get("__name__")).startswith(_LEFT_ALONE):
                return False
            frame = frame.f_back
        return frame is not None
