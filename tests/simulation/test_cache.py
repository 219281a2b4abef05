import math
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from rsdp_verify.simulation.kernels import cache
from rsdp_verify.simulation.kernels.layout import Program

PROGRAM = Program(1, 1, (("noise", (0,)),), (0,))
SCRIPT = """
import sys
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.ensemble import simulate
run = simulate(Model(["x"], [[0]], ["-sinh(x)"], [0]), 0.1, 1, 10)
print(run.second_moment, "numba" in sys.modules)
"""


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """A function that loads a kernel as a new process would, and says whether it had to compile."""
    monkeypatch.setenv("RSDP_VERIFY_CACHE", str(tmp_path))
    calls, compile_entry = [], cache._compile
    monkeypatch.setattr(cache, "_compile", lambda *key: calls.append(key) or compile_entry(*key))

    def load_afresh(program=PROGRAM):
        calls.clear()
        assert cache._loaded.__wrapped__("stepper", program, 1)[0]
        return len(calls)

    return load_afresh


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-200] + bytes([b[-200] ^ 1]) + b[-199:]],
)
def test_a_damaged_entry_is_replaced(compilations, tmp_path, damage):
    assert (compilations(), compilations()) == (1, 0)
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert (compilations(), compilations()) == (1, 0)


def test_an_entry_under_another_name_is_not_used(compilations, tmp_path):
    compilations()
    compilations(Program(1, 1, (("state", (0,)),), (0,)))
    first, second = tmp_path.iterdir()
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0]), first.write_bytes(contents[1])
    assert compilations() == 1


def test_a_cache_that_cannot_be_written_costs_only_time(compilations, tmp_path, monkeypatch):
    compilations()
    (entry,) = tmp_path.iterdir()
    entry.unlink(), entry.mkdir()
    assert (compilations(), compilations()) == (1, 1)
    (tmp_path / "file").touch()
    monkeypatch.setenv("RSDP_VERIFY_CACHE", str(tmp_path / "file" / "below"))
    assert (compilations(), compilations()) == (1, 1)


def test_a_folder_that_anyone_can_write_is_not_used(compilations, tmp_path):
    tmp_path.chmod(0o777)
    assert compilations() == 1
    assert not list(tmp_path.iterdir())


def test_concurrent_cold_runs_agree_and_a_warm_run_needs_no_compiler(tmp_path, kernel_cache):
    def run(_=None):
        environment = os.environ | {
            "RSDP_VERIFY_CACHE": str(tmp_path),
            "PYTHONPATH": os.pathsep.join(sys.path),
        }
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).split()

    # The runs race for their model's kernel. The driver, which is slow to compile, is there already.
    cache._loaded.__wrapped__("walk", None, 1)
    for entry in kernel_cache.glob("*.kernel"):
        shutil.copy(entry, tmp_path)
    before = set(tmp_path.iterdir())
    with ThreadPoolExecutor(2) as pool:
        (value, compiled), (other_value, other_compiled) = pool.map(run, range(2))
    assert float(value) == float(other_value) == pytest.approx((1 - 0.1 * math.sinh(1)) ** 2)
    assert "True" in (compiled, other_compiled)
    assert run() == [value, "False"]
    assert [entry.suffix for entry in set(tmp_path.iterdir()) - before] == [".kernel"]
