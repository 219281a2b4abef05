"""Paths of a model with a domain stay inside it, and have the model's stationary means."""

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.model.coordinates import in_logarithms, logarithm
from tests.simulation.reference_steps import noise_of_seed

# Its stationary law is Beta(2, 4), with the mean 1/3.
JACOBI = rv.Model("x", [[0]], ["1 - 3x"], ["sqrt(x*(1 - x))"], domain="0 < x < 1")


@pytest.mark.parametrize("scheme", ["euler", "backward"])
@pytest.mark.parametrize(
    ("model", "mean", "said"),
    [
        (rv.load("logistic"), 1.2596041745, "steps log(x)"),
        (rv.load("square_root"), 4 / 3, "reflected"),
        (JACOBI, 1 / 3, "reflected"),
    ],
    ids=["logistic", "square_root", "Jacobi"],
)
def test_stationary_means(model, mean, said, scheme):
    run = rv.simulate(model, 0.004, 2500, 2000, keep=True, scheme=scheme)
    assert abs(run.mean[0] - mean) < 4 * run.mean_se[0]
    assert said in str(run)
    coarse = rv.simulate(model, 0.45, 200, 500, every=1, scheme=scheme).trajectories
    lower, upper = map(float, model.domain[0])
    assert ((lower < coarse) & (coarse < upper)).all()


def test_logarithms_solve_geometric_brownian_motion_exactly():
    model = rv.Model("x", [[0]], ["(x - 2)/4"], ["x - 2"], domain="x < 2")
    last = rv.simulate(model, 0.25, 8, 5, x0=-1, keep=True).samples[:, 0]
    brownian = noise_of_seed(8, 5, 1, 0).sum(axis=(1, 2)) / 2
    assert last == pytest.approx(2 - 3 * np.exp((1 / 4 - 1 / 2) * 2 + brownian), rel=1e-12)


@pytest.mark.parametrize("domain", ["x > 1", "x < 3", "1 < x < 3"])
def test_the_change_of_coordinates_is_itos_formula(domain):
    model = rv.Model("x", [[0]], ["sin(x) - x^2"], [["x/2", "exp(-x)"]], domain=domain)
    (x,), old = model.state, model.regimes[0]
    new, u = in_logarithms(model, [x]).regimes[0], logarithm(x, *model.domain[0])
    drift = u.diff(x) * old.drift[0] + u.diff(x, 2) * sum(s**2 for s in old.diffusion[0]) / 2
    for found, expected in zip(
        new.coefficients, [drift, *(u.diff(x) * s for s in old.diffusion[0])], strict=True
    ):
        point = sp.Rational(13, 10)
        assert float(found.subs(x, u.subs(x, point).evalf(30))) == pytest.approx(
            float(expected.subs(x, point))
        )


def test_extinct_paths_do_not_underflow_onto_the_end():
    run = rv.simulate(rv.load("logistic").subs({"a": -500}), 0.01, 2000, 5, keep=True)
    assert run.diverged == 0 and ((run.samples > 0) & (run.samples < 1e-300)).all()


def test_the_scheme_as_it_stands_leaves_and_is_counted():
    model = rv.Model("x", [[0]], [0], ["x"], domain="x > 0")
    run = rv.simulate(model, 1, 1, 400, coordinates="original")
    assert run.diverged == (noise_of_seed(1, 400, 1, 0) <= -1).sum() > 0
    assert "left the domain" in str(run)


def test_each_variable_is_confined_in_its_own_way():
    model = rv.Model(
        ["s", "i"],
        [[0]],
        [["1 - s - 2s*i", "2s*i - i"]],
        [[["s/5", 0], [0, "i/5"]]],
        domain=["s > 0", "i > 0"],
    )
    run = rv.simulate(model, 0.02, 1000, 200)
    assert "steps log(i)" in str(run) and "takes s past" in str(run)
    assert abs(run.mean[0] - (1 + 1 / 50) / 2) < 4 * run.mean_se[0]


def test_coupling_starts_inside():
    run = rv.couple(JACOBI, 0.01, 200, 20)
    assert run.x0 == (0.5,) and 0 < run.y0[0] < 0.5 and run.behaviour == "contracts"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rv.simulate(JACOBI, 0.1, 1, 1, x0=1), "x0: x = 1 is outside the domain"),
        (lambda: rv.couple(JACOBI, 0.1, y0=-1), "y0: x = -1 is outside the domain"),
        (lambda: rv.simulate(rv.load("ou"), 0.1, 1, 1, coordinates="log"), "need a domain"),
        (lambda: rv.simulate(JACOBI, 0.1, 1, 1, coordinates="polar"), "Give auto, log or original"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rv.InputError, match=message):
        call()


def test_the_scheme_in_logarithms_is_checked():
    """log x is a switching Ornstein–Uhlenbeck process with the slope −2, so Euler's limit is 1."""
    gompertz = rv.Model("x", [[-1, 1], [1, -1]], ["x*(1 - 2log(x))", "-2x*log(x)"], "x/2", domain="x > 0")
    ergodic = rv.check(gompertz, coordinates="log", timeout=200).conclusions["scheme"]["ergodic"]
    assert ergodic.status == "proved" and 0.999 < ergodic.threshold.lower <= 1


def test_a_pole_does_not_cancel_in_logarithms():
    model = rv.Model("x", [[0]], ["(x^2 - x)/(2x - 1) * (1 - 4x^2)"], ["x*(1 - x)"], domain="0 < x < 1")
    with pytest.raises(rv.InputError, match="not proved defined"):
        rv.check(model, coordinates="log", timeout=300)
