"""Whole analyses, against values that were computed by hand or apart from the toolkit."""

import pytest
import sympy as sp

import rsdp_verify as rv

CHAIN = [["auto", 1], [2, "auto"]]


def check(model, *criteria, **options):
    return rv.check(model, criteria=criteria or None, timeout=200, **options)


def statuses(found, subject="diffusion"):
    assert not found.faults
    return {name: str(answer.status) for name, answer in found.conclusions[subject].items()}


def test_double_wells_are_ergodic_and_euler_is_not():
    found = check(rv.load("two_wells"))
    assert statuses(found)["ergodic"] == "proved"
    assert statuses(found, "scheme")["invariant_measure"] == "refuted"
    (inequality,) = found.criteria["exponential_ergodicity"].evidence["inequalities"]
    # The bound π(V) ≤ d/c must respect E X² = 1.2718446086.
    assert sp.expand(inequality["V"][0] - found.model.state[0] ** 2) == 1
    assert inequality["d"] / inequality["c"] > 2.2718


@pytest.mark.parametrize(("delta", "status"), [("1.999", "proved"), (2, "undecided"), ("2.001", "refuted")])
def test_bounded_feedback_has_the_step_limit_2(delta, status):
    found = check(rv.load("bistable"), "step_growth", "euler_escape", delta=delta)
    assert statuses(found, "scheme")["ergodic"] == statuses(found, "scheme")["invariant_measure"] == status
    assert 2 - 1e-9 < found.criteria["step_growth"].threshold.lower <= 2


def test_logistic_growth_persists_or_dies_at_its_rate():
    found = check(rv.load("logistic"))
    assert (statuses(found)["ergodic"], statuses(found)["extinct(x)"]) == ("proved", "refuted")
    assert statuses(found, "scheme")["stays_in_domain"] == "refuted"
    assert "--scheme backward --coordinates log" in " ".join(str(found).split())
    dying = check(rv.load("logistic").subs("a", "-1/2"))
    (exponent,) = (d.value for d in dying.criteria["extinction"].details if d.key == "exponent_x")
    assert exponent.exact == sp.Rational(2, 3) * sp.Rational(-5, 8) + sp.Rational(17, 54)
    assert (statuses(dying)["extinct(x)"], statuses(dying)["invariant_measure"]) == ("proved", "refuted")
    critical = check(rv.load("logistic").subs("a", "-25/72"), "invariant_measure")
    assert statuses(critical)["invariant_measure"] == "refuted"


@pytest.mark.parametrize(
    ("s", "stays", "ergodic"), [("sqrt(2)", "proved", "proved"), ("1.4143", "refuted", "undecided")]
)
def test_fellers_condition_includes_equality(s, stays, ergodic):
    found = statuses(check(rv.load("square_root").subs("s", s), "ergodic"))
    assert (found["stays_in_domain"], found["ergodic"]) == (stays, ergodic)


@pytest.mark.parametrize(
    ("name", "parameter", "conclusion", "expected"),
    [
        ("logistic", "a", "ergodic", sp.Interval.open(sp.Rational(-25, 72), sp.oo)),
        ("square_root", "s", "stays_in_domain", sp.Interval(-sp.oo, sp.sqrt(2))),
    ],
)
def test_thresholds_in_a_parameter(name, parameter, conclusion, expected):
    found = check(rv.load(name).free(parameter), conclusion)
    assert found.conclusions["diffusion"][conclusion].verdict.condition.as_set() == expected


@pytest.mark.parametrize("noise", ["0", "x/2"])
def test_a_double_well_whose_noise_vanishes_is_not_ergodic(noise):
    found = check(rv.Model("x", CHAIN, "x - x^3", noise), "ergodic", "uniqueness", "foster_lyapunov")
    assert statuses(found)["invariant_measure"] == "proved"
    assert statuses(found)["ergodic"] == "refuted"
    assert any('domain = ["x > 0"]' in note for note in found.criteria["uniqueness"].advice) == (noise != "0")


def test_the_mass_at_an_equilibrium_is_invariant_though_every_other_path_runs_away():
    found = check(rv.Model("x", CHAIN, "x + tanh(x)", "x/2"), "transience", "point_mass", delta="1/10")
    assert statuses(found)["ergodic"] == "refuted" and found.criteria["transience"].status != "proved"
    assert statuses(found)["invariant_measure"] == statuses(found, "scheme")["invariant_measure"] == "proved"
    assert not found.delta.covered and found.best() is None


@pytest.mark.parametrize(
    ("scheme", "z", "limit"), [("tamed", 3, sp.oo), ("backward", 0, 1), ("projected", 3, None)]
)
def test_a_scheme_has_the_point_mass_while_its_step_fixes_that_point_alone(scheme, z, limit):
    """Backward Euler's equation is (1 − δ)Z = Y. A projection moves the point 3."""
    model = rv.Model("x", [[0]], f"x - {z}", f"sin(x - {z})")
    outcomes = check(model, "point_mass", scheme=scheme).criteria["point_mass"].outcomes
    assert next((o.threshold.lower for o in outcomes if o.subject == "scheme"), None) == limit


@pytest.mark.parametrize(("noise", "repels"), [("1.41*x", True), ("1.42*x", False)])
def test_a_second_measure_lies_beside_an_equilibrium_only_if_that_repels(noise, repels):
    """Near 0 the logarithm grows at the rate 1 − s²/2."""
    found = check(rv.Model("x", [[0]], "x - x^3", noise), "point_mass").criteria["point_mass"]
    assert any(not outcome.holds and outcome.verdict.is_proved for outcome in found.outcomes) == repels


@pytest.mark.parametrize(
    ("drifts", "options"),
    [(["x - x^3", "1 - x^3"], {}), ("-x", {"domain": ["x > 0"]}), ("sign(x)", {})],
    ids=["in one regime", "on the boundary", "not Lipschitz there"],
)
def test_no_point_mass_without_an_equilibrium_inside(drifts, options):
    criterion = check(rv.Model("x", CHAIN, drifts, "x", **options), "point_mass").criteria["point_mass"]
    assert criterion.status != "proved" and criterion.outcomes is None


@pytest.mark.parametrize(
    ("V", "status", "failing"),
    [
        ("x^2", "proved", None),
        ("Abs(x)^3", "proved", None),
        ("Abs(x)", "refuted", "smooth"),
        ("x^2 + 1/x", "refuted", "smooth"),
        ("-x^2", "refuted", "proper"),
        ("x^2/(1 + x^2)", "refuted", "proper"),
        ("exp(x^4)", "refuted", "drift"),
    ],
)
def test_a_stated_function_is_not_trusted(V, status, failing):
    criterion = check(rv.Model("x", CHAIN, "x - x^3", 1, lyapunov=V), "stated_lyapunov").criteria[
        "stated_lyapunov"
    ]
    assert criterion.status == status
    assert next((h.name for h in criterion.hypotheses if h.verdict.is_refuted), None) == failing
    if failing == "drift":
        x = criterion.verdict.witness["x"]
        assert 4 * x**3 * (x - x**3) + 6 * x**2 + 8 * x**6 > 0


@pytest.mark.parametrize(("V", "status"), [("x^4/2 + v^2 + x*v", "proved"), ("x^4/2 + v^2", "refuted")])
def test_an_oscillator_needs_its_cross_term(V, status):
    model = rv.Model(["x", "v"], [[0]], [["v", "x - x^3 - v"]], [[[0], [1]]], lyapunov=V)
    assert check(model, "stated_lyapunov").criteria["stated_lyapunov"].status == status


def test_claims_state_the_inequality():
    # 𝒜x² + x² = 3x² − 2x⁴ + 1, whose maximum is 17/8.
    model = rv.Model("x", CHAIN, "x - x^3", 1, lyapunov="x^2")
    claims = ["lyapunov_drift(1, 17/8)", "lyapunov_drift(1, 2.12)", "drift_bound(x^2, 3 - x^4)"]
    results = rv.audit(model, claims=claims, timeout=200).claims
    assert [str(result.status) for result in results] == ["proved", "refuted", "proved"]


def holds_at(verdict, **values):
    point = {symbol: sp.S(values[symbol.name]) for symbol in verdict.proved_when.free_symbols}
    return bool(verdict.proved_when.subs(point))


def test_a_stated_function_may_have_free_parameters():
    # 𝒜V = −(x − a)² + a/2, which ends below 0 at x = 0 only if a > 1/2.
    options = {"parameters": {"a": 1}, "assume": ["a > 0"]}
    V = "x - a - a*log(x/a)"
    model = rv.Model("x", [[0]], "x*(a - x)", "x", domain=["x > 0"], lyapunov=V, **options).free("a")
    verdict = check(model, "stated_lyapunov").criteria["stated_lyapunov"].verdict
    assert [holds_at(verdict, a=a) for a in ("1/4", "1/2", "51/100")] == [False, False, True]
    # The term x³v of 𝒜V cancels only if a = 1.
    V = "a*x^4/2 + v^2 + x*v"
    model = rv.Model(["x", "v"], [[0]], [["v", "-x^3 - v"]], [[[0], [1]]], lyapunov=V, **options).free("a")
    verdict = check(model, "stated_lyapunov").criteria["stated_lyapunov"].verdict
    assert [holds_at(verdict, a=a) for a in ("1/2", 1, 2)] == [False, True, False]


def test_a_threshold_is_exact_even_if_the_drift_points_inwards_at_the_critical_value():
    # The rate of log x near 0 is a − 2 + 3x, in which 3x pushes the path away from 0.
    model = rv.Model("x", [[0]], "x*(a + 3*x - x^2)", "2*x", domain=["x > 0"], parameters={"a": 1}).free("a")
    verdict = check(model, "invariant_measure").conclusions["diffusion"]["invariant_measure"].verdict
    assert verdict.condition.as_set() == sp.Interval.open(2, sp.oo)
    assert statuses(check(model.subs("a", 2), "slow_return"))["invariant_measure"] == "refuted"


def test_euler_returns_in_the_norm_of_an_oscillator():
    # Far out the step is I + δA, whose eigenvalues have the squared size 1 − δ + δ².
    model = rv.Model(["x", "v"], [[0]], [["v", "3*sin(x) - x - v"]], [[[0], [1]]])
    answer = check(model, "step_growth").conclusions["scheme"]["ergodic"]
    assert answer.status == "proved" and 0.1 < answer.threshold.lower <= 1


def test_a_stated_function_is_refuted_where_it_rises_along_a_side():
    # As y → 0, 𝒜V tends to 1/2 at x = 4, and is negative at x = 1.
    V = "sqrt(x) - log(x)/2 + sqrt(y) - log(y)/2"
    drift, noise = ["x*(2 + x + y)", "y*(1 + x + y)"], [["x^2", 0], [0, "y^2"]]
    model = rv.Model(["x", "y"], [[0]], [drift], [noise], domain=["x > 0", "y > 0"], lyapunov=V)
    found = rv.check(model, criteria=["stated_lyapunov"], timeout=200).criteria["stated_lyapunov"]
    assert found.status == "refuted" and 2 < found.verdict.witness["x"][0] < 8
