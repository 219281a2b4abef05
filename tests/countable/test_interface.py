import json

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.cli import main
from rsdp_verify.criteria.registry import theorems

CLAIMS = """
[[claim]]
source = "the mean"
says = "mean_beta == 6/5 - 2*log(2) and stationary[3] == 1/8 and holds(averaging) and not holds(partition)"

[[claim]]
source = "the range"
says = "holds(mean_contraction)"
for = "kappa < 0.69"

[[claim]]
source = "too wide a range"
says = "holds(averaging)"
for = "0 < kappa < 0.7"
expect = "refuted"
"""


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return (stop.value.code, *capsys.readouterr())


def test_check_with_cut_points_a_step_and_a_certificate(capsys, tmp_path):
    file = tmp_path / "resets.json"
    options = ("--cuts", "-4, 0.6", "--delta", "0.96", "--certificate", file, "--timeout", 120, "--json")
    status, out, err = run(capsys, "check", "resets", *options)
    found = json.loads(out)
    assert status == 0 and all("only for δ <" in line for line in err.splitlines())
    assert tuple(found["criteria"]) == tuple(theorems())
    assert found["delta"]["by"] == ["log_contraction"]
    assert [q["exact"] for q in found["criteria"]["partition"]["details"]["beta_F"]] == ["-4", "1/2", "1"]
    assert {found["criteria"][name]["status"] for name in ("additive", "multiplicative")} == {"refuted"}
    status, out, _ = run(capsys, "recheck", file)
    assert status == 0
    assert out.startswith("Fully verified") and "δ = 24/25 is covered by log_contraction" in out
    assert all(f"  {name}: " in out for name in ("averaging", "partition", "mean_square"))


def test_formulas_use_the_users_own_index():
    n, x = sp.symbols("n x")
    chain = rv.CountableChain(n, [rv.Jump(n + 1, 1), rv.Jump(n - 1, 4, n >= 2)])
    result = rv.check(rv.Model([x], chain, -x / n, 1), test_function=2**n, criteria=[], timeout=120)
    assert result.regimes[0].beta.exact == -2 / n
    assert result.lambda_0.lower == 1


def test_claims(capsys, tmp_path):
    file = tmp_path / "claims.toml"
    file.write_text(run(capsys, "examples", "birth_death")[1] + CLAIMS, encoding="utf-8")
    status, out, _ = run(capsys, "audit", file, "--timeout", 120)
    assert status == 0, out


@pytest.mark.usefixtures("no_grace")
def test_running_out_of_time_leaves_everything_undecided():
    result = rv.check(rv.load("resets"), timeout=1e-6, delta="1/10")
    assert result.criteria["partition"].status == "undecided"
    assert not result.delta.covered
    assert "time ran out" in str(result)


def test_partition_is_refuted_quietly_for_a_finite_model():
    result = rv.check(rv.load("ou"), criteria=["averaging", "partition"])
    assert [(h.name, h.status) for h in result.criteria["partition"].hypotheses] == [("countable", "refuted")]
    assert "partition" not in str(result)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("ou", "--cuts", "0"), "finitely many regimes"),
        (("ou", "--test-function", "1"), "finitely many regimes"),
        (("resets", "--cuts", "0,one"), "cuts"),
        (("resets", "--test-function", "x + i"), "test function"),
        (("birth_death", "--free", "kappa", "--cuts", "0"), "while a parameter is free"),
    ],
)
def test_bad_options(capsys, arguments, words):
    status, _, err = run(capsys, "check", *arguments)
    assert status == 2
    assert words in err
