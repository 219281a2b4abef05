import csv
import json
import math
import multiprocessing
import os
import signal
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

from rsdp_verify.errors import InputError
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model
from rsdp_verify.simulation import job, progress
from rsdp_verify.simulation.ensemble import simulate

OU = load("ou")


def test_second_moment_of_the_switching_ou_process():
    """Five standard errors. The nominal false-alarm level is 1e-6; the heavy tail of Y² makes it higher."""
    run = simulate(OU, 0.1, 300, 400_000)
    assert abs(run.second_moment - 0.9898377478) < 5 * run.second_moment_se < 0.12
    assert abs(run.occupation[0] - 1 / 9) < 5 * run.occupation_se[0]
    assert run.diverged == 0


def test_streamed_statistics_are_those_of_the_samples():
    run = simulate(load("planar"), 0.05, 20, 50_000, x0=["1e6", "1/2"], keep=True)
    squares, root = np.square(run.samples).sum(axis=1), math.sqrt(run.paths)
    assert run.mean == pytest.approx(run.samples.mean(axis=0), rel=1e-12)
    assert run.mean_se == pytest.approx(run.samples.std(axis=0, ddof=1) / root, rel=1e-12)
    assert run.second_moment == pytest.approx(squares.mean(), rel=1e-12)
    assert run.second_moment_se == pytest.approx(squares.std(ddof=1) / root, rel=1e-12)
    assert run.occupation_se[1] == pytest.approx((run.sample_regimes == 2).std(ddof=1) / root, rel=1e-12)


@pytest.mark.parametrize("name", ["ou", "birth_death"])
def test_a_path_depends_on_its_seed_alone(name, monkeypatch):
    model = load(name)
    whole = simulate(model, 0.1, 50, 40_000, threads=1, keep=True)
    assert simulate(model, 0.1, 50, 40_000, threads=3).to_json() == whole.to_json()
    assert simulate(model, 0.1, 50, 40_000, seed=1).second_moment != whole.second_moment
    monkeypatch.setattr(job, "_INSTRUCTIONS_BETWEEN_PAUSES", 30)
    assert np.array_equal(simulate(model, 0.1, 50, 100, every=7).samples, whole.samples[:100])


def dask_client():
    distributed = pytest.importorskip("distributed")
    return distributed.Client(n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1")


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("make_executor", [ThreadPoolExecutor, process_pool, dask_client])
def test_executors_give_the_same_result(make_executor):
    with make_executor() as executor:
        for model in (OU, load("resets")):
            here = simulate(model, 0.1, 20, 70_000, keep=True)
            there = simulate(model, 0.1, 20, 70_000, keep=True, executor=executor)
            assert there.to_json() == here.to_json()
            assert np.array_equal(there.samples, here.samples)


def test_tasks_of_several_blocks_give_the_same_result():
    with ThreadPoolExecutor(2) as executor:
        there = simulate(OU, 0.1, 1, 8_500_000, executor=executor)
    assert there.to_json() == simulate(OU, 0.1, 1, 8_500_000).to_json()


def test_overflowing_paths_are_counted_and_announced():
    run = simulate(Model(["x"], [[0]], ["-x^3"], [2]), 0.3, 20, 1000, keep=True)
    finite = np.abs(run.samples[:, 0]) < 1e154
    assert 0 < run.diverged == 1000 - finite.sum() < 1000
    assert run.mean[0] == pytest.approx(run.samples[finite].mean())
    assert f"{run.diverged} of 1000 paths overflowed" in str(run)


def test_a_path_that_meets_an_undefined_coefficient_stays_diverged():
    run = simulate(Model(["x"], [[0]], ["Min(log(x), 0) - x"], [0]), 1, 5, 10, x0=0.5)
    report = json.loads(json.dumps(run.to_json(), allow_nan=False))
    assert (report["diverged"], report["mean"], report["second_moment"]) == (10, [None], None)
    assert report["occupation"] == [1]


def test_huge_finite_states_have_finite_statistics():
    run = simulate(load("three_state"), 0.01, 1, 1000, x0=1e150)
    assert run.diverged == 0
    assert run.second_moment_se == pytest.approx(1e300 * 2 / 30 / math.sqrt(1000), rel=0.2)


def test_memory_grows_with_neither_steps_nor_paths():
    def peak(steps, paths):
        tracemalloc.start()
        try:
            simulate(OU, 0.01, steps, paths, threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1, 1)
    # A table of the interpreter's may happen to grow in one run. Growth with the steps would show in both.
    assert min(peak(10**7, 1), peak(10**7, 1)) < 100_000
    assert peak(1, 10**6) < 1.5 * peak(1, 10**5)


def test_saved_paths_can_be_read_back(tmp_path):
    run = simulate(Model(["time"], [[-1, 1], [1, -1]], "-time", 1), 0.1, 10, 3, every=4)
    run.save(tmp_path / "a.npz"), run.save(tmp_path / "a.csv")
    with np.load(tmp_path / "a.npz") as saved:
        assert (saved["format"], list(saved["steps"]), list(saved["state"])) == (1, [0, 4, 8, 10], ["time"])
        assert np.array_equal(saved["samples"], run.trajectories)
        assert np.array_equal(saved["regimes"], run.trajectory_regimes)
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header == ["path", "step", "time", "regime", "time_"]
    assert rows[0] == ["1", "0", "0", "1", "1.0"]
    assert [float(row[-1]) for row in rows] == list(run.trajectories.flat)
    with pytest.raises(InputError, match=r"\.npz or \.csv"):
        run.save(tmp_path / "a.txt")
    with pytest.raises(InputError, match="not a file name"):
        run.save(None)
    with pytest.raises(InputError, match="keep=True"):
        simulate(OU, 0.1, 1, 1).save(tmp_path / "b.csv")


@pytest.mark.parametrize(("paths", "pool"), [(1, nullcontext), (10**9, nullcontext), (1, ThreadPoolExecutor)])
def test_ctrl_c_stops_a_long_run_and_its_threads(paths, pool):
    shares, before = [], threading.active_count()

    def interrupt(share):
        shares.append(share)
        if share:
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), pool() as executor:
            simulate(OU, 0.01, 10**14, paths, executor=executor, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert 0 < shares[-1] < 1
    assert threading.active_count() <= before


def test_progress_goes_to_stderr_once_a_run_is_long(monkeypatch, capsys):
    simulate(OU, 0.1, 10, 10, progress=True)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    simulate(OU, 0.1, 10, 10, progress=True)
    assert capsys.readouterr() == ("", "simulating: 100%, about 0 s left\n")


@pytest.mark.parametrize(
    "change",
    [
        *({"delta": bad} for bad in (0, -1, math.nan, math.inf, "1e-999", "x", None)),
        *({name: bad} for name in ("steps", "paths", "threads", "every") for bad in (0, 1.5, 10**30, True)),
        *({"x0": bad} for bad in ([1, 2], [], math.nan, "1e400")),
        *({"regime": bad} for bad in (0, 3)),
        {"seed": -1},
        *({"executor": bad} for bad in ("dask", ThreadPoolExecutor)),
        {"model": "ou"},
        {"model": OU.free("gamma")},
        {"paths": 10**10, "keep": True},
    ],
    ids=lambda change: next(iter(change)),
)
def test_bad_arguments_are_refused_by_name(change):
    with pytest.raises(InputError) as refusal:
        simulate(**{"model": OU, "delta": 0.1, "steps": 2, "paths": 2, **change})
    assert refusal.value.place == next(iter(change))


@pytest.mark.parametrize(("paths", "every"), [(15, None), (3, 17)])
def test_paths_in_a_vector_are_the_paths_made_alone(monkeypatch, paths, every):
    """From so far out, the C library computes a path's waves for a while."""
    drift = [[f"-9x + {k}*sin(y)", f"-{k}*y + cos(x) + tanh(y)"] for k in (2, 3, 5)]
    model = Model(["x", "y"], [[-9, 4, 5], [1, -2, 1], [30, 0, -30]], drift, [[[1], [2]]] * 3)
    alone = simulate(model, 0.02, 200, paths, x0=[1, 1e8], keep=True, every=every)
    monkeypatch.setattr(job, "_FEWEST_VECTOR_PATH_STEPS", 0)
    monkeypatch.setattr(job, "_INSTRUCTIONS_BETWEEN_PAUSES", 300)
    kinds, address = set(), job.kernel_address
    monkeypatch.setattr(job, "kernel_address", lambda kind, *rest: kinds.add(kind) or address(kind, *rest))
    shares = []
    together = simulate(model, 0.02, 200, paths, x0=[1, 1e8], keep=True, every=every, progress=shares.append)
    assert "vector" in kinds
    assert max(shares) == shares[-1] == 1
    assert together.to_json() == alone.to_json()
    assert np.array_equal(together.trajectories, alone.trajectories)
    assert np.array_equal(together.sample_regimes, alone.sample_regimes)
