"""Statistical assertions allow five standard errors, a false-alarm level of about 1e-6 each."""

import json
import math
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from rsdp_verify.analysis import analyse
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.model.model import Model
from rsdp_verify.model.reader import load
from rsdp_verify.simulation.convergence import study_convergence
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.planning import proved_rate
from rsdp_verify.simulation.wasserstein import Sample, transport_cost
from rsdp_verify.studies import convergence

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
    study = convergence(load("ou"), p=p, paths=400, levels=4)
    assert [theorem.order for theorem in study.theorems] == orders
    assert orders[1] - 5 * study.order_se < study.order < 1.3 * orders[1] + 5 * study.order_se
    assert study.burn_in_source == "proved"
    report = json.loads(json.dumps(study.to_json(), allow_nan=False))
    assert report["upper_bounds"] == ["coupling", "transport"]
    assert report["ladder"][0]["coupling"] == study.ladder[0].coupling
    assert "not proof" in str(study)


def test_the_proved_rate_tends_to_eta_p():
    assert proved_rate(analyse(load("ou")), 0.5, [1e-7]) == pytest.approx(0.152533270243, rel=1e-5)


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
