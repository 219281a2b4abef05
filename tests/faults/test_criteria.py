"""Criteria that once took a stated value or a bound for the sharp one, or promised too much."""

import math
from dataclasses import replace

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.bounds.countable import coefficients
from rsdp_verify.criteria.conclusions import listed
from rsdp_verify.criteria.equilibrium import rests_at_zero
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.well_posed import well_posed
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.domain import Domain
from tests.countable.models import birth_death, encloses, examined, i, model_of, x

R = sp.Rational
a, n = sp.symbols("a n", real=True)
QUEUE = birth_death(1, 4)


def scalar(drift, diffusion=1, **options):
    return rv.Model("x", [[0]], [drift], [diffusion], **options)


def asked(model, name):
    return verdict_and_necessary(model, name, None, None, 30, Budget.of(120))[0]


def test_a_stated_beta_refutes_nothing_on_a_finite_chain():
    # μ = (2/3, 1/3), so Σμβ is 0 with the stated β and 1/3 − 2a/3 with the sharp one.
    model = rv.Model("x", [[-1, 1], [2, -2]], [x / 4, -a * x], [1, 1], beta=[None, -1])
    assert rv.check(model.subs({"a": 2}), criteria=["averaging"]).criteria["averaging"].status == "proved"
    assert asked(model, "averaging").condition == (a > R(1, 2))


def test_a_stated_beta_refutes_nothing_on_a_countable_chain():
    model = model_of(QUEUE, (a - 1 / i) * x, beta=2 * a)
    found = examined(model.subs({"a": R(1, 10)}), ["averaging", "mean_square"])
    assert {criterion.status for criterion in found.criteria.values()} == {"proved"}
    assert asked(model, "mean_square").possible_when.subs(a, R(1, 10))
    # μ_i = 3/4^i, so the mean of 1/i is 3 log(4/3).
    limit = 3 * math.log(4 / 3)
    for verdict in (asked(model, "averaging"), asked(model, "partition")):
        assert [bool(verdict.possible_when.subs(a, limit + gap)) for gap in (-1e-6, 1e-6)] == [True, False]


def test_zero_to_a_free_power_is_defined():
    assert asked(scalar(-(1 + a**n) * x, assume=["a >= 0", "n >= 1"]), "averaging").is_proved


@pytest.mark.parametrize("noise", ["Mod(1, a)", "a/a"])
def test_there_is_no_model_where_the_text_divides_by_zero(noise):
    condition = asked(scalar("-x", noise, parameters={"a": None}), "averaging").condition
    assert [bool(condition.subs(a, value)) for value in (-1, 0, 1)] == [True, False, True]


@pytest.mark.parametrize(("rate", "least"), [(a, 0), (a * (i - 1), 0), (a + i, -2)])
def test_a_range_of_countable_models_has_no_negative_rate(rate, least):
    model = model_of(birth_death(1, rate), -x)
    condition = well_posed(model, Domain(sp.true, Budget.of(60))).condition
    assert [bool(condition.subs(a, least + gap)) for gap in (-R(1, 100), 0)] == [False, True]
    with pytest.raises(rv.InputError, match="no value"):
        well_posed(model, Domain((a > -5) & (a < -3), Budget.of(60)))


def test_a_rate_that_turns_negative_far_out_is_not_taken_for_a_model():
    verdict = well_posed(model_of(birth_death(1, 1 - a * i), -x), Domain(a > 0, Budget.of(60)))
    assert verdict.proved_when is sp.false


def test_a_slow_chain_is_promised_no_geometric_rate():
    found = examined(model_of(birth_death(1, 1 + 4 / i), -x), ["mean_square"])
    criterion = found.criteria["mean_square"]
    assert criterion.status == "proved" and "geometric rate" not in criterion.theorem.guarantee
    assert found.conclusions["diffusion"]["ergodic"].status == "undecided"


def test_brownian_motion_has_no_p0():
    assert rv.check(scalar(0), criteria=[]).p0 is None
    p0 = examined(scalar(-(a**2) * x), []).p0
    assert p0.exact is sp.oo and [bool(p0.condition.subs(a, value)) for value in (0, 1)] == [False, True]


def test_the_sum_of_two_norms_only_bounds_L():
    model = rv.Model(["x", "y"], [[0]], [["-2*x", "-y"]], [[[0], ["a*y"]]], parameters={"a": None})
    assert examined(model, []).L.mark == "upper"


@pytest.mark.parametrize(
    ("drift", "status"),
    [
        ("Piecewise((0, x <= 0), (log(x), log(x) > 0), (0, True)) - 2*x", "proved"),
        ("Mod(1, x) - x", "undecided"),
    ],
)
def test_the_state_zero_is_put_in_with_care(drift, status):
    assert rests_at_zero(scalar(drift, "x")).status == status


@pytest.mark.parametrize(
    ("drift", "rests"),
    [
        ("sign(x) - x", False),
        ("Piecewise((1 - x, x > 0), (0, True))", False),
        ("Piecewise((-x, x < 1), (-1, True))", True),
    ],
)
def test_an_equilibrium_on_the_boundary_is_a_limit(drift, rests):
    assert ("almost_surely_stable" in listed(scalar(drift, 0, domain=["x > 0"]))[0]) == rests


def test_a_remainder_of_a_remainder():
    model = rv.Model("x", rv.CountableChain(i, birth_death(1, 2)), "(3/2 - (2*(i % 3)) % 3)*x", 1)
    found = examined(model, ["averaging"])
    by_hand = sum(2.0**-k * (3 - 2 * (2 * (k % 3) % 3)) for k in range(1, 80))
    assert found.mean_beta.exact == R(1, 7) and encloses(found.mean_beta, by_hand)
    assert found.criteria["averaging"].status == "refuted"


def test_a_countable_rule_is_defined_only_where_its_text_is():
    # The logarithms cancel once the remainder is known. The second has a value up to regime 4.
    with pytest.raises(rv.InputError, match="defined only where"):
        examined(rv.Model("x", rv.CountableChain(i, QUEUE), "-exp((i % 2 + 1)*log(x))/x^(i % 2)", 1), [])
    late = "-x + exp((i % 2 + 1)*log(x^2 + 5 - i)) - (x^2 + 5 - i)^(i % 2 + 1)"
    found = examined(rv.Model("x", rv.CountableChain(i, QUEUE), late, 1), ["averaging"])
    assert found.criteria["averaging"].status == "undecided"


def test_a_cancelled_pole_in_the_index_is_bad_input():
    with pytest.raises(rv.InputError, match="i = 30"):
        examined(rv.Model("x", rv.CountableChain(i, QUEUE), "-x*(i - 30)/(i - 30)", 1), [])


def test_a_countable_models_constants_are_taken_over_its_domain():
    found = examined(model_of(QUEUE, -(x**2), domain=[x > 1]), ["averaging"])
    assert encloses(found.mean_beta, -4) and found.mean_beta.is_within(R(1, 10**5))
    assert found.criteria["averaging"].status == "undecided"


@pytest.mark.parametrize("error", [-4, 4])
def test_the_second_opinion_stops_a_wrong_formula_in_the_index(error, monkeypatch):
    right = coefficients.affine_bounds

    def wrong(*arguments):
        bounds = right(*arguments)
        return replace(bounds, beta=rv.Quantity.of(bounds.beta.exact + error))

    monkeypatch.setattr(coefficients, "affine_bounds", wrong)
    found = examined(model_of(QUEUE, -error * x / i / 4), ["averaging"])
    assert found.criteria["averaging"].status == "undecided" and found.mean_beta is None
    assert "as written" in found.faults[0] and found.regimes[0].beta.exact is None


@pytest.mark.parametrize("small", ["log1p(10^-12)", "softplus(-28)", "-log(tanh(14))", "log(cosh(10^-6))"])
def test_a_logarithm_near_one_keeps_its_sign(small):
    """Sympy takes each of these for 0. As β₁ > 0, a large p makes η_p negative, so p₀ is finite."""
    drift = [f"10^12*({small})*x", "-a*x"]
    model = rv.Model("x", [[-1, 1], [1, -1]], drift, [1, 1], parameters={"a": None}, assume="a > 2")
    slope = model.regimes[0].drift[0] / x
    assert slope > R(1, 4) and abs(slope - R(1, 4)) == slope - R(1, 4)
    p0 = rv.check(model, criteria=[], timeout=120).p0.exact
    assert float(p0.subs(dict.fromkeys(p0.free_symbols, 3))) == pytest.approx(1 / float(slope) - 1 / 3)


def test_there_is_no_model_where_a_stated_beta_is_undefined():
    assert scalar("-x", beta=["1/a^2"], parameters={"a": None}).definedness.subs(a, 0) is sp.false


def test_a_supremum_does_not_refute_that_a_diffusion_contracts():
    """β = 2, from the slope at 0. Yet every gap decays, since the noise keeps the path from resting there."""
    found = rv.check(rv.Model("x", [[0]], "x - x^3", 1), criteria=["mean_square"], timeout=120)
    (stable,) = (h for h in found.criteria["mean_square"].hypotheses if h.name == "diffusion_stable")
    assert (stable.statement, stable.status) == ("η₂ > 0", "refuted")
