import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy as sp

KEYS = {"stationary", "regimes", "L", "mean_beta", "p0", "p", "eta_p", "xi_p", "eta_2", "xi_2", "lambda_0"}


def test_json_keeps_the_contract(run):
    status, out, err = run("check", "ou", "--p", "1/2", "--digits", "60", "--json")
    document = json.loads(out)
    assert (status, err, document["format"]) == (0, "", 1) and set(document) >= KEYS
    assert [regime["beta"]["exact"] for regime in document["regimes"]] == ["2", "-1"]
    assert all(
        {"status", "hypotheses", "constant", "threshold"} <= set(c) for c in document["criteria"].values()
    )
    threshold = document["criteria"]["additive"]["threshold"]
    lower, upper = Fraction(threshold["lower"]), Fraction(threshold["upper"])
    assert lower < sp.sympify(threshold["exact"]).evalf(90) < upper < lower * (1 + Fraction(1, 10**60))


def test_what_does_not_exist_is_null_and_infinity_is_text(run):
    document = json.loads(run("check", "three_state", "--json")[1])
    assert document["lambda_0"] is None and document["criteria"]["reversible"]["threshold"] is None
    stable = json.loads(run("check", "reversible", "--set", "c1=0", "--set", "c2=-1", "--json")[1])
    assert stable["p0"] == {"exact": "oo", "lower": "inf", "upper": "inf"}


def test_text_leads_with_the_conclusion_and_names_the_failing_hypothesis(run):
    out = run("check", "ou", "--set", "gamma=3/2", "--p", "1/2")[1]
    assert out.index("Euler–Maruyama") < out.index("Constants") < out.index("“η₂ > 0” fails")
    assert "δ < 3.0923e-14" in out and "may exist all the same" in out


@pytest.mark.parametrize(
    ("delta", "status", "words"), [("1e-7", 0, "multiplicative"), ("4", 1, "not covered")]
)
def test_delta_sets_the_exit_status(run, delta, status, words):
    found, out, _ = run("check", "ou", "--delta", delta)
    assert found == status and words in out.split("\n\n")[1].split(".\n")[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "uo"], "uo"),
        (["check", "ou", "--set", "gamma"], "NAME=VALUE"),
        (["check", "ou", "--set", "gama=1"], "gamma"),
        (["check", "ou", "--set", "gamma=-1"], "gamma > 0"),
        (["check", "ou", "--set", "gamma=1", "--set", "gamma=2"], "two values"),
        (["check", "ou", "--set", "gamma=1", "--free", "gamma"], "Drop one"),
        (["check", "ou", "--p", "0"], "not positive"),
        (["check", "ou", "--p", "1/2", "--free", "p"], "Drop one"),
        (["check", "ou", "--delta", "-1"], "not positive"),
        (["check", "ou", "--delta", "1", "--free", "gamma"], "free"),
        (["check", "ou", "--digits", "100000"], "1 to 1000"),
        (["check", "ou", "--timeout", "nan"], "positive"),
        (["region", "ou", "averagin", "--free", "gamma"], "Did you mean 'averaging'"),
        (["region", "ou", "averaging"], "--free"),
        (["examples", "planer"], "planar"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, words):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err


def test_a_printed_example_is_a_model_file(run, tmp_path):
    assert "three_state" in run("examples")[1]
    (tmp_path / "mine.toml").write_text(run("examples", "ou")[1])
    assert run("check", tmp_path / "mine.toml") == run("check", "ou")


def test_a_name_stays_text(run, tmp_path):
    text = run("examples", "ou")[1].replace("Switching", "[red]\\u001b[2J")
    (tmp_path / "named.toml").write_text(text)
    out = run("check", tmp_path / "named.toml")[1]
    assert "[red]" in out and "\x1b" not in out


def test_region(run):
    document = json.loads(run("region", "ou", "multiplicative", "--free", "gamma", "--json")[1])
    condition = sp.sympify(document["condition"], {"gamma": sp.Symbol("gamma")})
    assert document["complete"] and condition.as_set() == sp.Interval.open(0, 1)


def test_an_ascii_terminal_gets_an_answer():
    command = [sys.executable, "-m", "rsdp_verify", "check", "ou"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and b"3.19673e-7" in done.stdout


@pytest.mark.parametrize("name", ["mine.toml", "mine.txt"])
def test_a_certificate_never_replaces_the_model(run, tmp_path, name):
    path, text = tmp_path / name, run("examples", "ou")[1]
    path.write_text(text, encoding="utf-8")
    for command in (["check"], ["report", "--out", tmp_path / "r.tex"]):
        status, _, err = run(*command, path, "--certificate", path)
        assert (status, path.read_text(encoding="utf-8")) == (2, text) and "a file of its own" in err


@pytest.mark.parametrize("option", [("--set", "gamma=1,a=2"), ("--free", "gamma,a")])
def test_two_names_in_one_option_get_advice(run, option):
    status, _, err = run("check", "ou", *option)
    assert status == 2 and "Repeat" in err


def test_a_warning_is_one_line_on_stderr(run, tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    text = 'name = "Рынок"\nstate = "x"\ngenerator = [[0]]\nregime = [{ drift = "-x", diffusion = 1 }]'
    (tmp_path / "m.toml").write_text(text, encoding="cp1251")
    status, out, err = run("moments", tmp_path / "m.toml", "--json")
    assert status == 0 and json.loads(out) and err.startswith("warning: ") and err.count("\n") == 1


def test_samples_never_replace_the_table_of_rates(run, tmp_path):
    rates, text = tmp_path / "q.csv", "-1,1\n2,-2\n"
    rates.write_text(text)
    regime = '{ drift = "-x", diffusion = 1 }'
    (tmp_path / "m.toml").write_text(f'state = "x"\ngenerator = "q.csv"\nregime = [{regime}, {regime}]')
    status, _, err = run(
        "simulate", tmp_path / "m.toml", "--delta=1", "--steps=1", "--paths=2", "--out", rates
    )
    assert (status, rates.read_text()) == (2, text) and "the model's rates" in err


def test_an_undecided_criterion_names_the_hypothesis_that_is_open(run, tmp_path):
    text = run("examples", "birth_death")[1].replace("rate = 2", 'rate = "d"')
    (tmp_path / "m.toml").write_text(text.replace("[parameters]", "[parameters]\nd = 2"))
    lines = run("check", tmp_path / "m.toml", "--free", "d")[1].splitlines()
    undecided = [line for line in lines if line.split()[1:2] == ["undecided"]]
    assert undecided and not any("holds iff" in line for line in undecided)
