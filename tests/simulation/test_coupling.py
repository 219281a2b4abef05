"""Statistical assertions allow five standard errors, a false-alarm level of about 1e-6 each."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from rsdp_verify.errors import InputError
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.coupling import couple
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.separation import separation_step


def scalar(drift, noise):
    return Model(["x"], [[0]], [drift], [noise])


def three_state_exponent(delta):
    """Σ μ_i E log|1 + δ a_i + √δ s_i z|, by quadrature."""

    def mean_log(a, s):
        zero = -(1 + delta * a) / (s * math.sqrt(delta))
        return integrate.quad(
            lambda z: math.log(abs(s * math.sqrt(delta) * (z - zero))) * stats.norm.pdf(z),
            -12,
            12,
            points=[zero],
        )[0]

    return np.dot([0.2, 0.36, 0.44], [mean_log(1 / 2, 1 / 3), mean_log(-2, 2), mean_log(-3, 1)])


@pytest.mark.parametrize(("delta", "behaviour"), [(0.1, "contracts"), (3.6, "contracts"), (3.7, "separates")])
def test_ou_pairs_have_the_exact_exponent_long_after_floats_would_meet_or_overflow(delta, behaviour):
    run = couple(load("ou"), delta, 30_000, 40)
    exact = -(math.log(1 + delta) + 8 * math.log(abs(1 - delta / 2))) / 9 / delta
    assert (run.behaviour, run.merged, run.diverged) == (behaviour, 0, 0)
    assert abs(run.rate - exact) < 5 * run.rate_se


def test_three_state_separates_where_its_exponent_vanishes():
    exact = optimize.brentq(three_state_exponent, 0.6, 0.8, xtol=1e-5)
    found = separation_step(load("three_state"))
    assert exact == pytest.approx(0.727, abs=1e-3)
    assert found.lower < exact < found.upper < found.lower + 0.025
    assert found.step == pytest.approx(exact, abs=0.006)
    assert json.loads(json.dumps(found.to_json(), allow_nan=False))["step"] == found.step


def test_multiplicative_pairs_are_followed_past_underflow():
    run = couple(load("three_state"), 0.2, 5000, 100)
    assert run.log_ratios.max() < -1000
    assert abs(run.rate + three_state_exponent(0.2) / 0.2) < 5 * run.rate_se


def test_a_pair_is_two_ordinary_paths_with_one_seed():
    model = load("planar")
    ends = [simulate(model, 0.05, 30, 20, x0=start, keep=True).samples for start in ([1, 2], [4, -2])]
    run = couple(model, 0.05, 30, 20, x0=[1, 2], y0=[4, -2], regime=1)
    assert run.log_ratios == pytest.approx(np.log(np.linalg.norm(ends[0] - ends[1], axis=1) / 5))


def test_sudden_noise_after_a_quiet_regime_does_not_merge_a_pair():
    run = couple(Model(["x"], [[-0.01, 0.01], [0.01, -0.01]], "-x", [0, 1]), 0.5, 2000, 50)
    assert run.merged == 0
    assert run.rate == pytest.approx(2 * math.log(2), rel=1e-6)


def test_exact_merging_divergence_and_no_change_are_told_apart():
    assert couple(scalar("-x", 1), 1, 10, 5).to_json()["merged"] == 5
    assert couple(scalar("-x", 1), 1, 10, 5).behaviour == "contracts"
    assert couple(scalar("-x^3", 2), 1, 50, 5).behaviour == "diverges"
    assert couple(scalar(0, 1), 0.1, 500, 50).behaviour == "unclear"
    with pytest.raises(InputError, match="equals x0"):
        couple(load("ou"), 0.1, x0=2, y0=2)


def test_a_step_of_1e_minus_12_still_shows_the_rate():
    run = couple(scalar("-x/2", 1), 1e-12, 1000, 20)
    assert (run.behaviour, run.rate) == ("contracts", pytest.approx(0.5, rel=1e-3))
    assert couple(scalar(1, 0), 1e-12, 1000, 20).behaviour == "unclear"


@pytest.mark.parametrize("speed", [1e-6, 1, 1e6])
def test_the_search_finds_its_own_time_scale(speed):
    found = separation_step(scalar(f"-{speed}*x", 1), steps=50, paths=4)
    assert found.step == pytest.approx(2 / speed, rel=1e-3)


def test_a_model_that_never_contracts_has_no_separation_step():
    found = separation_step(scalar("x", 1), steps=50, paths=4)
    assert (found.step, found.lower) == (None, None)
    assert "did not clearly contract at any step" in str(found)


@pytest.mark.parametrize("centre", [0, 10**6])
def test_the_rate_does_not_depend_on_where_the_origin_is(centre):
    shifted = couple(scalar(f"-tanh(x - {centre})", 0), 0.1, paths=4, x0=centre + 1, y0=centre + 2)
    beside = couple(Model(["x", "y"], [[0]], [[f"{centre} - 2x", "-tanh(y)"]], [[[1], [0]]]), 0.1, paths=4)
    for run in (shifted, beside):
        assert run.rate == pytest.approx(-math.log(0.9) / 0.1, rel=2e-3)
        assert not any("unreliable" in note for note in run.notes)


def test_a_rate_that_floats_cannot_resolve_is_called_unreliable():
    run = couple(scalar("-tanh(x - 10^11)", 0), 0.1, paths=4, x0=10**11 + 1, y0=10**11 + 2)
    assert "unreliable" in " ".join(run.to_json()["notes"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("starts", [{"x0": 0, "y0": "1e-320"}, {"x0": "1e308"}])
def test_starts_at_the_ends_of_the_floats(starts):
    run = couple(scalar("-x", 1), 0.1, paths=20, **starts)
    assert run.behaviour == "contracts" and run.rate == pytest.approx(-math.log(0.9) / 0.1)


def test_two_pairs_do_not_find_a_trend_that_is_not_there():
    # The factors 1.1 and 1/1.1 are equally likely, so the true rate is 0.
    model = Model(["x"], [[-1, 1], [1, -1]], ["x", "-10x/11"], [1, 1])
    assert {couple(model, 0.1, 2000, 2, seed=seed).behaviour for seed in range(40)} == {"unclear"}
