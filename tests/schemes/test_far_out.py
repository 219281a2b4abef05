"""Schemes that return from far out without contracting, and the one that `check` names."""

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv

Q = [[-1, 1], [2, -2]]


def ergodic(model, scheme, criterion, **options):
    found = rv.check(model, scheme=scheme, criteria=[criterion], timeout=300, **options)
    return found.conclusions["scheme"]["ergodic"]


def test_backward_euler_is_named_for_the_double_wells_below_its_solvable_step():
    found = rv.check(rv.load("two_wells"), timeout=300)
    ((scheme, conclusions),) = found.other_schemes.items()
    assert scheme.name == "backward" and conclusions["ergodic"].threshold.exact == sp.Rational(1, 2)
    assert "--scheme backward" in str(found)
    assert ergodic(found.model, "backward", "implicit_growth", delta="1/2").status == "undecided"
    assert not rv.check(rv.load("ou"), timeout=300).other_schemes


def test_the_growth_criterion_of_a_linear_model_has_the_limit_of_its_gap():
    assert float(ergodic(rv.load("ou"), "backward", "implicit_growth").threshold) == pytest.approx(
        0.9560974219
    )


@pytest.mark.parametrize(
    ("scheme", "criterion", "drifts", "noises"),
    [
        ("backward", "implicit_growth", ["x - x^3", "2*x - x^3"], [0, 0]),
        ("projected", "projected_ball", ["x - x^3", "2*x - x^3"], ["x", "x"]),
        ("split_step", "implicit_growth", ["x + sin(x)", "-x"], [1, 1]),
        ("tamed", "tamed_return", ["x", "-100*x"], [1, 1]),
    ],
)
def test_what_is_not_ergodic_is_not_proved(scheme, criterion, drifts, noises):
    """The last diffusion is ergodic, but its tamed drift moves by 1 either way and mostly outwards."""
    assert ergodic(rv.Model("x", Q, drifts, noises), scheme, criterion, delta="1/10").status != "proved"


@pytest.mark.parametrize(
    ("scheme", "criterion"),
    [("backward", "implicit_growth"), ("tamed", "tamed_return"), ("projected", "projected_ball")],
)
def test_proved_schemes_return_from_far_out(scheme, criterion):
    model = rv.load("two_wells")
    assert ergodic(model, scheme, criterion, delta="1/10").status == "proved"
    run = rv.simulate(model, "1/10", 1500, 200, x0=1000, scheme=scheme)
    assert run.diverged == 0 and run.second_moment < 3


def test_tamed_euler_returns_by_linear_noise_and_escapes_by_faster_noise():
    model = rv.Model("x", [[0]], ["x"], ["sqrt(1 + x^2)"])
    assert ergodic(model, "tamed", "tamed_return", delta="1/20").status == "proved"
    run = rv.simulate(model, "1/20", 4000, 200, x0=1e9, scheme="tamed", keep=True)
    assert np.median(abs(run.samples)) < 1e3
    assert ergodic(model, "tamed", "tamed_return", delta=4).status == "undecided"
    assert ergodic(rv.load("superlinear"), "tamed", "tamed_escape", delta="1/100").status == "refuted"


def test_backward_euler_in_three_dimensions_with_a_linear_direction():
    drifts = [["x - x^3 + y", "y - y^3 - x", "-z"], ["2*x - x^3", "-y^3", "-z^3"]]
    model = rv.Model(["x", "y", "z"], Q, drifts, [sp.eye(3).tolist()] * 2)
    assert ergodic(model, "backward", "implicit_growth").threshold.exact == sp.Rational(1, 2)
