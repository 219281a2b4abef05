"""The deadline holds on a model that no search finishes, and no process stays behind."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import json, os, sys, threading, time
import rsdp_verify as rv

names = list("xyzuv")
triples = zip(names, names[1:] + names, names[2:] + names)
drift = [f"-{x} + sin({y}*tanh({x} + cos({z})))/(1 + {y}^2)" for x, y, z in triples]
model = rv.Model(names, [[0]], [drift], [[[1]] * 5])
report = {}

def work():
    start = time.monotonic()
    result = rv.check(model, timeout=1.5)
    report.update(seconds=time.monotonic() - start, status=result.criteria["averaging"].status)

if sys.argv[1] == "thread":
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
else:
    work()
try:
    report["child"] = os.waitpid(-1, os.WNOHANG)
except ChildProcessError:
    report["child"] = None
print(json.dumps(report | {"threads": threading.active_count()}))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="asks for the children by waitpid")
@pytest.mark.parametrize("caller", ["script", "thread"])
def test_an_endless_search_ends_undecided_and_leaves_nothing(caller):
    command = [sys.executable, "-c", SCRIPT, caller]
    report = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[3], timeout=120))
    # The wide margin is for loaded machines; the search alone would take minutes.
    assert report.pop("seconds") < 15
    assert report == {"status": "undecided", "child": None, "threads": 1}
