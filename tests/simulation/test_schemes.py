"""Each scheme's kernel, against a plain implementation on the same noise."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

import rsdp_verify as rv
from rsdp_verify.simulation import job
from tests.simulation.reference_steps import Reference, noise_of_seed

Q = [[-4, 4], [3, -3]]
SCALAR = rv.Model("x", Q, ["x - x^3", "-2x - 3x^3"], ["1 + x/2", "1 + x/4"])
SPATIAL = rv.Model(
    ["x", "y", "z"],
    Q,
    [[f"{a}*y - x^3", "-x - y^3 + sin(z)", "-y/2 - z - z^3"] for a in (1, 2)],
    [[[1, 0], ["x/4", 1], [0, "1/2"]]] * 2,
)
SCHEMES = [
    ("euler", {}),
    ("backward", {}),
    ("theta", {"theta": 0.75}),
    ("split_step", {}),
    ("tamed", {}),
    ("projected", {}),
    ("projected", {"radius": 1.5}),
]


def assert_follows(model, scheme, delta, start, steps=3, **options):
    run = rv.simulate(model, delta, steps, 2, x0=start, seed=5, every=1, scheme=scheme, **options)
    reference, noise = Reference(model, delta), noise_of_seed(steps, 2, model.noise_dimension, 5)
    for states, regimes, normals in zip(run.trajectories, run.trajectory_regimes, noise, strict=True):
        for y, following, regime, w in zip(states, states[1:], regimes, normals, strict=False):
            expected = reference.step(scheme, y, regime, w, following, **options)
            assert np.abs(following - expected).max() <= 2e-14 * max(1, np.abs(expected).max())


@pytest.mark.parametrize(("scheme", "options"), SCHEMES)
@pytest.mark.parametrize("model", [SCALAR, SPATIAL], ids=["scalar", "spatial"])
def test_a_kernel_follows_its_formula(model, scheme, options):
    for size in (0.3, -40, 1e6):
        assert_follows(model, scheme, 0.125, [size, -size / 3, 1][: model.dimension], **options)


@pytest.mark.parametrize(
    "drift",
    [
        "-sinh(x) - 30*atan(x - 5) + tanh(x)*cos(x)/(1 + x^2)",
        "-Max(x, 20x) - Min(x, 9x) - x*Abs(x)^(5/3) - Piecewise((x^2, x > 1), (2x - 1, True)) + log(1 + x^2)",
    ],
)
def test_the_solver_converges_from_far_out(drift):
    model = rv.Model("x", [[0]], [drift], [1])
    for start in (0, 1, 7, -900, 1e6, -1e100):
        assert_follows(model, "backward", 0.25, start, steps=2)


def test_a_kink_in_the_plane():
    drift = ["-x*sqrt(x^2 + y^2) + 9y - 20*Max(x + y, 0)", "-y*sqrt(x^2 + y^2) - 9x - 20*Max(x + y, 0)"]
    model = rv.Model(["x", "y"], [[0]], [drift], [[[1, 0], [0, 1]]])
    for start in ([0, 0], [3, -3], [1e6, -2e5]):
        assert_follows(model, "backward", 2, start)


@pytest.mark.parametrize("n", [2, 7])
def test_an_affine_drift_is_solved_directly(n):
    rng = np.random.default_rng(n)
    skew, names = rng.integers(-50, 50, (n, n)), [f"x{k}" for k in range(n)]
    A = skew - skew.T - np.eye(n, dtype=int)
    drift = [" + ".join(["1", *(f"({a})*{x}" for a, x in zip(row, names, strict=True))]) for row in A]
    model = rv.Model(names, [[0]], [drift], [[[0]] * n])
    run = rv.simulate(model, 3, 1, 1, x0=[1e6] * n, keep=True, scheme="backward")
    assert run.samples[0] == pytest.approx(np.linalg.solve(np.eye(n) - 3 * A, [1e6 + 3] * n), rel=1e-11)


@pytest.mark.parametrize("model", [SCALAR, SPATIAL], ids=["scalar", "spatial"])
def test_paths_in_a_vector_are_the_same(model, monkeypatch):
    def run():
        return rv.simulate(model, 0.1, 30, 61, x0=[1e4] * model.dimension, every=7, scheme="backward")

    alone, kinds, address = run(), [], job.kernel_address
    monkeypatch.setattr(job, "_FEWEST_VECTOR_PATH_STEPS", 1)
    monkeypatch.setattr(job, "kernel_address", lambda kind, *rest: kinds.append(kind) or address(kind, *rest))
    assert np.array_equal(run().trajectories, alone.trajectories)
    assert "vector" in kinds


def test_backward_tends_to_the_second_moment_of_two_wells():
    runs = [
        rv.simulate(rv.load("two_wells"), delta, round(6 / delta), 20_000, scheme="backward")
        for delta in (0.45, 0.25, 0.005)
    ]
    large, medium, small = (abs(run.second_moment - 1.2718446086) for run in runs)
    assert large > medium > 4 * runs[2].second_moment_se > small


def test_the_trapezoidal_rule_has_the_exact_variance_at_any_step():
    run = rv.simulate(rv.Model("x", [[0]], ["-2x"], [3]), 4, 100, 20_000, scheme="theta")
    assert abs(run.second_moment - 9 / 4) < 4 * run.second_moment_se < 0.1


@pytest.mark.parametrize(
    ("drift", "delta", "cause"),
    [
        ("2x - x^3", "1/2", "δ < 0.5"),
        ("x^2", "1e-9", "no step"),
        ("sign(x) - x", 0.1, "no step"),
        ("4x", 0.25, "δ < 0.25"),
    ],
)
def test_a_step_without_a_unique_solution_is_refused(drift, delta, cause):
    with pytest.raises(rv.InputError, match=cause):
        rv.simulate(rv.Model("x", [[0]], [drift], [1]), delta, 1, 1, scheme="backward")


def test_a_step_without_a_solution_is_counted():
    model = rv.Model("x", [[0]], ["-1 - x^3"], [0], domain="x > 0")
    run = rv.simulate(model, 2, 1, 3, keep=True, scheme="backward")
    assert run.diverged == 3 and np.isnan(run.samples).all()
    assert "not solved" in str(run)


def test_coupled_paths_contract_at_the_exact_rate():
    run = rv.couple(rv.Model("x", [[0]], ["1 - 3x"], [1]), 5, 200, 4, scheme="backward")
    assert run.rate == pytest.approx(math.log(16) / 5)
    assert run.to_json()["scheme"] == "backward" and "Backward Euler" in str(run)


def test_the_search_stays_below_the_solvable_steps():
    found = rv.separation_step(rv.load("ou"), steps=300, paths=100, scheme="backward")
    assert max(run.delta for run in found.runs) < 1


def test_a_convergence_study():
    study = rv.convergence(
        SCALAR, deltas=["1/8", "1/16", "1/32"], paths=256, burn_in=4, p=1, scheme="backward"
    )
    assert 0.4 < study.order < 1.2
    assert [theorem.order for theorem in study.theorems] == [None, None]


def test_kernels_compile_with_numba_switched_off(tmp_path):
    command = [sys.executable, "-m", "rsdp_verify", "simulate", "ou", "--delta=.1", "--steps=2", "--paths=2"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "RSDP_VERIFY_CACHE": str(tmp_path)}
    shown = subprocess.run(command, env=environment, capture_output=True, check=True, encoding="utf-8").stdout
    assert shown.strip() == str(rv.simulate(rv.load("ou"), 0.1, 2, 2))
