"""Calls in a separate process, which is ended at the deadline whatever it is doing.

The worker is a fresh interpreter on a pair of pipes. It neither forks nor imports `__main__`, so it can be
started from any thread, a notebook or an unguarded script. Functions must be importable by name, and what
they take and give must pickle. A `Budget` means the same in both processes.
"""

from __future__ import annotations

import faulthandler
import os
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from threading import TIMEOUT_MAX, Thread, local
from typing import IO, Any, Self, TypeVar

from rsdp_verify.errors import Failure, InputError
from rsdp_verify.exact.budget import GRACE_SECONDS, Budget, OutOfTime, expiries, note_crash, note_expiry
from rsdp_verify.exact.workers.transport import decode, encode, read_frame, write_frame

Result = TypeVar("Result")

# Importing sympy makes many objects and no garbage, so the collector is told to look less often.
_BOOTSTRAP = (
    "import gc, sys; gc.set_threshold(50_000); sys.path[:] = sys.argv[2:]; "
    f"from {__name__} import serve; serve(int(sys.argv[1]))"
)
# A fixed hash seed makes sympy's choices, and so the results, the same in every run.
_ENVIRONMENT = {"PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_READY = b"\0rsdp_verify worker\n"
_NO_MEMORY = "a search ran out of memory, or was killed. Free some memory, or try a smaller model."
_KILLED = -9
_CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
_LONGEST_WAIT = min(TIMEOUT_MAX, 1e6)


class WorkerCrashed(RuntimeError):
    """The function raised an error that it should not, or ended its process."""


_thread = local()


@contextmanager
def sharing_processes() -> Iterator[None]:
    """Within it, this thread's workers pass idle processes on, as each costs an import of sympy."""
    if _idle_processes() is not None:
        yield
        return
    _thread.idle = []
    try:
        yield
    finally:
        for process in vars(_thread).pop("idle"):
            process.end()


def _idle_processes() -> list[_Process] | None:
    return getattr(_thread, "idle", None)


class Worker:
    """Serves one call at a time. It starts at the first call, and again after one that was cut short."""

    def __init__(self) -> None:
        self._process: _Process | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.end()

    def run(self, function: Callable[..., Result], *args: object, budget: Budget) -> Result:
        """`function(*args)`, or `OutOfTime`."""
        result: Result
        (result,) = self._exchange(_single, (function, *args), budget)
        return result

    def stream(
        self, function: Callable[..., Iterable[Result]], *args: object, budget: Budget
    ) -> Generator[Result, None, None]:
        """What `function(*args)` yields before the deadline, at which this simply stops."""
        with suppress(OutOfTime):
            yield from self._exchange(function, args, budget)

    def _exchange(
        self, function: Callable[..., Iterable[Any]], args: tuple[object, ...], budget: Budget
    ) -> Generator[Any, None, None]:
        if budget.spent:
            raise OutOfTime
        request = encode((budget, encode((function, args))))
        # Taken out while busy, so that a call left unfinished cannot answer a later one.
        shared = _idle_processes()
        process, self._process = self._process or (shared.pop() if shared else _Process()), None
        idle = False
        try:
            process.ask(request)
            while (reply := process.reply(budget))[0] == "item":
                yield reply[1]
            idle = True
        finally:
            if idle and not process.was_killed and (shared := _idle_processes()) is not None:
                shared.append(process)
            elif idle and not process.was_killed and self._process is None:
                self._process = process
            else:
                process.end()
        if reply[0] == "error":
            raise reply[1]
        if reply[1]:
            note_expiry()


def run_isolated(function: Callable[..., Result], *args: object, budget: Budget) -> Result:
    with Worker() as worker:
        return worker.run(function, *args, budget=budget)


def stream_isolated(
    function: Callable[..., Iterable[Result]], *args: object, budget: Budget
) -> Generator[Result, None, None]:
    with Worker() as worker:
        yield from worker.stream(function, *args, budget=budget)


class _Process:
    def __init__(self) -> None:
        watched, held = map(_clear_of_standard_streams, os.pipe())
        self.was_killed = self._has_started = False
        self._lifeline = os.fdopen(held, "wb")
        try:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOTSTRAP, str(watched), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ENVIRONMENT,
                pass_fds=[watched] if sys.platform == "linux" else [],
            )
        except OSError as error:
            self._lifeline.close()
            raise Failure(f"no worker process could be started ({error.strerror}).") from None
        finally:
            os.close(watched)
        assert self._child.stdin and self._child.stdout
        self._pipes: tuple[IO[bytes], IO[bytes]] = (self._child.stdin, self._child.stdout)
        self._replies: SimpleQueue[bytes | None] = SimpleQueue()
        self._threads = [Thread(target=self._listen, daemon=True)]
        self._threads[0].start()

    def _listen(self) -> None:
        # Whatever the interpreter prints as it starts, such as a site's banner, comes before the marker.
        self._has_started = any(line.endswith(_READY) for line in self._pipes[1])
        while (payload := read_frame(self._pipes[1])) is not None:
            self._replies.put(payload)
        self._replies.put(None)

    def ask(self, request: bytes) -> None:
        # A long request fills the pipe, and waiting for room must not outlast the deadline.
        self._threads[1:] = [Thread(target=_send, args=(self._pipes[0], request), daemon=True)]
        self._threads[1].start()

    def reply(self, budget: Budget) -> tuple[str, Any]:
        if budget.spent:
            self._child.kill()  # what it has sent already is still read
            self.was_killed = True
        try:
            payload = self._replies.get(timeout=min(budget.remaining, _LONGEST_WAIT))
        except Empty:
            note_expiry()
            raise OutOfTime from None
        if payload is not None:
            reply: tuple[str, Any] = decode(payload)
            return reply
        if budget.spent:
            raise OutOfTime
        status = self._child.wait()
        if not self._has_started:
            raise Failure(
                f"a worker process ended with status {status} as it started. "
                f"Check that `{sys.executable} -c 'import rsdp_verify.api'` runs."
            )
        if -status in _CRASH_SIGNALS:  # z3 is known for this, and it casts no doubt on what came before
            note_crash()
            raise OutOfTime
        if status == _KILLED:
            raise Failure(_NO_MEMORY)
        raise WorkerCrashed(f"the worker process ended with status {status}")

    def end(self) -> None:
        self._child.kill()
        self._child.wait()
        for thread in self._threads:
            thread.join()
        for pipe in (*self._pipes, self._lifeline):
            with suppress(OSError):
                pipe.close()


def _clear_of_standard_streams(descriptor: int) -> int:
    """With a standard stream closed, a new pipe takes its number, which the worker needs for itself."""
    if descriptor > 2:
        return descriptor
    try:
        return _clear_of_standard_streams(os.dup(descriptor))
    finally:
        os.close(descriptor)


def _send(pipe: IO[bytes], request: bytes) -> None:
    with suppress(OSError):  # a dead worker shows as the end of its replies
        write_frame(pipe, request)


def _single(function: Callable[..., Result], *args: object) -> Iterable[Result]:
    return [function(*args)]


def serve(lifeline: int) -> None:
    """The worker's main loop."""
    if sys.platform == "linux":
        import fcntl

        # When the parent dies its end closes and the kernel sends SIGIO, which needs no Python code to run.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
        with suppress(BlockingIOError):
            os.read(lifeline, 1)
            return
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not reach the replies
    replies.write(_READY)
    replies.flush()
    while (request := read_frame(sys.stdin.buffer)) is not None:
        budget, call = decode(request)
        # The last resort on any system: this timer also works without the interpreter's lock.
        faulthandler.dump_traceback_later(min(budget.remaining, _LONGEST_WAIT) + GRACE_SECONDS, exit=True)
        last: tuple[str, object]
        before = expiries()
        try:
            function, args = decode(call)
            with sharing_processes():
                for item in function(*args):
                    write_frame(replies, encode(("item", item)))
            last = ("done", expiries() > before)
        except (InputError, Failure, OutOfTime) as error:
            last = ("error", error)
        except MemoryError:
            last = ("error", Failure(_NO_MEMORY))
        except Exception:
            last = ("error", WorkerCrashed(traceback.format_exc()))
        faulthandler.cancel_dump_traceback_later()
        write_frame(replies, encode(last))
