"""Formulas in free parameters, against values worked out on paper and against the numeric path."""

from types import SimpleNamespace

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.exact.quantity import Quantity

a, b = sp.symbols("a b", real=True)
VALUES = [
    {a: sp.Rational(*first), b: sp.Rational(*second)}
    for first, second in (((3, 2), (1, 4)), ((1, 5), (2, 1)), ((-2, 1), (1, 1)))
]


def pair(drift, noise):
    state = ["x", "y"][: len(drift)]
    model = rv.Model(state, [[0]], [drift], [noise], parameters={"a": 1, "b": 1}).free("a", "b")
    return SimpleNamespace(regime=model.regimes[0], state=model.state)


def at(quantity, values):
    """The formula's value, or None where its condition fails."""
    if quantity.condition is not None and not quantity.condition.subs(values):
        return None
    return Quantity.of(quantity.exact.subs(values))


@pytest.mark.parametrize(
    ("drift", "noise", "beta"),
    [
        (["a*x - x^3"], [["b*x"]], 2 * a + b**2),
        (["-x + a*sin(x)"], [["b"]], 2 * abs(a) - 2),
        (["-x + a*tanh(b*x)"], [["1"]], 2 * sp.Max(a * b, 0) - 2),
        (["-x + a*x^2/(b^2 + x^2)"], [["1"]], 3 * sp.sqrt(3) * abs(a) / (4 * b) - 2),
        (["-x + a*Abs(x)"], [["Max(b*x, 0)"]], sp.Max(2 * a + b**2, -2 * a) - 2),
        (["-x + a*exp(-b*x^2)"], [["1"]], 2 * abs(a) * sp.sqrt(2 * b / sp.E) - 2),
        (["-a*x"], [["b*sqrt(1 + x^2)"]], b**2 - 2 * a),
        (["-x + a*tanh(y)", "-y + a*tanh(x)"], [["b", 0], [0, "b"]], 2 * abs(a) - 2),
    ],
)
def test_formulas_agree_with_the_numeric_path(derive, drift, noise, beta):
    free = pair(drift, noise)
    formulas = derive(free, assumptions=b > 0)
    assert formulas.locally_lipschitz.is_proved
    for values in VALUES:
        fixed = free.regime.substituted(values, "test")
        numbers = derive(SimpleNamespace(regime=fixed, state=free.state))
        assert at(formulas.beta, values).compare(beta.subs(values)) == 0
        for name in ("beta", "drift_lipschitz", "lipschitz"):
            assert at(getattr(formulas, name), values).compare(getattr(numbers, name)) == 0
        assert formulas.beta_attained in (None, numbers.beta_attained)


def test_a_sine_and_a_cosine_peak_apart(derive):
    L = derive(pair(["-2*x + a*sin(x)"], [["b*cos(x)"]])).lipschitz
    assert (L.exact, L.condition) == (2 + sp.sqrt(a**2 + b**2), None)


@pytest.mark.parametrize(
    ("drift", "noise", "betas"),
    [
        # The largest of 4ax − 6x² + b², of 6at − 10t² for t = x² ≥ 0, and of 2ae − 4e² for e = exp x > 0.
        ("a*x^2 - x^3", "b*x", ["25/16", "302/75", "11/3"]),
        ("a*x^3 - x^5", "1", ["81/40", "9/250", "0"]),
        ("a*exp(x) - exp(2*x)", "1", ["9/16", "1/100", "0"]),
    ],
)
def test_a_quadratic_in_one_function(derive, drift, noise, betas):
    beta = derive(pair([drift], [[noise]])).beta
    assert [at(beta, values).exact for values in VALUES] == list(map(sp.Rational, betas))


def test_a_formula_carries_the_condition_that_it_needs(derive):
    beta = derive(pair(["x - a*x^3"], [["b*x^2"]])).beta  # sup 2 + (4b² − 6a)x²
    assert at(beta, VALUES[0]).exact == 2
    assert at(beta, VALUES[1]) is None


def test_a_defect_at_every_value_is_refuted(derive):
    found = derive(pair(["-a*x"], [["sqrt(Abs(x - b))"]])).locally_lipschitz
    assert found.is_refuted and found.witness == {"x": b}


def test_region_of_a_nonlinear_parameter():
    # β = (2·strong − 2, −3/2) and μ = (1/3, 2/3).
    region = rv.region(rv.load("tanh_network").free("strong"), "averaging", timeout=300)
    assert region.complete
    assert region.condition.as_set() == sp.Interval.Ropen(0, sp.Rational(5, 2))


@pytest.mark.parametrize(("stated", "status"), [("2a + 1", "proved"), ("a + 1", "undecided")])
def test_a_stated_beta_is_used_only_if_it_holds_at_every_value(stated, status):
    family = rv.Model(["x"], [[0]], ["a*x - x^3"], [1], beta=[stated], parameters={"a": 0}).free("a")
    result = rv.check(family, criteria=["averaging"], timeout=120)
    assert result.facts[0].status == status
    assert result.regimes[0].beta.exact.subs("a", 5) == (11 if status == "proved" else 10)
