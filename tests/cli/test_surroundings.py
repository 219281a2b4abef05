"""The command on other people's machines: closed streams, banners, full disks and code pages."""

import io
import json
import os
import shlex
import signal
import subprocess
import sys
import threading

import pytest

import rsdp_verify as rv
from rsdp_verify.cli.code_pages import spell_out_missing_characters
from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.workers.isolation import run_isolated
from rsdp_verify.files import write_text

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a POSIX shell and /dev/full")
COMMAND = f"{shlex.quote(sys.executable)} -m rsdp_verify"
NEEDS_A_WORKER = "region ou averaging --free gamma"


def shell(line, **environment):
    return subprocess.run(line, shell=True, capture_output=True, env=os.environ | environment, timeout=300)


def with_site(folder, code):
    (folder / "sitecustomize.py").write_text(code)
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


def test_appending_to_a_log_keeps_it(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    assert shell(f"{COMMAND} check ou --json --certificate /dev/stdout >> {log}").returncode == 0
    earlier, rest = log.read_text().split("\n", 1)
    certificate, end = json.JSONDecoder().raw_decode(rest)
    assert earlier == "earlier"
    assert rv.recheck(certificate).valid
    assert json.loads(rest[end:])["mean_beta"]["exact"] == "-2/3"


def test_a_named_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=write_text, args=(pipe, "through"))
    writer.start()
    assert pipe.read_text() == "through"
    writer.join()
    assert pipe.is_fifo()


@pytest.mark.parametrize("closed", ["<&-", "<&- 2>&-"])
def test_closed_streams(closed):
    assert b"exactly when 0 < gamma < 2" in shell(f"{COMMAND} {NEEDS_A_WORKER} {closed}").stdout


def test_a_banner(tmp_path):
    path = with_site(tmp_path, "print('Welcome', end='', flush=True); print(' to the cluster')")
    assert b"exactly when 0 < gamma < 2" in shell(f"{COMMAND} {NEEDS_A_WORKER}", PYTHONPATH=path).stdout


def test_workers_that_cannot_start(tmp_path):
    path = with_site(tmp_path, "import os, sys\nif '-c' in sys.orig_argv: os._exit(7)")
    done = shell(f"{COMMAND} check tanh_network", PYTHONPATH=path)
    assert (done.returncode, done.stdout) == (3, b"")
    assert done.stderr.startswith(b"failure: a worker process ended with status 7")


def test_a_killed_worker_is_a_failure():
    with pytest.raises(Failure, match="memory"):
        run_isolated(signal.raise_signal, signal.SIGKILL, budget=Budget.of(100))


@pytest.mark.parametrize("line", ["examples > /dev/full", "check ou --certificate /dev/full"])
def test_a_full_disk(line):
    done = shell(f"{COMMAND} {line}")
    assert done.returncode == 3
    assert b"No space left" in done.stderr and b"Traceback" not in done.stderr


def test_a_fault_in_the_toolkit(run, monkeypatch):
    monkeypatch.setattr("rsdp_verify.cli.options.load", lambda source: 1 / 0)
    status, out, err = run("check", "ou")
    assert (status, out) == (3, "")
    assert "not in your model" in err and "ZeroDivisionError" in err


def test_an_interruption_is_no_answer(run, monkeypatch):
    def interrupted(source):
        raise KeyboardInterrupt

    monkeypatch.setattr("rsdp_verify.cli.options.load", interrupted)
    assert run("check", "ou") == (130, "", "")


@pytest.mark.parametrize(
    ("encoding", "text", "written"),
    [
        ("cp1252", "δ < 1, Σμβ = −2, η₂ ∈ [0, ∞]", "delta < 1, sum mu beta = -2, eta_2 in [0, inf]"),
        ("cp1252", "Itô: E|Y|² ± 1, δb", "Itô: E|Y|² ± 1, delta b"),
        (
            "ascii",
            "Itô: 10⁻¹² ± λ₀ 𝒜V, Euler–Maruyama 中",
            "Ito: 10^-12 +/- lambda_0 AV, Euler-Maruyama \\u4e2d",
        ),
        ("utf-8", "δ ∈ ℝ", "δ ∈ ℝ"),
    ],
)
def test_code_pages(encoding, text, written):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    spell_out_missing_characters(stream)
    stream.write(text)
    assert stream.buffer.getvalue().decode(encoding) == written


def test_a_whole_check_in_a_code_page():
    text = shell(f"{COMMAND} check ou", PYTHONIOENCODING="cp1252").stdout.decode("cp1252")
    assert "delta < 3.65041" in text and "\\" not in text


def test_a_required_argument_is_enforced(run):
    status, _, err = run("check")
    assert status == 2 and "MODEL" in err
