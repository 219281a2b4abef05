import json

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

from rsdp_verify.errors import InputError
from rsdp_verify.means.moments import stationary_moments
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.ensemble import simulate

GENERAL = Model(
    ["x", "y"],
    [[-1, 1, 0], [0, -2, 2], [3, 1, -4]],
    [["1 - 2*x + y", "-y - 2"], ["x/4 - y", "x - 3*y + 1"], ["-x + 3", "sqrt(2)*x - 2*y"]],
    [[["1 + x/4", 0], ["y/3", 1]], [["y/4", "x/5 - 1"], [0, 2]], [[1, 1], ["x/3 - y/4", 0]]],
)


def test_ou_has_the_known_moments():
    found = stationary_moments(load("ou"), 0.1)
    assert found.diffusion.second_moment.exact == sp.Rational(7, 6)
    assert float(found.scheme.second_moment) == pytest.approx(0.9898377478, abs=1e-10)
    assert found.scheme.second_moment.is_within(sp.Rational(1, 10**30))
    assert float(found.bias.second_moment) == pytest.approx(0.9898377478 - 7 / 6, abs=1e-10)
    assert json.loads(json.dumps(found.to_json()))["scheme"]["mean"][0]["exact"] == "0"


def test_one_regime_gives_the_lyapunov_solutions():
    a, noise = np.array([[-1, 3], [-2, -2]]), np.array([[1, 0, 2], [1, 1, 0]])
    found = stationary_moments(Model(["x", "y"], [[0]], [["-x + 3*y + 8", "-2*x - 2*y"]], [noise]), "1/8")
    assert [entry.exact for entry in found.scheme.mean] == [2, -2]
    continuous = solve_continuous_lyapunov(a, -noise @ noise.T)
    discrete = solve_discrete_lyapunov(np.eye(2) + a / 8, noise @ noise.T / 8)
    assert np.array(found.diffusion.covariance, dtype=float) == pytest.approx(continuous)
    assert np.array(found.scheme.covariance, dtype=float) == pytest.approx(discrete)


def test_a_general_affine_scheme_agrees_with_its_simulation():
    """Five standard errors on five figures: a false-alarm level of about 3e-6."""
    exact, run = stationary_moments(GENERAL, 0.2).scheme, simulate(GENERAL, 0.2, 100, 200_000, keep=True)
    mean = np.array(exact.mean, dtype=float)
    assert np.all(np.abs(run.mean - mean) < 5 * np.array(run.mean_se))
    products = np.einsum("pa,pb->pab", run.samples - mean, run.samples - mean)
    gaps = products.mean(axis=0) - np.array(exact.covariance, dtype=float)
    assert np.all(np.abs(gaps) < 5 * products.std(axis=0) / np.sqrt(run.paths))


def test_the_bias_is_of_first_order_down_to_tiny_steps():
    coarse, fine = (stationary_moments(GENERAL, delta).bias for delta in ("1e-6", "1e-12"))
    assert float(coarse.second_moment) / float(fine.second_moment) == pytest.approx(1e6, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "values", "delta", "has_diffusion", "has_scheme"),
    [
        ("ou", {}, 1.9985, True, True),
        ("ou", {}, 1.9986, True, False),
        ("ou", {"gamma": 1}, None, False, False),
        ("ou", {"gamma": 1.5}, 0.1, False, False),
        ("planar", {}, 0.127, True, True),
        ("planar", {}, 0.1271, True, False),
        ("planar", {"r": 1}, None, False, False),
    ],
)
def test_moments_are_given_exactly_where_they_are_stable(name, values, delta, has_diffusion, has_scheme):
    found = stationary_moments(load(name).subs(values), delta)
    assert (found.diffusion is not None, found.scheme is not None) == (has_diffusion, has_scheme)
    assert ("not mean-square stable" in str(found)) != has_scheme


@pytest.mark.parametrize("name", ["birth_death", "double_well"])
def test_other_models_are_refused(name):
    with pytest.raises(InputError, match="only for affine"):
        stationary_moments(load(name))


def test_square_root_noise_has_the_moments_of_a_gamma_law():
    model = Model("x", [[0]], ["2 - x"], ["sqrt(x)"], domain="x > 0")
    found = stationary_moments(model, order=5).diffusion
    assert [q.exact for q in found.higher.values()] == [sp.rf(4, k) / 2**k for k in (3, 4, 5)]


def test_a_finite_mean_without_a_variance():
    found = stationary_moments(Model("x", [[0]], ["1 - x"], ["3x/2"]))
    assert (found.diffusion, found.finite["diffusion"]["x"].exact) == (None, 1)
    assert found.infinite_from == {"diffusion": 2}


def test_the_moments_at_a_time():
    found = stationary_moments(Model("x", [[0]], ["-x"], ["x"]), "1/4", order=3, time=2, x0=3)
    assert float(found.diffusion.mean[0]) == pytest.approx(3 * np.exp(-2), rel=1e-14)
    assert float(found.diffusion.higher["x**3"]) == pytest.approx(27, rel=1e-14)
    assert float(found.scheme.second_moment) == pytest.approx(9 * (0.75**2 + 0.25) ** 8, rel=1e-14)


@pytest.mark.parametrize("scheme", ["backward", "split_step"])
def test_an_implicit_scheme_has_the_moments_of_its_recursion(scheme):
    """One step is Y′ = (Y + δ + √δ·N·Z/2)/(1 + δ), where Z is Y, or (Y + δ) if the drift comes first."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)
    states = np.array([1.0])
    for _ in range(2):
        noisy = states + 0.5 * (scheme == "split_step")
        states = ((states + 0.5)[:, None] + np.sqrt(0.5) * nodes * noisy[:, None] / 2).ravel() / 1.5
    model = Model("x", [[0]], ["1 - x"], ["x/2"])
    found = stationary_moments(model, 0.5, scheme=scheme, order=4, time=1).scheme.higher["x**4"]
    assert float(found) == pytest.approx(np.average(states**4, weights=np.outer(weights, weights).ravel()))


def test_a_scheme_that_can_reach_an_undefined_noise_has_no_moments():
    found = stationary_moments(Model("x", [[0]], ["1 - x"], ["sqrt(x)"]), 0.1)
    assert (found.scheme, found.finite["scheme"]) == (None, {})
