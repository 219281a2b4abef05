import itertools
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import rsdp_verify as rv
from rsdp_verify.errors import Failure
from rsdp_verify.exact import budget as clock
from rsdp_verify.exact.budget import Budget, OutOfTime, Watch
from rsdp_verify.exact.workers.deadlines import collect_until, run_until
from rsdp_verify.exact.workers.interruption import run_interruptibly
from rsdp_verify.model.size import is_large


def hang():
    for _ in itertools.count():
        with suppress(Exception):
            time.sleep(0.001)


def soon():
    return Budget.of(0.2)


def test_a_quick_call_stays_in_this_process_and_keeps_its_errors():
    assert run_until(os.getpid, budget=Budget.of(float("inf")), apart=False) == os.getpid()
    with pytest.raises(ZeroDivisionError):
        run_until(divmod, 1, 0, budget=Budget.of(60), apart=False)


def test_a_hang_is_interrupted_in_any_thread_and_its_items_are_kept():
    def two_then_none():
        yield from (1, 2)
        hang()

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(collect_until, two_then_none, budget=soon(), apart=False).result() == [1, 2]
        assert pool.submit(abs, -1).result() == 1


def test_an_interruption_that_is_swallowed_or_wrapped_still_ends_the_call():
    def stubborn(error):
        with suppress(BaseException):
            hang()
        try:
            hang()
        except BaseException:
            raise error from None

    with pytest.raises(OutOfTime):
        run_interruptibly(stubborn, TypeError(), budget=soon())
    with pytest.raises(OutOfTime):
        run_interruptibly(pytest.raises, BaseException, hang, budget=soon())
    with pytest.raises(Failure):
        run_interruptibly(stubborn, Failure(), budget=soon())


def test_an_outer_deadline_passes_through_an_inner_one():
    def patient():
        with suppress(OutOfTime):
            run_interruptibly(hang, budget=Budget.of(600))
        return "went on"

    with pytest.raises(OutOfTime):
        run_interruptibly(patient, budget=soon())


def test_an_import_is_finished_first(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\nfor _ in range(50): time.sleep(0.01)\nwhole = 1")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OutOfTime):
        run_interruptibly(lambda: (__import__("slow_to_load"), hang()), budget=soon())
    assert sys.modules.pop("slow_to_load").whole


def test_a_watch_notices_a_share_that_ran_out_but_not_a_quick_attempt(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "monotonic", lambda: now[0])
    budget = Budget.of(16)
    watch, quick, half = Watch(budget), Budget.of(1), budget.share(0.5)
    now[0] = 1
    assert quick.spent and not watch.ran_out
    watch, now[0] = Watch(budget), 9
    assert not watch.ran_out
    assert half.spent and watch.ran_out


def test_size_counts_regimes_dimensions_and_digits():
    def ring(size, rate=1):
        rows = [
            ["auto" if j == i else rate * (j == (i + 1) % size) for j in range(size)] for i in range(size)
        ]
        return rv.Model("x", rows, "-x", 1)

    state = [f"x{k}" for k in range(11)]
    assert not any(map(is_large, (rv.load("planar"), ring(20))))
    assert is_large(ring(65)) and is_large(ring(20), digits=500) and is_large(ring(20, 10**500))
    assert is_large(rv.Model(state, [[0]], [state], [[[1]] * 11]))
