import itertools
import operator
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import local

import pytest
import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget, OutOfTime, Watch
from rsdp_verify.exact.workers.isolation import Worker, WorkerCrashed, run_isolated, sharing_processes
from rsdp_verify.exact.workers.transport import decode, encode
from rsdp_verify.model.language.values import exact_number

ROOT = Path(__file__).parents[2]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(autouse=True)
def unshared_workers(monkeypatch):
    """These tests watch processes start and end, so they share none."""
    monkeypatch.setattr("rsdp_verify.exact.workers.isolation._thread", local())


def ample():
    return Budget.of(120)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.fixture(scope="module")
def worker():
    with Worker() as shared:
        yield shared


def test_one_process_serves_several_calls_and_survives_errors(worker):
    pid = worker.run(os.getpid, budget=ample())
    assert pid != os.getpid()
    assert worker.run(print, "noise on stdout", budget=ample()) is None
    with pytest.raises(InputError, match="somewhere"):
        worker.run(exact_number, None, "somewhere", budget=ample())
    with pytest.raises(WorkerCrashed, match="ZeroDivisionError"):
        worker.run(operator.truediv, 1, 0, budget=ample())
    assert list(worker.stream(range, 3, budget=ample())) == [0, 1, 2]
    assert worker.run(len, bytes(5_000_000), budget=Budget.of(float("inf"))) == 5_000_000
    assert worker.run(os.getpid, budget=ample()) == pid


@linux_only
def test_a_hang_that_holds_the_interpreter_is_killed_and_the_stream_keeps_its_items(worker):
    pid = worker.run(os.getpid, budget=ample())
    assert list(worker.stream(map, pow, [2, 3, 9], [2, 2, 9**9], budget=Budget.of(1.5))) == [4, 9]
    assert not is_running(pid)
    with pytest.raises(OutOfTime):
        worker.run(pow, 9, 9**9, budget=Budget.of(0.2))


def test_an_endless_stream_stops_and_an_abandoned_one_does_not_answer_later_calls(worker):
    abandoned = worker.stream(itertools.count, budget=ample())
    assert next(abandoned) == 0
    abandoned.close()
    assert worker.run(abs, -7, budget=ample()) == 7
    counted = list(worker.stream(itertools.count, budget=Budget.of(0.2)))
    assert counted == list(range(len(counted)))


@linux_only
def test_a_shared_process_serves_several_workers_and_ends_with_the_block():
    def twice():
        with sharing_processes():
            return [run_isolated(os.getpid, budget=ample()) for _ in range(2)]

    with ThreadPoolExecutor(1) as pool:
        first, second = pool.submit(twice).result()
    assert first == second
    assert not is_running(first)


def test_a_dead_process_is_a_crash_in_any_thread():
    with ThreadPoolExecutor(1) as pool, pytest.raises(WorkerCrashed, match="status 3"):
        pool.submit(run_isolated, os._exit, 3, budget=ample()).result()


@linux_only
def test_a_crash_in_a_library_ends_only_its_search_and_is_named(worker):
    watch = Watch(ample())
    assert list(
        worker.stream(map, signal.raise_signal, [signal.SIGCONT, signal.SIGSEGV], budget=ample())
    ) == [None]
    assert watch.ran_out and "crashed" in watch.cause
    assert worker.run(abs, -7, budget=ample()) == 7


@linux_only
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_the_worker_ends_with_an_unguarded_parent(ending):
    script = (
        "import os, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from rsdp_verify.exact.workers.isolation import Budget, Worker\n"
        "with Worker() as worker:\n"
        "    print(worker.run(os.getpid, budget=Budget.of(120)), flush=True)\n"
        "    worker.run(pow, 9, 9**9, budget=Budget.of(120))\n"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        pid = int(parent.stdout.readline())
        time.sleep(0.3)
        assert is_running(pid)
        parent.send_signal(ending)
    patience = Budget.of(20)
    while is_running(pid) and not patience.spent:
        time.sleep(0.02)
    assert not is_running(pid)


def test_expressions_travel_unchanged():
    x, dummy = sp.Symbol("x", real=True), sp.Dummy("d", positive=True)
    root = sp.CRootOf(x**5 - x - 1, 0)
    for expression in (
        sp.Max(1, sp.sqrt(2), root, evaluate=False),
        sp.Pow(sp.Rational(3, 7), 10**9, evaluate=False),
        sp.Abs(-sp.pi, evaluate=False) * dummy,
        sp.Piecewise((x * sp.sin(x), (x > 0) & (x < 2) | sp.Eq(x, 5)), (root, ~(x > 7)), (0, True)),
        sp.Add(1, 2, sp.Mul(2, x + 1, evaluate=False), evaluate=False),
        sp.Not(sp.And(x > 1, dummy > 2)),
    ):
        assert decode(encode(expression)) == expression
