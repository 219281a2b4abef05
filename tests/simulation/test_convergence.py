"""Statistical assertions allow five standard errors, a false-alarm level of about 1e-6 each."""

import json
import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rsdp_verify as rv
from rsdp_verify.analysis import analyse
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.simulation.convergence.decay import proved_decay
from rsdp_verify.simulation.convergence.distances import study_convergence
from rsdp_verify.simulation.convergence.wasserstein import Sample, transport_cost
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.strategies import affine_models
from rsdp_verify.studies import convergence
from tests.simulation.recursions import Recursions

ONE_REGIME = Model(["x"], [[0]], ["-x"], [1])


def test_transport_is_the_best_matching_where_sorting_is_not():
    ones = np.ones(2, dtype=int)
    left, right = Sample(np.array([[0.0], [1]]), ones), Sample(np.array([[1.0], [2]]), ones)
    assert transport_cost(left, right, 0.5) == pytest.approx(math.sqrt(2) / 2)
    rng = np.random.default_rng(0)
    first, second = (Sample(rng.normal(size=(6, 2)), rng.integers(1, 3, 6)) for _ in range(2))
    best = min(
        np.mean(
            (np.linalg.norm(first.points - second.points[k], axis=1) + (first.regimes != second.regimes[k]))
            ** 0.3
        )
        for k in map(list, permutations(range(6)))
    )
    assert transport_cost(first, second, 0.3) == pytest.approx(best)


def test_every_step_size_reads_one_brownian_path_and_one_chain():
    """The study's samples are rebuilt from the normals and the regimes of a plain simulation."""
    model = load("birth_death")
    nothing_proved = Findings(model=model, digits=10, criteria={})
    study = study_convergence(nothing_proved, deltas=["3/4", "1/2"], refinement=4, burn_in=6, paths=32)
    assert (study.reference_delta, study.burn_in) == (1 / 8, 6)
    normals = simulate(Model(["x"], [[0]], ["-x"], [1]), 1, 48, 32, every=1).trajectories[:, 1:, 0]
    regimes = simulate(model, "1/8", 48, 32, every=1).trajectory_regimes
    for level, ratio in enumerate((6, 4, 1)):
        x = np.ones(32)
        for k in range(0, 48, ratio):
            x += ratio / 8 * (0.6 - 1 / regimes[:, k]) * x + math.sqrt(2 / 8) * normals[:, k : k + ratio].sum(
                axis=1
            )
        assert study.samples[:, level, 0] == pytest.approx(x, rel=1e-10, abs=1e-12)


def test_the_estimates_lie_above_a_known_distance():
    """The laws are centred normals of variance 1/(2 - δ), so W₁ is E|z| times the gap of the deviations."""
    study = convergence(ONE_REGIME, deltas=[1, 0.5, 0.25], refinement=32, paths=4096)
    for level, rung in enumerate(study.ladder):
        deviation = (2 - rung.delta) ** -0.5
        exact = math.sqrt(2 / math.pi) * (deviation - (2 - study.reference_delta) ** -0.5)
        assert exact - 5 * rung.transport_se < rung.transport < min(rung.coupling, exact + study.noise_floor)
        assert rung.second_moment_bias == pytest.approx(deviation**2 - 0.5)
        assert stats.kstest(study.samples[:, level, 0] / deviation, "norm").pvalue > 1e-6
    assert study.ladder[0].independent > study.noise_floor + 5 * study.noise_floor_se
    assert study.contraction_rate == pytest.approx(-math.log(1 - 1 / 128) * 128)


@pytest.mark.parametrize(("p", "orders"), [(None, [None, 0.5]), ("1/2", [0.25, 0.25])])
def test_ou_converges_at_the_order_of_the_theorems(p, orders):
    study = convergence(load("ou"), p=p, paths=415, levels=4)
    assert [theorem.order for theorem in study.theorems] == orders
    assert orders[1] - 5 * study.order_se < study.order < 1.3 * orders[1] + 5 * study.order_se
    assert study.burn_in_source == "proved"
    assert all(rung.transport <= rung.coupling for rung in study.ladder)
    report = json.loads(json.dumps(study.to_json(), allow_nan=False))
    assert report["upper_bounds"] == ["coupling", "transport"]
    assert report["ladder"][0]["coupling"] == study.ladder[0].coupling
    assert "not proof" in str(study)


def test_the_proved_rate_tends_to_eta_p():
    decay = proved_decay(analyse(load("ou"), criteria=[]))
    assert decay.of_moment(0.5, 1e-7) == pytest.approx(0.152533270243, rel=1e-5)


@given(affine_models(max_dimension=3), st.sampled_from([1e-6, 0.05, 0.7]))
def test_the_proved_rates_of_affine_models_are_those_of_their_recursions(model, delta):
    decay, recursions = proved_decay(analyse(model, criteria=[], digits=5)), Recursions(model)
    for found, expected in (
        (decay.of_moment(2, delta), recursions.moment_rate(delta)),
        (decay.of_paths(delta), recursions.path_rate(delta)),
    ):
        # A repeated eigenvalue keeps only a part of its digits.
        assert found == pytest.approx(max(expected, 0), rel=1e-3, abs=1e-3)


def test_an_implicit_step_has_its_own_proved_rate():
    """Backward Euler divides the gap of dX = −2X dt + dW by 1 + 2δ."""
    found = analyse(rv.Model("x", [[0]], ["-2x"], [1]), criteria=[])
    assert proved_decay(found, scheme_of("backward")).of_moment(2, 3.0) == pytest.approx(2 * np.log(7) / 3)


def test_only_the_matrix_recursion_gives_the_planar_model_a_rate():
    study = convergence(load("planar"), paths=32, levels=2, refinement=2)
    assert (study.p, study.burn_in_source) == (1, "proved")
    rate = Recursions(load("planar")).moment_rate(study.ladder[0].delta)
    assert study.contraction_rate == pytest.approx(rate / 2)


def test_without_a_moment_the_rate_along_almost_every_path_serves():
    """At γ = 7/4 the moments end at p₀ = 1/2."""
    model = load("ou").subs({"gamma": "7/4"})
    study = convergence(model, p=1, deltas=[0.2, 0.1], refinement=2, paths=32)
    rate = min(Recursions(model).path_rate(delta) for delta in (0.2, 0.1, 0.05))
    assert (study.burn_in_source, study.contraction_rate) == ("pathwise", pytest.approx(rate / 2))
    assert "2p is not below p₀" in str(study)


def test_a_countable_model_has_a_proved_rate():
    study = convergence(load("resets"), paths=64, levels=2, refinement=2, timeout=600)
    assert (study.p, study.burn_in_source) == (1, "proved")
    assert 0 < 2 * study.contraction_rate < Recursions(load("resets")).moment_rate(study.ladder[0].delta)
    assert "still changing" not in str(study)


def test_heavy_tails_get_a_small_exponent_and_are_not_taken_for_a_collapse():
    """The chain comes down at the rate (√2 - 1)², while |x|^p grows at nearly 3p/5: so p₀ is about 0.3."""
    nothing_proved = Findings(model=load("birth_death"), digits=10, criteria={})
    options = {"deltas": [0.2, 0.1], "refinement": 2, "burn_in": 400, "paths": 1000}
    chosen, heavy = (study_convergence(nothing_proved, p=p, **options) for p in (None, 1))
    assert chosen.p < 0.15 and "dominate" not in str(chosen)
    assert abs(chosen.order - chosen.p) < chosen.p / 2
    assert "dominate" in str(heavy) and "drawing together" not in str(heavy)


def test_light_tails_keep_the_usual_exponent_where_no_moment_is_proved():
    nothing_proved = Findings(model=Model(["x"], [[0]], ["x - x^3"], [1]), digits=10, criteria={})
    assert study_convergence(nothing_proved, levels=2, refinement=2, burn_in=1, paths=32).p == 0.5


def test_a_countable_chain_that_has_not_settled_is_pointed_out():
    nothing_proved = Findings(model=load("birth_death"), digits=10, criteria={})
    study = study_convergence(nothing_proved, deltas=[0.2, 0.1], refinement=2, burn_in=0.4, paths=2000)
    assert "still changing" in str(study)


def test_a_distant_start_is_forgotten_too():
    near, far = (convergence(ONE_REGIME, levels=2, refinement=2, paths=64, x0=x0) for x0 in (1, 1e30))
    assert far.ladder[0].coupling == pytest.approx(near.ladder[0].coupling, rel=0.5)


def test_the_error_of_the_order_is_its_spread_over_seeds():
    studies = [convergence(ONE_REGIME, levels=3, refinement=4, paths=64, seed=seed) for seed in range(30)]
    ratio = np.var([s.order for s in studies], ddof=1) / np.mean([s.order_se**2 for s in studies])
    assert stats.chi2.ppf(1e-6, 29) < 29 * ratio < stats.chi2.isf(1e-6, 29)


def test_no_order_is_fitted_to_a_point_mass():
    study = convergence(load("three_state"), paths=64, levels=2)
    assert study.to_json()["order"] is None
    assert "sit at one point" in str(study)


def test_a_step_that_diverges_is_reported_and_left_out_of_the_fit():
    model = Model(["x"], [[0]], ["-x - x^3"], [1])
    study = convergence(model, deltas=[1, "1/32", "1/64"], burn_in=30, paths=64, timeout=1)
    assert [rung.diverged > 0 for rung in study.ladder] == [True, False, False]
    assert math.isnan(study.ladder[0].coupling) and study.order > 0
    assert "diverged" in str(study)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 2}, "only for p ≤ 1"),
        ({"deltas": [0.1, "1/10"]}, "different steps"),
        ({"deltas": [1, "pi"]}, "not rational"),
        ({"deltas": [4, 3]}, "no rate to take a burn-in from"),
        ({"paths": 5}, "from 32"),
        ({"burn_in": 1e12}, "takes more than"),
    ],
)
def test_studies_that_cannot_be_made_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        convergence(ONE_REGIME, **options)


@pytest.mark.parametrize(("noise", "order"), [("1", math.log(35) / 2 / math.log(7)), ("x/2", 0.5)])
def test_a_coarse_reference_does_not_inflate_the_order(noise, order):
    """With the reference step r, the squared distance goes as (δ − r)(2δ − r), or as δ − r for noise x/2.

    Against δ itself, the slopes would be 1.28 and 0.70.
    """
    model = Model(["x"], [[0]], ["1 - x"], [noise])
    study = convergence(model, deltas=[0.02, 0.005], refinement=2, paths=2000)
    assert abs(study.order - order) < 5 * study.order_se < 0.15


def test_a_bias_that_changes_sign_has_no_order():
    model = Model(["x"], [[-3, 3], [1, -1]], ["1 - x", "-2x"], [0, 0])
    study = convergence(model, deltas=[0.2, 0.01], paths=32)
    assert study.ladder[0].second_moment_bias * study.ladder[1].second_moment_bias < 0
    assert math.isnan(study.bias_order)


@pytest.mark.parametrize(("burn_in", "is_short"), [(1, True), (10, False)])
def test_a_short_burn_in_gets_a_note(burn_in, is_short):
    study = convergence(ONE_REGIME, deltas=[0.02, 0.01], paths=32, burn_in=burn_in)
    assert any("may be too short" in note and f"{0.99**100:.0%}" in note for note in study.notes) == is_short


def test_undefined_coefficients_are_not_taken_for_a_lack_of_contraction():
    with pytest.raises(InputError, match="undefined coefficient"):
        convergence(Model(["x"], [[0]], ["1 - x"], ["2*sqrt(x)"]), deltas=[0.2, 0.1], timeout=1)
