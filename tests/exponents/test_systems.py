import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.criteria.exponents.plane import arcs
from rsdp_verify.exact.enclose.float_intervals import Intervals
from tests.exponents.paths import PAIR, UNIT, check, coupled_rate, holds, planar, status

FEW = settings(max_examples=max(settings().max_examples // 12, 3))
SHEARS = [["-x + 5y", "-y"], ["-x", "-5x - y"]]
DIFFUSION = ["gap_exponent"]
quarters = st.integers(-6, 6).map(lambda k: sp.Rational(k, 4))
x, y, a = sp.symbols("x y a")


@pytest.mark.parametrize(("r", "value"), [(1, -0.01281715), (8, -0.633627611)])
def test_the_reference_system(r, value):
    result = check(planar(SHEARS, rates=[[-r, r], [r, -r]]), DIFFUSION)
    assert holds(result.exponent, value, 1e-8) and result.exponent.upper - result.exponent.lower < 1e-7
    assert status(result, "diffusion") == "proved" and (result.moment_limit.upper < 2) == (r == 1)


def test_the_moment_limit_is_2_where_the_mean_square_is_neutral():
    """For x″ + x′ + x = s·x·W′, the second moments have a constant solution at s² = 2."""
    result = check(planar([["y", "1 - x - y"]], [[[0], ["sqrt(2)*x"]]], [[0]]), DIFFUSION)
    assert holds(result.moment_limit, 2) and result.moment_limit.is_within(sp.Rational(1, 10**5))


def test_slow_switching_between_saddles():
    """Poisson's equation has no smooth solution here. The oracle multiplies exact flows."""
    flows = np.array([[[-1, 1], [1, -10]], [[-0.5, 2], [-0.5, -3]]])
    model = planar([list(sp.Matrix(A).applyfunc(sp.Rational) * sp.Matrix([x, y])) for A in flows])
    exponent, random = check(model, DIFFUSION).exponent, np.random.default_rng(0)
    states, logs, times = np.ones((400, 2)), np.zeros(400), random.exponential(size=(220, 400, 1))
    for k, t in enumerate(times):
        values, vectors = (part.real for part in np.linalg.eig(flows[k % 2]))
        states = (states @ np.linalg.inv(vectors).T * np.exp(values * t)) @ vectors.T
        logs += np.log(lengths := np.hypot(*states.T)) * (k >= 20)
        states /= lengths[:, None]
    assert holds(exponent, logs.sum() / times[20:].sum(), 0.005) and exponent.upper - exponent.lower < 0.01


@pytest.mark.parametrize(
    ("drifts", "noises", "exponent"),
    [
        ([["x + 7y", "-y"], ["-3x", "y/2"]], [[["x"], ["y"]]] * 2, "-3/4"),
        ([["-2x + y", "x - 2y"], ["x/2 + y/4", "x/4 + y/2"]], None, "-1/8"),
        ([["-2x + y", "x - 3y"]] * 2, None, "(sqrt(5) - 5)/2"),
        ([["-x + y", "-x - y"], ["-2x + 3y", "-3x - 2y"]], [[["y"], ["-x"]]] * 2, "-1"),
        # Triangular in the basis (1, 1), (0, 1), with the diagonals (−1, −2) and (1/2, 1).
        ([["-2x + y", "-y"], ["x/2", "y - x/2"]], None, "-1/4"),
    ],
)
def test_triangular_systems_are_exact(drifts, noises, exponent):
    assert sp.simplify(check(planar(drifts, noises), DIFFUSION).exponent.exact - sp.S(exponent)) == 0


def test_one_matrix_in_three_variables():
    model = rv.Model(["x", "y", "z"], [[0]], [["y", "z", "-x - 2y - 3z"]], [[[0], [0], [1]]])
    result = check(model, DIFFUSION)
    assert (
        holds(result.exponent, np.roots([1, 3, 2, 1]).real.max(), 1e-12)
        and result.moment_limit.exact is sp.oo
    )


def test_the_region_of_a_damped_oscillator():
    model = planar([[y, -x - a * y]], [[[0], [1]]], [[0]])
    condition = check(model).conclusions["diffusion"]["ergodic"].verdict.condition
    assert condition.as_set() == sp.Interval.open(0, sp.oo)


@pytest.mark.parametrize(
    ("drift", "noise", "measure"),
    [
        (["x + y", "-y"], [[0], [1]], "refuted"),
        (["x", "-y"], [[0], [1]], "undecided"),
        (["x + y - 1", "1 - y"], [["x"], [0]], "proved"),
    ],
)
def test_what_a_positive_exponent_refutes(drift, noise, measure):
    """The second model has an invariant measure on the line x = 0."""
    result = check(planar([drift], [noise], [[0]]))
    for subject in ("diffusion", "scheme"):
        assert (status(result, subject), status(result, subject, "invariant_measure")) == ("refuted", measure)


@pytest.mark.parametrize(("shift", "answer"), [("0", "refuted"), ("1", "proved")])
def test_the_sign_in_three_variables(shift, answer):
    rows = [["x/2 + 2y", "-2y + 2z", "x/2 - z"], ["x/2 - y", "x - z/2", "y - 3z"]]
    drifts = [[f"{row} - {shift}*{name}" for row, name in zip(own, "xyz", strict=True)] for own in rows]
    model = rv.Model(["x", "y", "z"], PAIR, drifts, [[["x/3 + 1"], ["y/2"], ["z/5"]]] * 2)
    result, (rate, error) = check(model, DIFFUSION), coupled_rate(model, 0.02, steps=600, paths=100)
    assert status(result, "diffusion") == answer and holds(result.exponent, rate, 4 * error + 0.02)


@pytest.mark.parametrize(("scheme", "theta"), [("euler", 0), ("theta", 0.5)])
def test_the_planar_step_is_near_the_limit(scheme, theta):
    model = rv.load("planar")
    step = float(check(model, ["pathwise"], scheme=scheme).criteria["pathwise"].threshold.lower)
    (below, error), (above, _) = (coupled_rate(model, share * step, theta) for share in (1, 1.15))
    assert below < 4 * error < above


def test_a_planar_step_beyond_the_limit_is_refuted():
    result = check(rv.load("planar"), ["pathwise"], delta="1/4")
    rate, error = coupled_rate(rv.load("planar"), 0.25)
    assert holds(result.step_exponent, rate, 4 * error) and result.step_exponent.is_within(sp.Rational(1, 10))
    assert status(result, "scheme", "invariant_measure") == "refuted"


def test_a_tiny_step_has_nearly_the_exponent_of_the_diffusion():
    exponent = check(rv.load("planar"), ["pathwise"], delta="1/100000").step_exponent
    assert holds(exponent, -0.633627611, 1e-4) and exponent.is_within(sp.Rational(1, 50))


@FEW
@given(st.lists(quarters, min_size=12, max_size=12), st.booleans(), st.sampled_from(["1/50", "1/2"]))
def test_bounds_hold_the_rate_of_coupled_paths(entries, is_noisy, delta):
    first, second, noise = (sp.Matrix(2, 2, entries[k : k + 4]) * sp.Matrix([x, y]) for k in (0, 4, 8))
    drifts = [list(rows - sp.Matrix([x, y]) * sp.Rational(9, 10)) for rows in (first, second)]
    model = planar(drifts, [(noise / 2).tolist()] * 2 if is_noisy else [UNIT] * 2)
    result = check(model, ["pathwise"], delta=delta)
    rate, error = coupled_rate(model, float(sp.S(delta)), steps=400, paths=100)
    # A short run has not yet forgotten its first direction.
    assert holds(result.step_exponent, rate, 4 * error + 0.1)
    threshold = result.criteria["pathwise"].threshold
    assume(threshold is not None)
    rate, error = coupled_rate(model, float(threshold.lower), steps=100, paths=100)
    assert rate < 4 * error


def test_angles_and_logarithms_on_the_circle():
    random, count = np.random.default_rng(0), 64
    points, widths = random.normal(size=(2, 4000)), random.exponential(0.1, size=(2, 2, 4000))
    first, last = arcs.turns(
        *(Intervals(p - w[0], p + w[1]) for p, w in zip(points, widths, strict=True)), count
    )
    angles = np.arctan2(points[1], points[0]) * count / np.pi
    assert ((angles - first) % count <= last - first).all() and np.median(last - first) < count / 8
    values = np.exp(random.uniform(-600, 600, 4000))
    assert abs(arcs.logarithm(values) - np.log(values)).max() < arcs.LOG_ERROR / 2
