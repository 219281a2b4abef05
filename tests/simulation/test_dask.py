"""Runs on a Dask cluster in this process's own loopback."""

import pickle

import numpy as np
import pytest

import rsdp_verify as rv
from rsdp_verify.simulation import blocks

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:  # noqa: SIM117
        with distributed.Client(cluster, set_as_default=False) as client:
            yield client


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_run_can_follow_an_interrupted_one(client, as_executor):
    def run(**options):
        return rv.simulate(rv.load("ou"), 0.01, 10, 400_000, **options).to_json()

    def interrupt(share):
        raise KeyboardInterrupt

    executor = client.get_executor() if as_executor else client
    with pytest.raises(KeyboardInterrupt):
        run(executor=executor, progress=interrupt)
    assert run(executor=executor) == run()


def test_the_table_travels_once(client, monkeypatch):
    size, sent, submit = 100, [], client.submit
    rates = np.ones((size, size), dtype=int) - size * np.eye(size, dtype=int)
    model = rv.Model("x", rates, ["-x"] * size, [1] * size)

    def counting(function, *arguments, **options):
        sent.append(len(pickle.dumps([a for a in arguments if not isinstance(a, distributed.Future)])))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", counting)
    monkeypatch.setattr(blocks, "_MOST_PATHS_IN_A_BLOCK", 4)
    rv.simulate(model, 0.1, 2, 160, executor=client)
    assert len(sent) > 40
    assert 16 * size**2 < sum(sent) < 2 * 16 * size**2


def test_an_implicit_scheme_in_logarithms(client):
    def run(**options):
        return rv.simulate(rv.load("logistic"), 0.1, 20, 40_000, scheme="backward", keep=True, **options)

    assert np.array_equal(run(executor=client).samples, run().samples)
