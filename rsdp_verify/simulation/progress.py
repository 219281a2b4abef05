"""A progress line on stderr, which appears only when a run turns out to be long."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# True for the line, or a function that is given the share of the work done.
Progress = bool | Callable[[float], None]

_QUIET_SECONDS = 2.0


@contextmanager
def reporter(progress: Progress) -> Iterator[Callable[[float], None]]:
    if callable(progress):
        yield progress
        return
    on_terminal = bool(progress) and sys.stderr.isatty()
    began = time.monotonic()
    due, shown = began + _QUIET_SECONDS, False

    def report(share: float) -> None:
        nonlocal due, shown
        now = time.monotonic()
        if not progress or now < due:
            return
        # A log gets a line now and then; a terminal has one line rewritten.
        due, shown = now + (0.2 if on_terminal else 15), True
        left = f", about {(now - began) * (1 - share) / share:,.0f} s left" if share else ""
        line = f"simulating: {share:.0%}{left}"
        print(f"\r\x1b[K{line}" if on_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if shown and on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
