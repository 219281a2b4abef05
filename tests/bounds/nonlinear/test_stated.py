import pytest
import sympy as sp

import rsdp_verify as rv
from benchmarks.nonlinear_catalogue import Entry, read
from rsdp_verify.bounds.nonlinear.stated import beta_verdict, lipschitz_verdict
from rsdp_verify.exact.budget import Budget

NETWORK = "-2*x + tanh(y); -2*y + tanh(x)"
DECISIONS = {"beta": beta_verdict, "L": lipschitz_verdict}


def decide(name, pair, value):
    return DECISIONS[name](pair.regime, pair.state, read(value), Budget.of(300))


def needed(name, pair, witness):
    """The two-point quotient, by sympy alone."""
    x, y = (sp.Matrix(sp.flatten([witness[key]])) for key in "xy")
    drift, noise = (
        part.subs(dict(zip(pair.state, x, strict=True))) - part.subs(dict(zip(pair.state, y, strict=True)))
        for part in map(sp.Matrix, (pair.regime.drift, sp.flatten(pair.regime.diffusion)))
    )
    if name == "beta":
        return ((2 * drift.dot(x - y) + noise.dot(noise)) / (x - y).dot(x - y)).evalf(60)
    return ((sp.sqrt(drift.dot(drift)) + sp.sqrt(noise.dot(noise))) / (x - y).norm()).evalf(60)


@pytest.mark.parametrize(
    ("name", "drift", "noise", "value"),
    [
        ("beta", "x - x^3", "x/2", "9/4"),
        ("beta", "-2*x", "sqrt(1 + x^2)", "-3"),
        ("beta", "1 - 2*x", "sqrt(1 + x^2)", "-2.999"),
        ("beta", NETWORK, "1", "-2"),
        ("L", "-2*x + sin(x)", "cos(x)/2", "2 + sqrt(5)/2"),
        ("L", NETWORK, "1", "4"),
    ],
)
def test_a_true_value_is_proved(name, drift, noise, value):
    assert decide(name, Entry("", drift, noise), value).is_proved


@pytest.mark.parametrize(
    ("name", "drift", "noise", "value"),
    [
        ("beta", "x - x^3", "x/2", "9/4 - 10^-12"),
        ("beta", "-x + atan(1000*(x - 50))/500", "1", "-1"),
        ("beta", "-2*x", "sqrt(1 + x^2)", "-3.000001"),
        ("beta", "-x^3", "2*x^2", "10^6"),
        ("beta", "-x + sin(x)*cos(pi*x)/5", "1", "-3/4"),
        ("beta", "sign(x) - x", "1", "1000"),
        ("beta", NETWORK, "1", "-2.001"),
        ("L", "-2*x + sin(x)", "cos(x)/2", "3.118"),
        ("L", "x - x^3", "1", "10^9"),
        ("L", "-x", "sqrt(Abs(x))", "50"),
        ("L", NETWORK, "1", "2.999"),
    ],
)
def test_a_false_value_is_refuted_by_a_pair_that_breaks_it(name, drift, noise, value):
    pair = Entry("", drift, noise)
    found = decide(name, pair, value)
    assert found.is_refuted
    assert needed(name, pair, found.witness) > read(value)


def test_an_infimum_that_is_not_attained_is_refuted():
    found = decide("beta", Entry("", "1 - 2*x", "sqrt(1 + x^2)"), "-3")
    assert found.is_refuted and "no c₀ exists" in found.reason


def test_check_uses_a_stated_value_only_if_it_is_proved():
    model = rv.Model(
        ["x"], [[-1, 1], [1, -1]], ["-2*x + sin(x)", "-x + 3*x/(1 + x^2)"], [1, 1], beta=[-1, 3], L=2.5
    )
    result = rv.check(model, criteria=["averaging"], timeout=300)
    assert [fact.verdict.status for fact in result.facts] == ["proved", "refuted", "refuted"]
    assert [regime.beta.exact for regime in result.regimes] == [-1, 4]
    assert result.L.exact == 3
