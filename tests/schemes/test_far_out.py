"""Schemes that return from far out without contracting, and the one that `check` names."""

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.exact.budget import Budget
from rsdp_verify.report.comparison import scheme_comparison

Q = [[-1, 1], [2, -2]]


def ergodic(model, scheme, criterion, **options):
    found = rv.check(model, scheme=scheme, criteria=[criterion], timeout=300, **options)
    return found.conclusions["scheme"]["ergodic"]


def test_backward_euler_is_named_for_the_double_wells_below_its_solvable_step():
    found = rv.check(rv.load("two_wells"), timeout=300)
    ((scheme, conclusions),) = found.other_schemes.items()
    assert scheme.name == "backward" and conclusions["ergodic"].threshold.exact == sp.Rational(1, 2)
    assert "--scheme backward" in str(found)
    assert ergodic(found.model, "backward", "step_growth", delta="1/2").status == "undecided"
    assert not rv.check(rv.load("ou"), timeout=300).other_schemes


def test_the_growth_criterion_of_a_linear_model_has_the_limit_of_its_gap():
    assert float(ergodic(rv.load("ou"), "backward", "step_growth").threshold) == pytest.approx(0.9560974219)


@pytest.mark.parametrize(
    ("scheme", "criterion", "drifts", "noises"),
    [
        ("backward", "step_growth", ["x - x^3", "2*x - x^3"], [0, 0]),
        ("projected", "projected_ball", ["x - x^3", "2*x - x^3"], ["x", "x"]),
        ("split_step", "step_growth", ["x + sin(x)", "-x"], [1, 1]),
        ("tamed", "step_return", ["x", "-100*x"], [1, 1]),
    ],
)
def test_what_is_not_ergodic_is_not_proved(scheme, criterion, drifts, noises):
    """The last diffusion is ergodic, but its tamed drift moves by 1 either way and mostly outwards."""
    assert ergodic(rv.Model("x", Q, drifts, noises), scheme, criterion, delta="1/10").status != "proved"


@pytest.mark.parametrize(
    ("scheme", "criterion"),
    [("backward", "step_growth"), ("tamed", "step_return"), ("projected", "projected_ball")],
)
def test_proved_schemes_return_from_far_out(scheme, criterion):
    model = rv.load("two_wells")
    assert ergodic(model, scheme, criterion, delta="1/10").status == "proved"
    run = rv.simulate(model, "1/10", 1500, 200, x0=1000, scheme=scheme)
    assert run.diverged == 0 and run.second_moment < 3


def test_tamed_euler_returns_by_linear_noise_and_escapes_by_faster_noise():
    model = rv.Model("x", [[0]], ["x"], ["sqrt(1 + x^2)"])
    assert ergodic(model, "tamed", "step_return", delta="1/20").status == "proved"
    run = rv.simulate(model, "1/20", 4000, 200, x0=1e9, scheme="tamed", keep=True)
    assert np.median(abs(run.samples)) < 1e3
    assert ergodic(model, "tamed", "step_return", delta=4).status == "undecided"
    assert ergodic(rv.load("superlinear"), "tamed", "euler_escape", delta="1/100").status == "refuted"


def test_backward_euler_in_three_dimensions_with_a_linear_direction():
    drifts = [["x - x^3 + y", "y - y^3 - x", "-z"], ["2*x - x^3", "-y^3", "-z^3"]]
    model = rv.Model(["x", "y", "z"], Q, drifts, [sp.eye(3).tolist()] * 2)
    assert ergodic(model, "backward", "step_growth").threshold.exact == sp.Rational(1, 2)


AIT_SAHALIA = ["1/x - 1 + x - x^2", "2/x - 1 + x - 2*x^3"], "x^(5/4)"


def test_backward_euler_stays_positive_where_the_drift_is_singular():
    model = rv.Model("x", Q, *AIT_SAHALIA, domain=["x > 0"])
    assert ergodic(model, "backward", "step_return").threshold.exact is sp.oo
    # The slope of 2x + 1/x tends to 2, and the path runs away.
    growing = rv.Model("x", Q, "2*x + 1/x", 1, domain=["x > 0"])
    found = rv.check(growing, scheme="backward", criteria=["step_return"], timeout=300).conclusions["scheme"]
    assert float(found["stays_in_domain"].threshold) == 0.5 and found["ergodic"].status == "undecided"


@pytest.mark.parametrize("scheme", ["backward", "split_step", "projected"])
def test_square_root_noise_takes_every_scheme_out_of_its_domain(scheme):
    """Backward Euler has no positive solution once Y + sqrt(Y)ΔW < −2δ."""
    found = rv.check(rv.load("square_root"), scheme=scheme, criteria=["leaves_domain"], delta=1, timeout=300)
    assert found.conclusions["scheme"]["stays_in_domain"].status == "refuted"


@pytest.mark.parametrize(("a", "status"), [("-0.347", "proved"), ("-0.348", "undecided")])
def test_backward_euler_in_logarithms_persists_where_the_population_does(a, status):
    """The threshold of the diffusion is a = −25/72."""
    model = rv.load("logistic").subs("a", a)
    assert ergodic(model, "backward", "step_return", coordinates="log").status == status


@pytest.mark.parametrize(("second", "status"), [("1.9*tanh(x)", "proved"), ("2.1*tanh(x)", "undecided")])
def test_a_bounded_drift_is_averaged_over_the_regimes(second, status):
    assert ergodic(rv.Model("x", Q, ["-tanh(x)", second], 1), "euler", "step_return").status == status


@pytest.mark.parametrize(("theta", "status"), [("1/2", "proved"), ("0.49", "undecided")])
def test_a_cubic_drift_needs_half_of_itself_implicit(theta, status):
    """Far out a step multiplies |U| by (1 − θ)/θ."""
    assert ergodic(rv.Model("x", Q, "x - x^3", 1), "theta", "step_return", theta=theta).status == status


@pytest.mark.parametrize(
    ("drift", "status"),
    [
        (["v", "x - x^3 - v"], "refuted"),
        (["v", "(1 - x^2)*v - x"], "refuted"),
        # x is a stable autoregression that drives another, so the scheme is ergodic.
        (["-x", "x^3 - v"], "undecided"),
    ],
)
def test_euler_overshoots_where_the_variables_raise_each_other_to_powers(drift, status):
    model = rv.Model(["x", "v"], [[0]], [drift], [[[0], [1]]])
    found = rv.check(model, criteria=["euler_escape"], timeout=300).conclusions["scheme"]
    assert found["invariant_measure"].status == status
    x, v, step = 1e4, 1e7, sp.lambdify(model.state, list(model.regimes[0].drift))
    for _ in range(5):
        x, v = (y + b / 100 for y, b in zip((x, v), step(x, v), strict=True))
    assert (abs(x) > 1e15) == (status == "refuted")


def test_the_report_compares_the_schemes_on_a_domain():
    model = rv.Model("x", [[0]], "1/x - x", 1, domain=["x > 0"])
    _, table, _ = scheme_comparison(rv.check(model, criteria=["leaves_domain"], timeout=300), Budget.of(900))
    rows = {scheme.text: (name.text, status.word) for (scheme,), (name,), (status,), *_ in table.rows[1:]}
    assert rows["euler"] == rows["split_step"] == ("stays_in_domain", "refuted")
    assert rows["backward"] == ("ergodic", "proved")


@pytest.mark.parametrize(("other", "steps"), [("-x - x^3", "δ > 0"), ("-4*x", "(exactly 1/4)")])
def test_an_escape_names_the_steps_that_it_is_proved_for(other, steps):
    """At δ = 1/4 the linear regime forgets the state, however far the other has thrown it."""
    found = rv.check(rv.Model("x", Q, ["-x^5", other], [1, 1]), criteria=["euler_escape"], timeout=300)
    assert f"{steps}: paths that escape" in " ".join(str(found).split())
