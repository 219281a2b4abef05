import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import brentq

import rsdp_verify as rv
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.exact.budget import Budget
from tests.stability.paths import log_growth, thorough

Q = [[-1, 1], [2, -2]]  # μ = (2/3, 1/3)
SURELY, SQUARE = "almost_surely_stable", "mean_square_stable"
WELLS = rv.Model("x", Q, ["x - x^3", "2x - 2x^3"], ["2x", "2x"])
BUMP = rv.Model("x", Q, ["-x + 4x^2 - x^3", "-x/2 + 3x^2 - x^3"], ["x", "x/2"])
SINE = rv.Model("x", Q, ["-2x - tanh(x)", "x/4"], ["x/2", "x/4"])


def check(model, *criteria, **options):
    return rv.check(model, criteria=criteria, timeout=200, **options)


def statuses(found, subject="diffusion"):
    return tuple(found.conclusions[subject][name].status for name in (SURELY, SQUARE))


def bound(found, name):
    return found.criteria[name].details[0].value


def test_noise_stabilises_and_a_cubic_term_bounds_the_second_moment():
    found = check(WELLS, "radial_rates", "moment_decay", "moment_growth", "euler_escape")
    assert statuses(found) == ("proved", "proved") and statuses(found, "scheme") == ("refuted", "refuted")
    assert bound(found, "radial_rates").exact == sp.Rational(-2, 3)
    # No moment decays faster than the chance of being far from 0, which the linear part gives.
    roots = (np.linalg.eigvals(Q + np.diag([2 * p * p - p, 2 * p * p])).max() for p in np.linspace(0, 1, 999))
    assert min(roots) < bound(found, "moment_decay").upper < 0


def test_khasminskii_conditions_with_superlinear_noise_and_an_unstable_regime():
    model = rv.Model("x", [[-4, 4], [1, -1]], ["x/2 - 3x^3", "-2x - 2x^3"], ["x^2", "x^2/2"])
    found = check(model, "moment_decay")
    assert bound(found, "moment_decay").exact == sp.sqrt(5) - 4
    assert found.criteria["moment_decay"].evidence["inequalities"][0]["p"] == 2


@pytest.mark.parametrize(
    ("drift", "noise"),
    [
        pytest.param("-x + x^3", "x/2", marks=thorough),
        pytest.param("-x + 4x^2 - x^3", "0", marks=thorough),
        ("-x + 4x^2 - x^3", "x(x - 1)/4"),
        ("x^3 - x", "x^2"),
    ],
)
def test_a_stable_linear_part_is_not_enough(drift, noise):
    found = check(rv.Model("x", [[0]], [drift], [noise]), "linearisation", "moment_decay", "radial_rates")
    assert statuses(found) == ("undecided", "undecided")


def test_noise_carries_paths_over_a_bump():
    found = check(BUMP, "radial_rates", "linearisation")
    assert found.conclusions["diffusion"][SURELY].by == "linearisation"
    assert bound(found, "linearisation").exact == sp.Rational(-29, 24)


@pytest.mark.parametrize(
    ("drifts", "noises", "exponent"),
    [
        (["sin(x)", "-x/4"], ["x/2", "tanh(x)"], "1/3"),
        (["-x - 2abs(x) - x^3", "-x"], ["x/2", "x"], "1/12"),
        (["-x^3", "-x^3"], ["0", "0"], "0"),
    ],
)
def test_an_exponent_that_is_not_negative_refutes_both(drifts, noises, exponent):
    found = check(rv.Model("x", Q, drifts, noises), "linearisation")
    assert statuses(found) == ("refuted", "refuted") and bound(found, "linearisation").exact == sp.S(exponent)


def test_a_saddle_is_not_stable():
    model = rv.Model(["x", "y"], Q, [["x - x^3", "x - 9y"], ["-x", "-9y + x*y"]], [[["x/2"], [0]]] * 2)
    assert statuses(check(model, "linearisation")) == ("refuted", "refuted")


def test_the_second_moment_may_grow_while_the_paths_decay():
    linear = rv.Model("x", Q, ["x", "x/2"], ["2x", "2x"])
    assert statuses(check(linear, "moment_growth", "pathwise"), "scheme") == ("proved", "refuted")


@thorough
def test_the_least_rates_refute_only_with_linear_noise():
    bent = rv.Model("x", Q, ["x + sin(x)/2", "x/2"], ["2x", "2x"])
    assert statuses(check(bent, "moment_growth", "radial_rates")) == ("proved", "refuted")
    # Here 𝒜x² ≥ 0, but the square is a strict local martingale.
    strict = rv.Model("x", [[0]], ["-x^3/2"], ["x^2"])
    assert check(strict, "moment_growth").criteria["moment_growth"].status == "undecided"


def test_a_quadratic_form_serves_where_the_norm_does_not():
    drifts = [["10(y - x)", f"{r}x - y - x*z", "x*y - 2z"] for r in ("0.5", "0.9")]
    lorenz = rv.Model(["x", "y", "z"], Q, drifts, [[["x/4"], ["y/4"], ["z/4"]]] * 2)
    assert statuses(check(lorenz, "mean_square_forms")) == ("proved", "proved")


@thorough
def test_the_models_own_function_is_used_only_if_it_is_definite():
    def status(sign):
        model = rv.Model(
            ["x", "y"], [[0]], [[f"{sign}x + 4y", f"{sign}y"]], [[[0], [0]]], lyapunov=f"{sign}(-x^2 - 16y^2)"
        )
        return check(model, "moment_decay").criteria["moment_decay"].status

    assert (status("-"), status("+")) == ("proved", "undecided")


def test_the_threshold_in_mean_square_is_that_of_the_worst_slopes():
    def radius(delta):
        factors = [max((1 - a * delta) ** 2 for a in (2, 3)) + delta / 4, (1 + delta / 4) ** 2 + delta / 16]
        return abs(np.linalg.eigvals(np.diag(factors) @ expm(delta * np.array(Q)))).max()

    limit = brentq(lambda delta: radius(delta) - 1, 0.1, 1)
    assert (
        0.999 * limit < check(SINE, "mean_square_step").criteria["mean_square_step"].threshold.lower <= limit
    )


@pytest.mark.parametrize(
    ("scheme", "delta"),
    [("backward", 0.15), pytest.param("tamed", 0.05, marks=thorough), ("projected", 0.05)],
)
def test_schemes_keep_a_superlinear_model_stable(scheme, delta):
    found = check(WELLS, "stable_step", "mean_square_step", scheme=scheme, delta=str(delta))
    assert statuses(found, "scheme") == ("proved", "undecided" if scheme == "tamed" else "proved")
    assert log_growth(WELLS, scheme, delta, 3)[0] < 0


@thorough
def test_the_schemes_linear_part_gives_the_true_limit():
    def found(**options):
        return check(WELLS, "step_growth", "linearised_step", scheme="backward", **options)

    at_large_step = found(delta="0.3").conclusions["scheme"][SURELY]
    limit = at_large_step.threshold
    assert at_large_step.status == "refuted" and limit.upper - limit.lower < 1e-6
    below, above = (log_growth(WELLS, "backward", float(limit) * k, 1e-40, paths=400) for k in (0.8, 1.2))
    assert below[0] + 3 * below[1] < 0 < above[0] - 3 * above[1]


@pytest.mark.parametrize(
    ("model", "name", "limit"),
    [
        (
            rv.Model("x", Q, ["a*x + 4x^2 - x^3", "-x/2 - x^3"], ["x", "x/2"], parameters={"a": None}),
            SURELY,
            "13/16",
        ),
        pytest.param(
            rv.Model(
                "x", Q, ["x(a - x)", "x(1 - 2x)"], ["x", "3x/2"], domain=["x > 0"], parameters={"a": None}
            ),
            SURELY,
            "9/16",
            marks=thorough,
        ),
        (rv.Model("x", Q, ["a*x", "-x"], ["x", "x/2"], parameters={"a": None}), SQUARE, "-4/15"),
    ],
)
def test_a_free_parameter_gets_its_exact_threshold(model, name, limit):
    verdict = verdict_and_necessary(model, name, None, None, 15, Budget.of(200))[0]
    assert verdict.condition.as_set() == sp.Interval.open(-sp.oo, sp.S(limit))


@settings(max_examples=settings().max_examples // 6)
@given(
    rv.strategies.nonlinear_models(chains=rv.strategies.generators(max_size=2), noise="multiplicative")
    | rv.strategies.superlinear_models(chains=rv.strategies.generators(max_size=2), noise="multiplicative"),
    st.sampled_from(["euler", "backward", "theta", "split_step"]),
)
def test_the_answers_agree_with_simulation(model, scheme):
    found = check(model, "radial_rates", "linearisation", "stable_step", scheme=scheme)
    status, step = found.conclusions["diffusion"][SURELY].status, found.criteria["stable_step"].threshold
    rate, error = log_growth(model, "euler", 0.02, 1e-30 if status == "refuted" else 0.5, steps=300)
    if status == "refuted":
        assert rate + 4 * error > -0.1
    if found.criteria["radial_rates"].verdict.is_proved:
        assert rate - 4 * error < float(bound(found, "radial_rates")) + 0.3
    if step is not None:
        rate, error = log_growth(model, scheme, 0.9 * float(min(step.lower, 5)), 10, steps=150)
        assert rate < 4 * error
