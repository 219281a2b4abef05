import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from tests.exponents.paths import OURS, PAIR, check, coupled_rate, normal_mean, planar, status

FEW = settings(max_examples=max(settings().max_examples // 10, 4))


@pytest.mark.parametrize(
    ("drift", "noise"), [("x + 1", "3abs(x)"), ("abs(abs(x) - 1)/4", "3abs(abs(x) - 1)"), ("x", "3abs(x)")]
)
def test_noise_that_a_pair_does_not_feel(drift, noise):
    """σ′² is 9 almost everywhere, but σ(x) = σ(−x). The second model rests at both 1 and −1."""
    result = check(rv.Model("x", [[0]], [drift], [noise]), delta="1/100")
    assert all(result.criteria[name].status != "proved" for name in OURS)
    assert "proved" not in (status(result, "diffusion"), status(result, "scheme"))


def test_the_hull_is_sharper_than_the_two_ranges():
    """The slopes are (1 + t, 2 + t) for t from −1 to 1, so a − s²/2 is at most −1/2. The ranges give 3/2."""
    result = check(rv.Model("x", [[0]], ["x + sin(x)"], ["2x + sin(x)"]))
    (rate,) = result.criteria["gap_exponent"].details[0].value
    assert -0.5 <= rate.upper < -0.4999
    step = float(result.criteria["pathwise"].threshold.lower)

    def worst(delta):
        pairs = ((1 + delta * (1 + t), delta**0.5 * (2 + t)) for t in np.linspace(-1, 1, 9))
        return max(normal_mean(np.log, *pair) for pair in pairs)

    assert worst(step) < 0 < worst(1.1 * step)


def test_a_superlinear_drift_needs_an_implicit_scheme():
    model = rv.Model("x", [[0]], ["x - x^3 + 1"], ["2x"])
    euler, backward = (check(model, scheme=name) for name in ("euler", "backward"))
    assert status(euler, "diffusion") == "proved" and euler.criteria["pathwise"].status == "refuted"
    step = float(backward.criteria["pathwise"].threshold.lower)
    gains = [normal_mean(np.log, 1, 2 * delta**0.5) - np.log(1 - delta) for delta in (step, 1.001 * step)]
    assert gains[0] < 0 < gains[1]


def test_a_sufficient_condition_on_free_parameters():
    x, a = sp.symbols("x a")
    model = rv.Model("x", [[0]], [a * x - x**3 + 1], [2 * x])
    verdict = check(model).conclusions["diffusion"]["ergodic"].verdict
    assert [bool(verdict.proved_when.subs(a, k)) for k in (1, 2)] == [True, False]
    assert verdict.possible_when is sp.true


def test_noise_stabilises_two_variables():
    model = planar([["x/2 + sin(y)/4 + 1", "y/4 + tanh(x)/3"]] * 2, [[["2x + sin(x)/4"], ["2y"]]] * 2)
    result = check(model)
    assert status(result, "diffusion") == "proved" and result.mean_beta.lower > 0
    rate, error = coupled_rate(model, float(result.criteria["pathwise"].threshold.lower), steps=100)
    assert rate < -4 * error


@pytest.mark.parametrize("scheme", ["backward", "split_step"])
def test_noise_stabilises_an_implicit_step_in_two_variables(scheme):
    """With the tilt 2 a step has the mean square ((1 − 8δ)² + 4δ)/(1 − δ)² at 0, and the price is 8δ."""
    model = rv.Model(["x", "y"], [[0]], [["x - x^3 + 1", "y/2"]], [[["2x"], ["2y"]]])
    step = float(check(model, scheme=scheme).criteria["pathwise"].threshold.lower)
    gains = [np.log(((1 - 8 * d) ** 2 + 4 * d) / (1 - d) ** 2) + 8 * d for d in (step, 1.001 * step)]
    assert gains[0] < 0 < gains[1] and normal_mean(np.log, 1, 2 * step**0.5) < np.log(1 - step)


def test_noise_that_only_turns_the_gap_does_not_stabilise():
    result = check(planar([["x/4 + sin(y)/9", "y/4"]] * 2, [[["-3y"], ["3x"]]] * 2))
    assert status(result, "diffusion") == "undecided"


@FEW
@given(st.lists(st.integers(-8, 3), min_size=2, max_size=2), st.integers(1, 8), st.integers(-3, 3))
def test_paths_meet_below_the_threshold(slopes, noise, wave):
    drifts = [f"{k}*x/4 + ({wave})*sin(x)/8 + 1" for k in slopes]
    model = rv.Model("x", PAIR, drifts, [f"{noise}*x/4 + tanh(x)/4", "x + 1"])
    threshold = check(model).criteria["pathwise"].threshold
    assume(threshold is not None)
    for share in (0.3, 1):
        rate, error = coupled_rate(model, share * float(threshold.lower), steps=100)
        assert rate < 4 * error
