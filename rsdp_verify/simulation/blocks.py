"""Splitting a job into blocks of paths, on threads or on any executor.

Blocks depend only on the job's size and come back in order, so sums round alike wherever the blocks ran.
"""

from __future__ import annotations

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from rsdp_verify.errors import InputError
from rsdp_verify.simulation.arguments import whole_number
from rsdp_verify.simulation.job import Job, Records
from rsdp_verify.simulation.progress import Progress, reporter

Digest = TypeVar("Digest")

_MOST_THREADS = 1024
_MOST_PATHS_IN_A_BLOCK = 2**14
_PATH_STEPS_IN_A_BLOCK = (2**22, 2**24)
_PATH_STEPS_IN_A_TASK = 2**29
_TASKS_IN_FLIGHT = 1024
_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Workers:
    threads: int
    executor: Executor | None
    progress: Progress

    @classmethod
    def of(cls, threads: int | None, executor: Executor | None, progress: Progress) -> Workers:
        if threads is None:
            threads = (
                len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            )
        if isinstance(executor, type):
            raise InputError("executor", f"{executor.__name__} is a class", "Give an instance of it.")
        # Dask would take a task for an earlier one with the same arguments, which may have been cancelled.
        if executor is not None and (client := _dask_client(executor)) is not None:
            executor = client.get_executor(**getattr(executor, "_kwargs", {}) | {"pure": False})
        if executor is not None and not hasattr(executor, "submit"):
            cause = f"a {type(executor).__name__} is not an executor"
            raise InputError("executor", cause, "Give a concurrent.futures executor or a Dask client.")
        return cls(whole_number(threads, "threads", most=_MOST_THREADS), executor, progress)


def _dask_client(executor: object) -> Any:
    """From a Dask client or its executor; None from anything else."""
    client = getattr(executor, "_client", executor)
    return client if hasattr(client, "get_executor") else None


class _Stopped(Exception):
    pass


class _Tally:
    """Counts the path-steps that threads have made, and tells them when to stop."""

    def __init__(self) -> None:
        self.made = 0
        self.stopping = False
        self._lock = threading.Lock()

    def add(self, path_steps: int) -> None:
        if self.stopping:
            raise _Stopped
        with self._lock:
            self.made += path_steps


def run_blocks(
    job: Job,
    paths: int,
    workers: Workers,
    digest: Callable[[Records], Digest],
    collect: Callable[[Digest], None],
) -> None:
    """Calls `digest` on each block where it ran, then `collect` on the digests, here and in order."""
    fewest, most = _PATH_STEPS_IN_A_BLOCK
    path_steps = paths * job.steps
    block = min(max(min(max(path_steps // 64, fewest), most) // job.steps, 1), _MOST_PATHS_IN_A_BLOCK)
    executor, tally = workers.executor, _Tally()
    is_local = executor is None
    if executor is None:
        job.compile()
        executor, task, in_flight = ThreadPoolExecutor(workers.threads), block, 4 * workers.threads
    else:
        blocks_in_a_task = min(paths // block // 256, _PATH_STEPS_IN_A_TASK // (block * job.steps), 256)
        task, in_flight = block * max(blocks_in_a_task, 1), _TASKS_IN_FLIGHT
    # Threads can report, and be stopped, in the middle of a task.
    shares_memory = type(executor) is ThreadPoolExecutor
    # Dask holds every task's arguments at once, so the job and its table are sent there a single time.
    client = _dask_client(executor)
    sent = job if client is None else client.submit(pickle.loads, pickle.dumps(job), pure=False)

    def submit() -> Iterator[tuple[range, Future[list[Digest]]]]:
        for first in range(0, paths, task):
            part = range(first, min(first + task, paths))
            yield (
                part,
                executor.submit(_run_task, sent, part, block, digest, tally if shares_memory else None),
            )

    submitted = submit()
    pending: deque[tuple[range, Future[list[Digest]]]] = deque()
    with reporter(workers.progress) as report:
        try:
            pending.extend(islice(submitted, in_flight))
            while pending:
                part, future = pending[0]
                if wait([future], _SECONDS_BETWEEN_REPORTS).done or future.cancelled():
                    for result in future.result():
                        collect(result)
                    pending.popleft()
                    pending.extend(islice(submitted, 1))
                    tally.add(0 if shares_memory else len(part) * job.steps)
                report(tally.made / path_steps)
        finally:
            tally.stopping = True
            for _, future in pending:
                future.cancel()
            if is_local:
                executor.shutdown()


def run_whole(job: Job, paths: int, workers: Workers) -> Records:
    """The records of all paths."""
    records, filled = job.empty_records(paths), 0

    def collect(block: Records) -> None:
        nonlocal filled
        records.fill(filled, block)
        filled += len(block.states)

    run_blocks(job, paths, workers, _unchanged, collect)
    return records


def _unchanged(records: Records) -> Records:
    return records


def _run_task(
    job: Job, paths: range, block: int, digest: Callable[[Records], Digest], tally: _Tally | None
) -> list[Digest]:
    on_pause = (tally or _Tally()).add
    return [digest(job.run(paths[first : first + block], on_pause)) for first in range(0, len(paths), block)]
