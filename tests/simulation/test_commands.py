import json

import numpy as np
import pytest

import rsdp_verify as rv
from rsdp_verify import cli
from rsdp_verify.simulation import ensemble


@pytest.fixture
def run(capsys):
    def call(line):
        with pytest.raises(SystemExit) as leaving:
            cli.main(line.split())
        return leaving.value.code, *capsys.readouterr()

    return call


def test_simulate_writes_the_json_of_the_python_function(run, tmp_path):
    code, out, err = run(
        "simulate planar --set r=6 --delta 1/50 --steps 1e2 --paths 10^3 --x0 -1,2.5 --regime 2 --seed 7 "
        f"--threads 1 --json --out {tmp_path}/paths.npz --every 50"
    )
    model = rv.load("planar").subs({"r": 6})
    expected = rv.simulate(model, 0.02, 100, 1000, x0=[-1, 2.5], regime=2, seed=7, every=50)
    assert (code, err, json.loads(out)) == (0, "", expected.to_json())
    assert {"mean", "second_moment", "second_moment_se", "occupation", "diverged"} <= set(json.loads(out))
    assert np.array_equal(np.load(tmp_path / "paths.npz")["samples"], expected.trajectories)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("simulate ou --delta 0.1 --steps 5 --paths 1 --x0 [2]", "from (2) in regime 1"),
        ("couple ou --delta 3.6", "contracts"),
        ("couple ou --delta 3.7 --y0 5", "separates"),
        ("couple ou --paths 200", "begin to separate near  3.6"),
        ("moments ou --delta 0.1", "0.9898377477"),
        ("convergence ou --deltas 0.2,0.1 --paths 64 --p 1/2", "Theorem 3.2  order 0.25"),
    ],
)
def test_commands_answer_in_text_and_in_strict_json(run, line, shown):
    code, out, _ = run(line)
    assert code == 0 and shown in out
    assert json.loads(run(f"{line} --json")[1], parse_constant=pytest.fail)["format"] == 1


@pytest.mark.parametrize(
    ("line", "place"),
    [
        ("simulate ou --delta 0 --steps 5 --paths 5", "delta"),
        ("simulate ou --delta 0,1 --steps 5 --paths 5 --x0 1,2", ""),
        ("simulate ou --delta 1 --steps many --paths 5", "steps"),
        ("simulate planar --delta 1 --steps 5 --paths 5 --x0 1,", "x0"),
        ("simulate ou --delta 1 --steps 5 --paths 5 --every 2", "--every"),
        ("simulate ou --delta 1 --steps 1e15 --paths 5 --out nowhere/a.csv", "nowhere/a.csv"),
        ("couple ou --y0 3", "--y0"),
        ("moments double_well", "model"),
        ("convergence ou --deltas 0.1", "deltas"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, line, place):
    code, out, err = run(line)
    assert (code, out) == (2, "") and err.startswith(f"error: {place}")


def test_ctrl_c_exits_130_and_leaves_the_file(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(ensemble, "run_blocks", interrupt)
    (tmp_path / "a.csv").write_text("kept")
    code, out, _ = run(f"simulate ou --delta 1 --steps 5 --paths 5 --out {tmp_path}/a.csv")
    assert (code, out, (tmp_path / "a.csv").read_text()) == (130, "", "kept")


def test_results_have_latex_without_text_only_signs():
    ou = rv.load("ou")
    results = [
        rv.simulate(ou, 3, 200, 10),
        rv.couple(ou, 0.1, 10, 10),
        rv.separation_step(ou, steps=100, paths=10),
        rv.stationary_moments(ou, 0.1),
        rv.convergence(ou, paths=32, levels=2),
    ]
    for result in results:
        latex = result.latex()
        assert latex.isascii() and latex.count("{") == latex.count("}") and "e+" not in latex
        assert result._repr_latex_() == f"${latex}$"
