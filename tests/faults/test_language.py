"""Inputs that were once rewritten wrongly, misread or refused, each with its right answer."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.model.language.evaluation import Missing, evaluate
from rsdp_verify.model.language.requirements import requirements

R = sp.Rational
x, r, a, n = sp.symbols("x r a n", real=True)


def load(name):
    return rv.load(Path(__file__).parent / "language" / f"{name}.toml")


def drift(text, **parameters):
    return rv.Model("x", [[0]], [text], 1, parameters=parameters).regimes[0].drift[0]


def refusal(read, *arguments, **options):
    with pytest.raises(rv.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def with_table(folder, table, regimes=2):
    (folder / "q.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    text = 'state = ["x"]\ngenerator = "q.csv"\n' + '[[regime]]\ndrift = "-x"\ndiffusion = 1\n' * regimes
    (folder / "m.toml").write_text(text)
    return rv.load(folder / "m.toml")


@pytest.mark.parametrize(
    ("name", "remainder", "period"),
    [("mod_nested", lambda i: 2 * i % 3, 3), ("mod_twice", lambda i: i % 12, 12)],
)
def test_a_remainder_of_a_remainder(name, remainder, period):
    model = load(name)
    assert [model.regime_at(i).drift[0] for i in range(1, 30)] == [
        (R(3, 2) - remainder(i)) * x for i in range(1, 30)
    ]
    # The law is 2^-i, and β = 2·slope.
    mean = sum(R(3 - 2 * remainder(i), 2**i) for i in range(1, period + 1)) / (1 - R(1, 2**period))
    assert rv.check(model, criteria="averaging", timeout=600).mean_beta.exact == mean
    assert name != "mod_nested" or mean == R(1, 7)


def test_floor_log10():
    result = rv.check(load("floor_log10"), criteria="averaging")
    assert (result.mean_beta.exact, result.criteria["averaging"].status) == (1, "refuted")


@pytest.mark.parametrize("is_free", [False, True])
@pytest.mark.parametrize(
    ("name", "undefined", "defined"),
    [
        ("cancelled_log", [0, -1], [1]),
        ("power_at_zero", [], [0, -1]),
        ("guarded_log", [], [0, -1, 2]),
        ("mod_zero", [0], [1]),
    ],
)
def test_the_tree_knows_where_it_is_defined(name, undefined, defined, is_free):
    model = load(name)
    regime = (model.free(*model.parameters) if is_free else model).regimes[0]
    values = [evaluate(regime.trees[0], {"a": 1, "x": u, "r": u}) for u in (*undefined, *defined)]
    assert [value if isinstance(value, Missing) else None for value in values] == (
        [Missing.UNDEFINED] * len(undefined) + [None] * len(defined)
    )


def test_hidden_pole():
    regime = load("hidden_pole").free("a").regimes[0]
    (need,) = requirements(regime.trees[0], regime.scope, ["x"])
    assert (need.guard, need.condition) == (True, sp.Ne(sp.cos(x), 0))


def test_a_range_of_parameters_is_defined_where_its_members_are():
    assert load("mod_parameter").free("a").definedness == sp.Ne(a, 0)
    assert load("free_exponent").free("a", "n").definedness.subs(a, 0) == (n >= 0)
    assert load("free_exponent").subs("a", 0).regimes[0].drift == (-x,)


@pytest.mark.parametrize(
    "text",
    [
        "x*a/a", "sqrt(a)^2*x", "a^n*x", "x*Mod(n, a)", "a^x", "a*log(1 + x^2)/n", "exp(log(a - n))",
        "Piecewise((1/a, a > n), (0, True))", "Piecewise((1/a, x > 0), (0, True))", "Piecewise((1, a > 0))",
        "Piecewise((1, a > 0 and log(a) > n), (0, True))", "c*x",
    ],
)  # fmt: skip
def test_a_member_loads_exactly_where_the_range_is_defined(text):
    model = rv.Model(
        "x", [[0]], [text], 1, parameters={"a": None, "n": None, "c": "Piecewise((n/n, a > 0), (1, True))"}
    )
    for values in ({a: R(u), n: R(v)} for u in (-1, 0, 2) for v in (-1, 0, "1/2")):
        try:
            loads = bool(model.subs(values))
        except rv.InputError:
            loads = False
        assert loads == bool(model.definedness.subs(values, simultaneous=True)), values


def test_percentages():
    assert load("percent").regimes[0].drift == (R(6, 100) - r,)
    assert [drift(t) for t in ("5%", "-2.5%*x", "x/5%", "x*5% - 1", "7 % 4", "7%4")] == [
        *(R(1, 20), -x / 40, 20 * x, x / 20 - 1, 3, 3)
    ]
    for text in ("5%+x", "5 % - x", "5% x", "5%x", "5%(1 - x)", "a% + x"):
        assert "a percentage or a remainder" in refusal(drift, text, a=5)


def test_factor_line():
    assert "line 2: '10^(-3) *' looks like a factor" in refusal(load, "factor_line")


@pytest.mark.parametrize(
    "line",
    [
        "Q = 1e-3 *", "Q = 1/2 *", "0.001", "×10⁻³", "(x 1000)", "all rates x 10^3", "Rates per 1000 years",
        "rates in %", "in thousandths", "scale factor: 0.01", "divided by 100", "Q / 365",
    ],
)  # fmt: skip
def test_no_factor_is_dropped_as_a_title(tmp_path, line):
    assert "looks like a factor" in refusal(with_table, tmp_path, f"{line}\n-1,1\n2,-2\n")


@pytest.mark.parametrize(
    "line",
    ["Table 3", "2 x 2 generator", "Rates (1/year)", "Fitted on 12/03/2024", "2024", "Q =", "# x 1000", "2"],
)
def test_a_title_is_still_a_title(tmp_path, line):
    assert with_table(tmp_path, f"{line}\n-1,1\n2,-2\n").chain.rates == ((-1, 1), (2, -2))


def test_savetxt_tenths():
    model = load("savetxt_tenths")
    assert sp.Matrix(model.chain.rates) == sp.Matrix([[-6, 2, 4], [6, -14, 8], [5, 10, -15]]) / 20
    assert "shortest decimals" in model.notes[0]


@pytest.mark.parametrize("form", ["%.18e", "%.17g", "%.15g", "%s"])
def test_a_generator_computed_in_floats(tmp_path, form):
    q = np.random.default_rng(0).uniform(0, 3, (6, 6)) * (1 - np.eye(6))
    q -= np.diag(q.sum(axis=1))
    np.savetxt(tmp_path / "saved", q, fmt=form)
    for model in (with_table(tmp_path, (tmp_path / "saved").read_text(), 6), rv.Model("x", q, "-x", 1)):
        assert np.array(model.chain.rates, float) == pytest.approx(q, rel=1e-14)
        assert [sum(row) for row in model.chain.rates] == [0] * 6
        assert "diagonal was recomputed" in model.notes[-1]
    q[0, 0] += 1e-12
    assert "row 1: the row sums to" in refusal(rv.Model, "x", q, "-x", 1)


def test_digits_that_no_float_has_are_meant():
    model = rv.Model("x", [["auto", "0.100000000000000000001"], [1, -1]], "-x", 1)
    assert (model.chain.rates[0][1], model.notes) == (Fraction("0.100000000000000000001"), ())
    assert "sums to" in refusal(rv.Model, "x", [[-1, "1 + 1e-17"], [1, -1]], "-x", 1)


def test_log1p_and_expm1():
    assert load("log1p").regimes[0].drift == (-x + sp.log(1 + x**2),)
    assert drift("expm1(2x)") == sp.exp(2 * x) - 1


def test_mathematica_call():
    assert refusal(load, "mathematica_call").endswith("Write tanh(x).")
    assert refusal(drift, "Log[2, x]").endswith("Use round brackets.")


@pytest.mark.parametrize(
    "text",
    [
        "erf(x)",
        "asin(x)",
        "atanh(x)",
        "acos(x)",
        "sinc(x)",
        "sqr(x)",
        "exp2(x)",
        "logit(x)",
        "zeta",
        "k2",
        "rate2",
        "theta",
    ],
)
def test_no_suggestion_changes_the_model(text):
    assert "Did you mean" not in refusal(drift, text, beta=1, eta=1, k1=1, rate1=1)


def test_delay():
    assert "delays are not supported" in refusal(load, "delay")
    for text in ("x(t - tau)", "2x[t-1]", "X_{t-1}", "sin(x(t/2))", "x(t - tau(t))"):
        assert "delays are not supported" in refusal(drift, text, tau=1)


def test_other_kinds_of_model_are_named(tmp_path):
    assert "Jumps of the state are not supported" in refusal(drift, "-x + x dN")
    assert "jumps of the state are not supported" in refusal(drift, "x(t-)")
    assert "state-dependent switching" in refusal(with_table, tmp_path, "auto,1 + x^2\n1,auto\n")
    for key, words in (
        ("delay", "Delays"),
        ("jump_size", "Jumps of the state"),
        ("hurst", "Fractional noise"),
    ):
        (tmp_path / "m.toml").write_text(
            f'state = "x"\ngenerator = [[0]]\n[[regime]]\ndrift = 0\ndiffusion = 1\n{key} = 1'
        )
        assert words in refusal(rv.load, tmp_path / "m.toml")


def test_other_file_formats_are_named(tmp_path):
    np.save(tmp_path / "q.npy", np.eye(2))
    np.savez(tmp_path / "q.npz", np.eye(2))
    assert "NumPy .npy" in refusal(with_table, tmp_path, (tmp_path / "q.npy").read_bytes())
    assert "zip archive" in refusal(with_table, tmp_path, (tmp_path / "q.npz").read_bytes())
    (tmp_path / "m.yaml").write_text("state: [x]\n")
    assert "YAML is not read" in refusal(rv.load, tmp_path / "m.yaml")
