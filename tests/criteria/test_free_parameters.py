import pytest
import sympy as sp

import rsdp_verify as rv
from tests import oracles
from tests.oracles import mp, x

R = sp.Rational
gamma, nu, p, a, b = sp.symbols("gamma nu p a b")


def at(quantity, point):
    assert quantity.condition is None or quantity.condition.subs(point)
    return float(quantity.exact.subs(point).evalf(30))


def close(value):
    return pytest.approx(float(value), rel=1e-12, abs=0)


@pytest.fixture(scope="module")
def ou():
    return rv.check(rv.load("ou").free("gamma"))


def test_example_2_3(ou):
    assert ou.p0.exact == 4 - 2 * gamma
    assert sp.simplify(ou.mean_beta.exact - (2 * gamma - 4) / (gamma + 4)) == 0
    assert ou.criteria["averaging"].verdict.condition == (gamma < 2)
    multiplicative = ou.criteria["multiplicative"]
    assert (multiplicative.status, multiplicative.threshold) == ("undecided", None)
    assert multiplicative.conditional_threshold.condition == (gamma < 1)
    assert ou.to_json()["p0"] == {
        "exact": "4 - 2*gamma",
        "lower": None,
        "upper": None,
        "condition": "gamma < 2",
    }


@pytest.mark.parametrize("value", [R(1, 10), R(9, 10)])
def test_formulas_for_two_regimes_agree_with_the_oracle(ou, value):
    q, point = [[-4, 4], [value, -value]], {gamma: value, p: R(1, 3)}
    eta, xi = oracles.perron(q, [2, -1], mp.mpf(1) / 3)
    assert [at(found, point) for found in (ou.eta_p, *ou.xi_p)] == [close(v) for v in (eta, *xi)]
    expected = {
        "additive": oracles.additive(q, [2, -1], 1, mp.mpf(1) / 3),
        "multiplicative": oracles.multiplicative(q, [2, -1], 1),
    }
    for name, (constant, threshold) in expected.items():
        assert at(ou.criteria[name].constant, point) == close(constant)
        assert at(ou.criteria[name].conditional_threshold, point) == close(threshold)


def test_example_3_4_holds_for_every_nu():
    result = rv.check(rv.load("three_state").free("nu"), criteria=["multiplicative", "reversible"])
    criterion, point = result.criteria["multiplicative"], {nu: 1}
    assert criterion.status == "proved"
    assert at(result.eta_2, point) == pytest.approx(0.911915556081, rel=1e-11)
    assert at(criterion.threshold, point) == pytest.approx(5.33649490774e-9, rel=1e-11, abs=0)
    assert result.criteria["reversible"].verdict.condition == sp.Eq(nu, 3)


def test_example_4_2_with_five_parameters():
    c = sp.symbols("c0:3")
    q = [[-b, b, 0], [2 * a, -2 * (a + b), 2 * b], [0, 3 * a, -3 * a]]

    def status(*inequalities):
        model = rv.Model(
            [x], q, [(c_i - 1) / 2 * x for c_i in c], [x] * 3, assume=[a > 0, b > 0, *inequalities]
        )
        return rv.check(model, criteria=["reversible"], timeout=60).criteria["reversible"].status

    assert status(b + c[0] < 0, a - b - c[1] > 0, a - c[2] > 0) == "proved"
    assert status(b + c[0] < 0, a - b - c[1] > 0) == "undecided"


def test_a_free_exponent():
    result = rv.check(rv.load("ou").subs({"gamma": R(7, 4)}), p=p, criteria=["additive"])
    assert result.criteria["additive"].verdict.condition == (p < R(1, 2))


def test_the_users_own_symbol_comes_back():
    positive = sp.Symbol("gamma", positive=True)
    region = rv.region(rv.Model([x], [[-4, 4], [positive, -positive]], [x, -x / 2], [1, 1]), "averaging")
    assert (region.condition, region.complete, repr(region)) == (positive < 2, True, "gamma < 2")


@pytest.mark.parametrize(
    ("generator", "drift", "diffusion", "criterion", "expected"),
    [
        # Without assumptions, the rates must still make an irreducible generator.
        ([[-4, 4], [a, -a]], [x, -x / 2], [1, 1], "multiplicative", sp.Interval.open(0, 1)),
        ([[-3 - a, a, 3], [1, -3, 2], [1, 2, -3]], [-x] * 3, [1] * 3, "averaging", sp.Interval(0, sp.oo)),
        ([[0]], [-x], [a * x], "averaging", sp.Interval.open(-sp.sqrt(2), sp.sqrt(2))),
        ([[0]], [-x], [1 + a * x], "additive", sp.FiniteSet(0)),
        ([[0]], [-x], [1 / a], "averaging", sp.Reals - sp.FiniteSet(0)),
        ([[0]], [(sp.sqrt(a) - 2) * x], [1], "averaging", sp.Interval.Ropen(0, 4)),
    ],
)
def test_regions_in_one_parameter(generator, drift, diffusion, criterion, expected):
    region = rv.region(rv.Model([x], generator, drift, diffusion), criterion)
    assert region.complete and region.condition.as_set() == expected


def test_a_region_in_the_plane_agrees_with_the_numeric_path():
    y = sp.Symbol("y")
    drift = [[-x + a * y, -y], [-2 * x, -x - y]]
    model = rv.Model([x, y], [[-1, 1], [b, -b]], drift, [sp.eye(2)] * 2, assume=[b > 0])
    region = rv.region(model, "multiplicative")
    points = [{"a": i, "b": j} for i in (-4, 0, 2, R(5, 2), 3) for j in (R(1, 5), 1, 9)]
    statuses = [
        rv.check(model.subs(v), criteria=["multiplicative"]).criteria["multiplicative"].status for v in points
    ]
    assert region.complete and set(statuses) == {"proved", "refuted"}
    assert [region.status_at(point) for point in points] == statuses


def test_a_transcendental_region_is_covered_by_boxes():
    region = rv.region(rv.Model([x], [[0]], [(sp.exp(a) + a - 3) * x], [1]), "averaging")
    assert not region.complete
    assert [box["status"] for box in region.to_json()["boxes"]] == ["proved", "undecided", "refuted"]
    assert [region.status_at({a: v}) for v in (0.79, 0.8)] == ["proved", "refuted"]


def test_boxes_start_where_a_single_assumption_does():
    region = rv.region(rv.Model([x], [[0]], [(sp.exp(a) + a - 3) * x], [1], assume=[a > 0]), "averaging")
    assert min(box.ranges[a][0] for box in region.boxes) == 0
    assert [region.status_at({a: v}) for v in (0.79, 0.8)] == ["proved", "refuted"]


def test_boxes_in_the_plane_refute_what_is_clearly_false():
    model = rv.Model([x], [[-1, 1], [b, -b]], [(sp.exp(a) - 2) * x, -x], [1, 1], assume=[b > 0])
    region = rv.region(model, "averaging")
    # Σμβ < 0 exactly when b(eᵃ − 2) < 1.
    assert [region.status_at({a: u, b: v}) for u, v in ((0, 1), (2, 1), (1, 3))] == [
        "proved",
        "refuted",
        "refuted",
    ]


def test_an_empty_region_names_the_hypothesis_that_fails():
    cycle = [[-a, a, 0], [0, -1, 1], [1, 0, -1]]
    assert "is reversible” fails" in str(rv.region(rv.Model([x], cycle, [-x] * 3, [1] * 3), "reversible"))


@pytest.mark.usefixtures("no_grace")
def test_running_out_of_time_is_undecided():
    model = rv.load("ou").free("gamma")
    criteria = dict(rv.check(model, timeout=0.001).criteria)
    assert criteria.pop("partition").verdict.reason == "the chain is finite"
    assert {c.status for c in criteria.values()} == {"undecided"}
    region = rv.region(model, "averaging", timeout=0.001)
    assert (region.condition, region.complete, region.status_at({"gamma": 1})) == (
        sp.false,
        False,
        "undecided",
    )


def test_assumptions_that_no_value_meets_are_bad_input():
    with pytest.raises(rv.InputError, match="no value"):
        rv.check(rv.Model([x], [[-1, 1], [a, -a]], [-x, -x], [1, 1], assume=[a < 0]))


def test_scalar_drift_asks_for_rest_at_zero_where_regularity_depends_on_a_parameter():
    model = rv.Model([x], [[0]], [1 - 2 * x + 1 / (a + x**2)], [x])
    region = rv.region(model, "scalar_drift", timeout=120)
    assert region.status_at({a: 5}) != "proved"


def test_a_lipschitz_constant_without_a_closed_form_leaves_conditions_exact():
    y, rate = sp.Symbol("y"), sp.Symbol("rate", positive=True)
    drift = [[x / 2, -y], [-5 * x, -5 * y]]
    model = rv.Model([x, y], [[-4, 4], [rate, -rate]], drift, [[[x], [1]], [[1], [1]]])
    result = rv.check(model, criteria=["averaging"], timeout=120)
    assert result.regimes[0].bounds.lipschitz.exact is None
    # β = (2, −10) and μ ∝ (rate, 4).
    assert result.criteria["averaging"].verdict.condition == (rate < 20)
    assert (result.L.exact, result.notes) == (5, ())
    assert sp.simplify(result.mean_beta.exact - (2 * rate - 40) / (rate + 4)) == 0


def test_a_region_has_exact_ends_where_beta_is_the_root_of_a_cubic():
    y, z = sp.symbols("y z")
    drift = sp.Matrix([a * x + y, z - y, x / 2 - 2 * z])
    jacobian = drift.jacobian([x, y, z])
    (end,) = sp.solve((jacobian + jacobian.T).det(), a)
    region = rv.region(rv.Model([x, y, z], [[0]], [list(drift)], [sp.eye(3)]), "averaging", timeout=120)
    assert (region.condition, region.complete) == (a < end, True)


def test_a_region_says_nothing_of_values_that_a_symbol_excludes():
    rate = sp.Symbol("rate", positive=True)
    region = rv.region(rv.Model([x], [[0]], [(rate - 1) * x], [1]), "averaging", timeout=120)
    assert [region.status_at({rate: value}) for value in (0.5, 1)] == ["proved", "refuted"]
    with pytest.raises(rv.InputError, match="rate > 0"):
        region.status_at({rate: -1})


def test_a_number_keeps_the_condition_under_which_it_is_known():
    found = rv.check(rv.Model([x], [[0]], [a * x**3 - 2 * x], [1]), criteria=["averaging"], timeout=120)
    assert found.L.exact is sp.oo
    assert [found.L.condition.subs(a, value) for value in (-1, 0)] == [sp.true, sp.false]
    assert sp.sympify(found.to_json()["L"]["condition"]) == found.L.condition


def test_a_parameter_named_e_reads_back_apart_from_the_constant():
    rate = sp.Symbol("E")
    document = rv.check(rv.Model([x], [[0]], [-sp.E * x + rate * x], [1]), criteria=["averaging"]).to_json()
    assert sp.expand(sp.sympify(document["mean_beta"]["exact"], {"E": rate})) == 2 * rate - 2 * sp.E
