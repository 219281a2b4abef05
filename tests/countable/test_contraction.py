import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import rsdp_verify as rv
from rsdp_verify.bounds.countable import coefficients
from tests.countable.models import (
    R,
    Truncation,
    birth_death,
    details,
    encloses,
    examined,
    failing,
    first_then,
    i,
    model_of,
    resets,
    statuses,
    x,
    y,
)

QUEUE = birth_death(1, 2)
ON_AVERAGE = ("averaging", "mean_contraction", "log_contraction")


def fractions(low, high):
    return st.fractions(low, high, max_denominator=4).map(sp.Rational)


@st.composite
def chains(draw):
    up, more = draw(fractions(1, 3)), draw(fractions(1, 4))
    wobble = draw(st.sampled_from([1, 1 - 1 / (2 * i), (3 + (-1) ** i) / 4]))
    down = [rv.Jump(i - 1, 2 * up + more, i >= 2)]
    back = draw(
        st.sampled_from(
            [
                down,
                [rv.Jump(i - 1, more * (i - 1), i >= 2)],
                [rv.Jump(1, more, i >= 2)],
                [*down, rv.Jump(3, more)],
                [*down, rv.Jump(i + 2, up / 8), rv.Jump(i - 2, more, i >= 3)],
            ]
        )
    )
    return [rv.Jump(i + 1, up * wobble), *back]


SHAPES = st.sampled_from([1 / i, (-1) ** i, first_then(1, 0), R(1, 2) ** i, i / (i + 4), sp.Min(i, 4) / 4])
slopes = st.builds(lambda a, b, shape: a + b * shape, fractions(-2, 0.5), fractions(-2, 1), SHAPES)
spreads = st.sampled_from([sp.S.Zero, R(1, 2), 1 / i])


@given(chains(), slopes, spreads)
def test_every_verdict_and_step_agrees_with_a_large_truncation(jumps, slope, spread):
    found, oracle = examined(model_of(jumps, slope * x + 1, spread * x + 1)), Truncation(jumps, slope, spread)
    mean, criteria = oracle.mu @ oracle.beta, found.criteria
    assert encloses(found.mean_beta, mean)
    if abs(mean) > 1e-9:
        assert {criteria[name].status for name in ON_AVERAGE} == {"proved" if mean < 0 else "refuted"}
    if mean < -1e-9:
        assert encloses(criteria["mean_contraction"].threshold, -mean / (oracle.mu @ oracle.a**2))
        limit = criteria["log_contraction"].threshold
        assert all(oracle.log_mean(d) < 1e-12 for d in np.linspace(0, float(limit.lower), 200)[1:])
        assert limit.upper is sp.oo or oracle.log_mean(float(limit.upper)) > -1e-12
    for name in ("partition", "reversible", "mean_square"):
        if (step := criteria[name].threshold) is not None:
            assert step.lower <= criteria["log_contraction"].threshold.upper
            assert oracle.second_moment_radius(float(step.lower)) < 1 + 1e-12
            assert details(criteria[name])["lambda"].lower <= -mean + 1e-9
    if found.lambda_0 is not None:
        assert found.lambda_0.lower <= oracle.principal_eigenvalue() + 1e-9


def test_birth_death_has_its_reference_values():
    found, oracle = examined(rv.load("birth_death")), Truncation(QUEUE, R(3, 5) - 1 / i)
    assert found.mean_beta.exact == R(6, 5) - 2 * sp.log(2)
    assert float(found.criteria["mean_contraction"].threshold) == pytest.approx(1.68647263589, abs=1e-11)
    limit = found.criteria["log_contraction"].threshold
    assert encloses(limit, brentq(oracle.log_mean, 3, 5))
    assert limit.is_within(R(1, 10**6))


@pytest.mark.parametrize(
    ("kappa", "status"),
    [("log(2) - 1e-25", "proved"), ("log(2)", "refuted"), ("log(2) + 1e-25", "refuted"), (-1, "proved")],
)
def test_birth_death_turns_at_the_logarithm_of_two(kappa, status):
    found = examined(rv.load("birth_death").subs({"kappa": kappa}), ON_AVERAGE)
    assert {criterion.status for criterion in found.criteria.values()} == {status}


def test_a_tail_that_no_truncation_sees_decides_the_mean():
    slope = sp.Piecewise((-1, i <= 300), (2**302, True))
    found = examined(model_of(QUEUE, slope * x), ON_AVERAGE)
    assert {criterion.status for criterion in found.criteria.values()} == {"refuted"}


def test_unbounded_coefficients_need_only_finite_means():
    criteria = examined(model_of(QUEUE, -i * x + i)).criteria
    assert criteria["mean_contraction"].threshold.exact == R(4, 6)
    assert failing(criteria["partition"]) == ["global_lipschitz", "bounded_c0"]


@pytest.mark.parametrize(
    ("drift", "failed"), [(-(2**i) * x, "lipschitz_drift"), (2**i - x, "integrable_origin")]
)
def test_an_infinite_mean_gives_no_step(drift, failed):
    found = examined(model_of(QUEUE, drift))
    assert failing(found.criteria["mean_contraction"]) == [failed]
    assert found.best() is None


def test_two_dimensions_use_the_exact_factors():
    model = model_of(QUEUE, [-x + y / i, -2 * y], [[x / 2, 0], [0, y / i]], state=(x, y))
    found, regimes = examined(model, ON_AVERAGE), np.arange(1, 60)

    def largest(delta, k):
        step = np.eye(2) + delta * np.array([[-1, 1 / k], [0, -2]])
        return np.linalg.eigvalsh(step.T @ step + delta * np.diag([1 / 4, 1 / k**2]))[-1]

    limit = brentq(lambda delta: 0.5**regimes @ np.log([largest(delta, k) for k in regimes]), 0.3, 1)
    assert encloses(found.criteria["log_contraction"].threshold, limit)
    assert found.criteria["log_contraction"].threshold.is_within(R(1, 10**6))
    # In regime 1, |Av| + (Σ|B_k v|²)^½ is largest where neither norm is.
    turns = np.linspace(0, np.pi, 20001)
    u, v = np.cos(turns), np.sin(turns)
    assert encloses(found.L, (np.hypot(v - u, 2 * v) + np.hypot(u / 2, v)).max())


@pytest.mark.parametrize(
    ("drift", "mean", "has_step"),
    [
        ((1 / i - 1) * x - x**3, 2 * sp.log(2) - 2, False),
        (-2 * x + sp.tanh(x / i), 2 * sp.log(2) - 4, True),
    ],
)
def test_nonlinear_regimes_get_formulas_in_the_index(drift, mean, has_step):
    found = examined(model_of(QUEUE, drift), ON_AVERAGE[:2])
    assert found.mean_beta.exact == mean
    assert found.criteria["averaging"].status == "proved"
    assert found.criteria["mean_contraction"].status == ("proved" if has_step else "refuted")


@pytest.mark.parametrize(("by_convexity_alone", "width"), [(False, R(1, 100)), (True, R(1, 20))])
def test_nonlinear_regimes_without_a_formula_are_bounded_by_convexity(monkeypatch, by_convexity_alone, width):
    if by_convexity_alone:
        monkeypatch.setattr(coefficients, "formula_bounds", lambda *_: {})
        monkeypatch.setattr(coefficients, "SINGLY_OTHERWISE", 1)
    found = examined(model_of(QUEUE, -2 * x + sp.sin(x) / i, sp.cos(x) / 2), ["mean_contraction"])
    grid, regimes = np.linspace(0, 2 * np.pi, 4001), np.arange(1, 60)
    beta = [(-4 + 2 * np.cos(grid) / k + np.sin(grid) ** 2 / 4).max() for k in regimes]
    assert encloses(found.mean_beta, 0.5**regimes @ beta, 1e-6)
    assert found.mean_beta.is_within(width)


@pytest.mark.parametrize(
    ("beta", "L", "status"), [(1 - 1 / i, 2, "proved"), (R(99, 100), R(3, 2), "refuted")]
)
def test_stated_constants_are_used_only_if_they_hold_in_every_regime(beta, L, status):
    model = model_of(resets(1, 3), first_then(-2, (1 - 1 / i) / 2) * x, beta=beta, L=L)
    found = examined(model, ["mean_contraction"])
    assert statuses(found)["stated_beta_2"] == statuses(found)["stated_L"] == status
    assert found.L.exact == 2
    assert float(found.criteria["mean_contraction"].threshold) == pytest.approx(0.9482746070)


def test_a_step_is_tested_itself():
    # Around δ = 5 the first regime's factor (1 − δ/5)² vanishes, beyond a stretch of bad steps.
    slope = first_then(-R(1, 5), -2)
    model, oracle = model_of(QUEUE, slope * x), Truncation(QUEUE, slope)
    assert oracle.log_mean(3) > 0 > oracle.log_mean(5)
    assert examined(model, ["log_contraction"], delta=R(3)).delta.by == ()
    assert examined(model, ["log_contraction"], delta=R(5)).delta.by == ("log_contraction",)
