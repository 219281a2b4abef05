"""Each command ends at its time limit although its work hangs, and says which flag gives it more."""

import itertools
import sys

import pytest

import rsdp_verify as rv
from rsdp_verify.cli import main
from rsdp_verify.criteria import examination, registry
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, Theorem
from rsdp_verify.exact import budget

THEOREM = Theorem("stuck", "", False, "", {DIFFUSION: (ERGODIC,)})


def decide(_):
    """One call into compiled code that no exception interrupts."""
    return pow(9, 9**10)


def hang(*_, **__):
    return any(k < 0 for k in itertools.count())


@pytest.fixture(autouse=True)
def little_grace(monkeypatch):
    monkeypatch.setattr(budget, "GRACE_SECONDS", 0.2)


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments), "--timeout", "0.1"])
    return stop.value.code, " ".join("".join(capsys.readouterr()).split())


def test_check_report_and_audit_are_undecided(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(examination, "constants_for", hang)
    late = "is ergodic: time ran out; raise --timeout"
    for command in (["check", "ou"], ["report", "ou", "--out", tmp_path / "ou.tex"]):
        status, text = run(capsys, *command)
        assert status == 0 and late in text
    for claim in rv.audit(rv.load("ou"), claims=["holds(ergodic)", "mean_beta < 0"], timeout=0.1).claims:
        assert claim.status == "undecided" and "--timeout" in claim.reason


def test_convergence_has_no_answer(monkeypatch, capsys):
    monkeypatch.setattr("rsdp_verify.studies.study_convergence", hang)
    status, text = run(capsys, "convergence", "ou")
    assert status == 2 and "--timeout: time ran out" in text


def test_a_large_model_is_stopped_inside_compiled_code():
    state = [f"x{k}" for k in range(11)]
    model = rv.Model(state, [[0]], [[f"-{x}" for x in state]], [[[1]] * 11])
    with registry.registered(sys.modules[__name__]):
        found = rv.check(model, criteria=["stuck"], timeout=3)
    assert found.criteria["stuck"].verdict.reason == "time ran out; raise --timeout"
