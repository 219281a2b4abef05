"""Regimes whose constants were once derived from a rewritten model, or taken for more than they are."""

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.exact.quantity import Mark

KINK = "3*sqrt(x^2 + 2*x*y + y^2)"


def checked(drift, free=(), criteria=("averaging", "scalar_drift"), **options):
    model = rv.Model(["x"], [[0]], [drift], [1], parameters={"a": 1}, **options).free(*free)
    result = rv.check(model, criteria=criteria, timeout=300)
    assert not result.faults
    return result


@pytest.mark.parametrize("free", ["", "a"])
@pytest.mark.parametrize(
    ("drift", "is_undefined_at"),
    [
        ("-2*a*x + cosh(log(x)) + sinh(log(x))", lambda x: x <= 0),
        ("-2*a*x + tan(x)*cos(x)", lambda x: sp.cos(x) == 0),
        ("-2*a*x + tan(x - 1)*cos(x - 1) - sin(x - 1) + sin(x)", lambda x: sp.cos(x - 1) == 0),
        ("Mod(1, x) - a*x", lambda x: x == 0),
    ],
)
def test_a_point_without_a_value_is_found_in_the_text(drift, is_undefined_at, free):
    result = checked(drift, free)
    found = result.regimes[0].bounds.locally_lipschitz
    assert found.is_refuted and "is not defined" in found.reason and is_undefined_at(found.witness["x"])
    assert all(criterion.verdict.is_refuted for criterion in result.criteria.values())


def test_a_parameter_that_may_switch_a_pole_off_refutes_nothing():
    found = checked("-x + a*tan(x)*cos(x)", "a").regimes[0].bounds.locally_lipschitz
    assert not found.is_proved and not found.is_refuted
    assert (
        checked("-x + a*tan(x)*cos(x)", "a", assume=["a > 0"]).regimes[0].bounds.locally_lipschitz.is_refuted
    )


def test_a_regime_that_is_affine_only_after_rewriting_needs_its_domain():
    assert checked("1 - exp(log(x))", domain=["x > 0"]).regimes[0].beta.exact == -2


@pytest.mark.parametrize("free", ["", "a"])
def test_a_variable_power_is_defined_at_zero(free):
    assert checked("-a*x + Abs(x)^(2 + tanh(x)^2)", free).regimes[0].bounds.locally_lipschitz.is_proved


@pytest.mark.parametrize(("free", "beta"), [("", "-2"), ("a", "2 - 4*a")])
def test_a_guarded_logarithm(free, beta):
    drift = "-2*a*x + Piecewise((0, x <= 0), (log(x), log(x) > 0), (0, True))"
    assert str(checked(drift, free).regimes[0].beta.exact) == beta


def test_a_kink_hidden_in_an_expanded_square():
    # J = −I ∓ 3·ones(2, 2), so λmax(J + Jᵀ) = −2 + 12.
    model = rv.Model(["x", "y"], [[0]], [[f"-x - {KINK}", f"-y - {KINK}"]], [[[1, 0], [0, 1]]])
    result = rv.check(model, criteria=["averaging"], timeout=300)
    beta = result.regimes[0].beta
    assert beta.lower <= 10 <= beta.upper and beta.is_within(sp.Rational(1, 10**6))
    assert not result.faults and result.criteria["averaging"].verdict.is_refuted


@pytest.mark.parametrize(
    ("drift", "noise", "mark"),
    [
        (["-2*x", "-y"], [[0], ["s*y"]], Mark.UPPER),
        (["-2*x + tanh(x)", "-y"], [[0], ["s*sin(y)"]], Mark.UPPER),
        (["-2*x", "-y"], [["s*x"], ["s*y"]], Mark.SHARP),
        (["-2*x + tanh(x)", "-y"], [["s*x"], ["s*y"]], Mark.SHARP),
    ],
)
def test_a_sum_of_two_norms_is_sharp_only_if_one_direction_serves_both(drift, noise, mark):
    # At s = 1 the first L is 4/√3, and not 3.
    model = rv.Model(["x", "y"], [[0]], [drift], [noise], parameters={"s": 1}).free("s")
    L = rv.check(model, criteria=["averaging"], timeout=300).regimes[0].bounds.lipschitz
    assert (L.exact.subs("s", 1), L.mark) == (3, mark)


def test_the_formula_of_a_bound_is_not_equated_with_the_constant():
    model = rv.Model(["x", "y"], [[0]], [["-2*x", "-y"]], [[[0], ["s*y"]]], parameters={"s": 1})
    claim = rv.Claim("L == 2 + s", for_="0 <= s <= 1")
    assert rv.audit(model, claims=claim, timeout=300).claims[0].status == "refuted"
    assert rv.check(model, criteria=["averaging"]).L.exact == 4 / sp.sqrt(3)
