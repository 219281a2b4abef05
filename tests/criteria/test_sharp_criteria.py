import random

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import linalg, optimize

import rsdp_verify as rv
from tests.criteria.sharp_oracles import affine_models, log_mean, moment_radius, real
from tests.oracles import mild_rates, stiff_rates

SHARP = ["mean_contraction", "log_contraction", "mean_square"]
R, (x, y) = sp.Rational, sp.symbols("x y")
HALF = settings(max_examples=settings().max_examples // 2)
shares = st.integers(1, 999).map(lambda k: real(R(k, 1000)))


def check(model, **options):
    return rv.check(model, criteria=SHARP, timeout=200, **options)


def planar(generator, *matrices):
    drifts = [list(sp.Matrix(A) * sp.Matrix([x, y])) for A in matrices]
    return rv.Model([x, y], generator, drifts, [sp.eye(2)] * len(matrices))


def assert_is_the_limit(threshold, holds, tolerance, below=()):
    lower, upper = real(threshold.lower), real(threshold.upper)
    assert 0 <= upper - lower <= tolerance * lower
    assert all(holds(lower * share) for share in (1 - real(R(1, 10**12)), *below))
    assert not holds(upper)


@pytest.mark.parametrize(
    ("name", "values", "thresholds"),
    [
        ("ou", {}, [2, 3.65041634525, 1.99850948719]),
        ("ou", {"gamma": "3/2"}, [0.4, 3.1707146831, 0]),
        ("ou", {"gamma": 2}, [0, 0, 0]),
        ("three_state", {}, [0.362895005097, 0.432832784251, 0.331000003272]),
        ("reversible", {}, [0.77868852459, 0.81897372262, 0.775649785144]),
        ("planar", {}, [0, 0, 0.12703451119]),
        ("planar", {"r": 4}, [0, 0, 0]),
    ],
)
def test_reference_values(name, values, thresholds):
    criteria = check(rv.load(name).subs(values)).criteria.values()
    assert [c.status for c in criteria] == ["proved" if t else "refuted" for t in thresholds]
    assert [float(c.threshold or 0) for c in criteria] == pytest.approx(thresholds, rel=1e-10)


@given(affine_models([1], mild_rates | stiff_rates) | affine_models([2, 3]), shares)
def test_log_contraction_holds_below_its_threshold_and_fails_at_the_upper_end(model, share):
    threshold = rv.check(model, criteria=["log_contraction"]).criteria["log_contraction"].threshold
    assume(threshold is not None)
    assert_is_the_limit(threshold, lambda delta: log_mean(model, delta) < 0, 1e-6, [share])


@HALF
@given(affine_models([1], mild_rates | stiff_rates) | affine_models([2]), shares)
def test_the_moment_recursion_contracts_below_the_threshold_and_stops_at_the_upper_end(model, share):
    found = rv.check(model, criteria=["mean_square"], digits=15).criteria["mean_square"]
    if found.status == "proved":
        assert_is_the_limit(found.threshold, lambda delta: moment_radius(model, delta) < 1, 1e-6, [share])
    else:
        assert found.status == "refuted"
        assert moment_radius(model, real(R(1, 10**16))) > 1 - real(R(1, 10**30))


@given(affine_models([1, 2]))
def test_the_sharp_threshold_is_never_below_the_papers(model):
    result = rv.check(model, digits=8, criteria=["additive", "multiplicative", "reversible", *SHARP])
    paper = result.best(from_paper=True)
    assume(paper is not None)
    mean, log = (result.criteria[name].threshold for name in SHARP[:2])
    assert paper.threshold.upper < mean.lower <= log.lower <= result.best().threshold.lower


@pytest.mark.parametrize(
    "model",
    [
        planar([[0]], [[-1, 1], [0, -1]]),
        planar([[-1, 1], [1, -1]], [[-1, 10**4], [0, -1]], [[-2, 3000], [0, -1]]),
        planar([[-1, 1], [1, -1]], [[0, 1], [-(10**4), -10]], [[0, 1], [-9000, -20]]),
        planar([[-1, 1], [1, -1]], [[-1, 1], [0, -R(1, 10**9)]], [[-2, 0], [0, -R(1, 10**9)]]),
        planar([["auto", sp.pi], [sp.sqrt(2), "auto"]], [[-sp.E, 1], [0, -1]], [[-1, 0], [sp.sqrt(3), -1]]),
        rv.load("planar").subs({"r": 4 + R(1, 10**15)}),
    ],
    ids=["defective", "far from normal", "stiff spring", "two time scales", "irrational", "nearly critical"],
)
def test_awkward_matrices(model):
    threshold = check(model, digits=10).criteria["mean_square"].threshold
    assert_is_the_limit(threshold, lambda delta: moment_radius(model, delta) < 1, 1e-6, [real(R(1, 3))])


def test_a_narrow_window_of_failure_ends_the_threshold():
    """Σμ log m is positive only for about a thousandth of the steps, near the top of its first hump."""

    def model(gamma):
        return rv.Model([x], [[-1, 1], [gamma, -gamma]], [-x, -8 * x], [1, 1])

    def top(gamma):
        found = optimize.minimize_scalar(
            lambda d: -gamma * np.log(1 - d) - np.log(8 * d - 1), bounds=(0.2, 0.9)
        )
        return -found.fun, found.x

    tangent = optimize.brentq(lambda gamma: top(gamma)[0], 1, 3)
    peak, (with_window, without) = top(tangent)[1], (model(R(f"{tangent + s:.9f}")) for s in (-1e-6, 1e-6))
    result = check(with_window, delta=1)
    assert peak - 2e-3 < float(result.criteria["log_contraction"].threshold) < peak
    assert result.delta.by == ("log_contraction",)
    assert not check(with_window, delta=R(f"{peak:.6f}")).delta.covered
    assert check(without).criteria["log_contraction"].threshold.lower > 1


@pytest.mark.parametrize(
    ("name", "delta", "by"),
    [
        ("ou", "1.99", SHARP),
        ("ou", 2, ["log_contraction"]),
        ("ou", "sqrt(13)", ["log_contraction"]),
        ("ou", "3.7", []),
        ("planar", "0.127", ["mean_square"]),
        ("planar", "0.128", []),
    ],
)
def test_a_step_is_tested_itself(name, delta, by):
    assert list(check(rv.load(name), delta=delta).delta.by) == by


def test_a_step_can_be_proved_where_small_steps_are_not():
    result = check(rv.load("ou").subs({"gamma": "5/2"}), delta=2)
    assert result.best() is None
    assert result.delta.by == ("log_contraction",)


def float_limit(condition, far):
    grid = np.linspace(1e-6, far, 200)
    first = next(k for k, delta in enumerate(grid) if condition(delta) > 0)
    return optimize.brentq(condition, grid[first - 1], grid[first], xtol=1e-13)


def assert_encloses_float_limits(result, generator, factors, far, tolerance):
    generator = np.array(generator, dtype=float)
    mu = linalg.expm(1000 * generator)[0]
    conditions = {
        "log_contraction": lambda d: mu @ np.log(factors(d)),
        "mean_square": lambda d: (
            max(abs(linalg.eigvals(factors(d)[:, None] * linalg.expm(d * generator)))) - 1
        ),
    }
    for name, condition in conditions.items():
        threshold, limit = result.criteria[name].threshold, float_limit(condition, far)
        assert limit * (1 - tolerance) <= threshold.lower <= limit * (1 + 1e-9)
        assert threshold.upper >= limit * (1 - 1e-9)


def test_many_regimes():
    draw, size = random.Random(1), 50
    generator = [
        [draw.randint(1, 9) * (draw.random() < 0.2 or j == (i + 1) % size) for j in range(size)]
        for i in range(size)
    ]
    for i, row in enumerate(generator):
        row[i] -= sum(row)
    a, s = np.array([[draw.randint(-12, 2) / 4, draw.randint(0, 3) / 4] for _ in range(size)]).T
    result = check(rv.Model([x], generator, [R(v) * x for v in a], [R(v) * x + 1 for v in s]))
    assert_encloses_float_limits(result, generator, lambda d: (1 + d * a) ** 2 + d * s**2, 3, 1e-6)


def test_a_seldom_visited_regime_of_a_stiff_chain_leaves_the_threshold_tight():
    q = sp.Matrix([[0, R(7, 10**5), 0], [1000, 0, R(9, 100)], [10**4, R(7, 20000), 0]])
    q -= sp.diag(*(q * sp.ones(3, 1)))
    slopes = [0, -R(1, 200), -R(3, 200)]
    model = rv.Model([x], q, [a * x for a in slopes], [1] * 3)
    threshold = rv.check(model, criteria=["mean_square"]).criteria["mean_square"].threshold
    # At such steps every row of exp(δQ) is μ, so the limit solves Σμ(1 + δa)² = 1.
    (law,) = q.T.nullspace()
    limit = -2 * law.dot(slopes) / law.dot([a**2 for a in slopes])
    assert threshold.lower <= limit <= threshold.upper and threshold.is_within(R(1, 10**6))


def test_nonlinear_regimes_go_through_their_one_step_factors():
    generator, t = [[-4, 4], [1, -1]], np.linspace(0, 2 * np.pi, 200_001)
    model = rv.Model([x], generator, [x / 2 + sp.sin(x) / 2, -2 * x + sp.sin(x)], [1, sp.sin(x + 1)])
    slopes = [(0.5 + np.cos(t) / 2, 0), (-2 + np.cos(t), np.cos(t + 1))]

    def factors(delta):
        return np.array([np.max((1 + delta * b) ** 2 + delta * s**2) for b, s in slopes])

    assert_encloses_float_limits(check(model), generator, factors, 1, 1e-4)


def test_a_superlinear_drift_gets_no_step():
    result = check(rv.Model([x], [[0]], [-x - x**3], [1]), delta="1e-9")
    assert [c.status for c in result.criteria.values()] == ["refuted"] * 3
    assert not result.delta.covered


def test_sharp_constants_are_used_where_larger_ones_are_stated():
    result = rv.check(rv.Model([x], [[0]], [-x], [1], beta=[1]))
    assert result.mean_beta.exact == 1
    assert result.criteria["mean_contraction"].threshold.exact == 2


def test_free_parameters():
    gamma = sp.Symbol("gamma")
    result = check(rv.load("ou").free("gamma"))
    formula = result.criteria["mean_contraction"].conditional_threshold.exact
    assert [formula.subs(gamma, value) for value in (R(1, 2), R(3, 2))] == [2, R(2, 5)]
    assert result.criteria["log_contraction"].conditional_threshold is None
    region = rv.region(rv.load("planar").free("r"), "mean_square")
    assert region.complete
    assert region.condition.as_set() == sp.Interval.open(0, R(1, 4)) | sp.Interval.open(4, sp.oo)


def test_a_free_noise_level_leaves_the_thresholds_numeric():
    model = rv.Model([x], [[-4, 4], [R(1, 2), -R(1, 2)]], [x, -x / 2], [sp.Symbol("s")] * 2)
    assert float(check(model).criteria["mean_square"].threshold) == pytest.approx(1.99850948719, rel=1e-10)
