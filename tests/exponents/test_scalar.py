from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import rsdp_verify as rv
from rsdp_verify.criteria.exponents.mean_logarithm import MeanLogarithm
from rsdp_verify.exact.balls import precision
from rsdp_verify.report.conclusion import conclusion
from rsdp_verify.schemes.factors import gaussian
from rsdp_verify.schemes.factors.logarithms import Patch
from tests.exponents.paths import (
    PAIR,
    chain,
    check,
    coupled_rate,
    holds,
    normal_mean,
    scalar_exponent,
    scalar_factors,
    status,
)

FEW = settings(max_examples=max(settings().max_examples // 8, 5))
SCHEMES = {"euler": 0, "theta": 0.5, "backward": 1, "split_step": 1}
tenths = st.integers(-30, 15).map(lambda k: sp.Rational(k, 10))
x, a, s = sp.symbols("x a s")


@pytest.mark.parametrize(
    ("name", "exponent", "moment_limit", "step"),
    [("noisy", "-7/8", 0.6970923749, 0.5736681968), ("three_state", "-1301/450", 2.3430178756, 0.7273892751)],
)
def test_reference_values(name, exponent, moment_limit, step):
    result = check(rv.load(name))
    threshold = result.conclusions["scheme"]["ergodic"].threshold
    assert result.exponent.exact == sp.Rational(exponent) and status(result, "diffusion") == "proved"
    for quantity, value in ((result.moment_limit, moment_limit), (threshold, step)):
        assert holds(quantity, value, 1e-10) and quantity.is_within(sp.Rational(1, 10**25))
    (above,) = {o.above for o in result.criteria["pathwise"].outcomes if o.above}
    assert float(above) == pytest.approx(step, rel=1e-9)


@pytest.mark.parametrize(("name", "measure"), [("noisy", "refuted"), ("three_state", "proved")])
def test_beyond_the_limit_only_an_equilibrium_keeps_a_measure(name, measure):
    result = check(rv.load(name), delta="3/4")
    assert (status(result, "scheme"), status(result, "scheme", "invariant_measure")) == ("refuted", measure)
    assert not result.delta.covered


@pytest.mark.parametrize(
    ("drifts", "noises", "measure"),
    [
        (["x - 1", "2x - 2"], ["x - 1", 0], "proved"),
        (["x - 1", "2x - 1"], [0, 0], "refuted"),
        (["x/2", "x/2"], ["x", "x"], "proved"),
        (["x/2 + 1", "x/2"], ["x", "x"], "refuted"),
        ([1, -1], [0, 0], "refuted"),
    ],
)
def test_an_exponent_that_is_not_negative(drifts, noises, measure):
    result = check(rv.Model("x", PAIR, drifts, noises))
    assert status(result, "diffusion") == "refuted" and result.moment_limit is None
    assert status(result, "diffusion", "invariant_measure") == measure


def test_a_step_that_only_flips_the_state_keeps_its_measures():
    result = check(rv.Model("x", PAIR, ["1 - x"] * 2, [0, 0]), delta=2)
    assert (status(result, "scheme"), status(result, "scheme", "invariant_measure")) == ("refuted", "proved")


def test_a_window_of_good_steps_beyond_the_limit_is_not_refuted():
    """At δ = 1 the second regime sends every state to one point."""
    model = rv.Model("x", PAIR, ["-20x", "-x"], [1, 1])
    result = check(model, delta=1)
    assert result.criteria["pathwise"].threshold.upper < 1 and status(result, "scheme") == "proved"
    assert all(o.above.lower > 1 for o in result.criteria["pathwise"].outcomes if o.above)


@pytest.mark.parametrize(("scheme", "theta"), SCHEMES.items())
def test_values_at_a_step(scheme, theta):
    model, delta = rv.load("noisy"), 0.125
    result = check(model, delta="1/8", scheme=scheme)
    assert holds(result.step_exponent, scalar_exponent(model, delta, theta), 1e-9)
    p = float(result.step_moment_limit)
    moments = [float(normal_mean(lambda y: y**p, *factor)) for factor in scalar_factors(model, delta, theta)]
    radius = abs(np.linalg.eigvals(np.diag(moments) @ expm(delta * chain(model)[0]))).max()
    assert p > 0.1 and radius == pytest.approx(1, abs=1e-9)


def test_the_text_says_which_moments_are_finite():
    noisy, resting = (" ".join(conclusion(check(rv.load(name)))) for name in ("noisy", "three_state"))
    assert "finite moments of every lower order, and of no other" in noisy
    assert "point mass" in resting and "of no other" not in resting


@pytest.mark.parametrize("scheme", ["theta", "backward"])
def test_every_step_where_the_mean_square_grows(scheme):
    model = rv.Model("x", [[0]], ["1 - x"], ["3x/2"])
    assert check(model, scheme=scheme).criteria["pathwise"].threshold.exact is sp.oo
    assert all(scalar_exponent(model, delta, SCHEMES[scheme]) < 0 for delta in (0.1, 2, 1000))


def test_formulas_in_free_parameters():
    model = rv.Model("x", PAIR, [a * x + 1, x / 4 + 1], [s * x, x])
    result, values = check(model), {a: sp.S.Half, s: 2}
    assert result.exponent.exact.subs(values) == sp.Rational(-7, 8)
    assert float(result.moment_limit.exact.subs(values)) == pytest.approx(0.6970923749, abs=1e-10)
    condition = result.conclusions["diffusion"]["ergodic"].verdict.condition
    for slope, is_ergodic in (("2249/1000", True), ("9/4", False), (3, False)):
        assert bool(condition.subs(values | {a: sp.Rational(slope)})) is is_ergodic


def test_a_countable_chain():
    """The law is geometric, and the mean of 1/i is log 2."""
    result = check(rv.load("birth_death"))
    assert holds(result.exponent, 0.6 - np.log(2), 1e-15) and status(result, "diffusion") == "proved"


@cache
def around_one(w):
    return normal_mean(mpmath.log, 1, w**0.5, mpmath.mp)


@given(st.integers(-40, 40), st.sampled_from([1e-12, 1e-3, 0.3, 1, 7, 500]))
def test_gaussian_means(c, w):
    c /= 8
    with precision(80):
        low, high = (gaussian.mean_log(arb(c), arb(w), side) for side in (-1, 1))
        ends = [float(low), float(high), float(gaussian.moment(arb(c), arb(w), arb(0.75)).log())]
        bound = float(gaussian.small_noise_slope(arb(w)) * w)
    power = mpmath.log(normal_mean(lambda y: y**0.75, c, w**0.5))
    assert ends == pytest.approx([*[normal_mean(np.log, c, w**0.5)] * 2, power], abs=1e-9)
    assert bound >= around_one(w) - 1e-15


@settings(max_examples=settings().max_examples * 8)
@given(st.tuples(tenths, tenths, tenths, tenths), st.integers(0, 4), st.integers(0, 60), st.integers(1, 40))
def test_a_cell_is_covered_only_if_each_step_in_it_is(slopes, quarters, start, width):
    patches = [[Patch.point(slopes[k], slopes[k + 2] ** 2)] for k in (0, 1)]
    cell = sp.Rational(start, 16), sp.Rational(start + width, 16) if width < 38 else sp.oo
    theta = sp.Rational(quarters, 4)
    assume(cell[0] > 0 or cell[1].is_finite)
    assume(theta * max(slopes[:2]) <= 0 or theta * max(slopes[:2]) * cell[1] < 1)
    with precision(80):
        condition = MeanLogarithm([arb(0.25), arb(0.75)], patches, theta, is_exact=True)
        claims = {True: condition.covers(*cell), False: cell[0] > 0 and condition.grows(*cell)}
        inside = [cell[0] + (sp.Rational(k * width, 160) if width < 38 else 3**k) for k in range(1, 11)]
        for claim in (claim for claim, is_made in claims.items() if is_made):
            assert all(condition.probe(delta).holds is claim for delta in inside)


@FEW
@given(st.tuples(tenths, tenths, tenths, tenths), st.sampled_from(list(SCHEMES)))
def test_paths_meet_below_the_limit_and_part_above_it(slopes, scheme):
    model = rv.Model(
        "x", [[-1, 1], [3, -3]], [k * x + 1 for k in slopes[:2]], [k * x + 1 for k in slopes[2:]]
    )
    criterion, theta = check(model, scheme=scheme, digits=10).criteria["pathwise"], SCHEMES[scheme]
    assume(criterion.threshold is not None and criterion.threshold.upper.is_finite)
    limit = float(criterion.threshold)
    assert all(scalar_exponent(model, share * limit, theta) < 0 for share in (0.3, 0.99999))
    rate, error = coupled_rate(model, 0.83 * limit, theta, steps=100)
    assert rate < 4 * error
    for above in {float(o.above) for o in criterion.outcomes if o.above}:
        rate, error = coupled_rate(model, 1.21 * above, theta, steps=100)
        assert rate > -4 * error and scalar_exponent(model, 1.00001 * above, theta) > 0


@pytest.mark.parametrize(("drift", "good", "bad"), [("a*x", -1, 1), ("1 - a^2*x", 1, 0)])
def test_an_infinite_moment_limit_keeps_its_condition(drift, good, bad):
    """The law is normal where the slope is negative, and there is none elsewhere."""
    model = rv.Model("x", [[0]], [drift], ["1"], parameters={"a": 1}).free("a")
    limit = check(model, ["gap_exponent"]).moment_limit
    (name,) = limit.condition.free_symbols
    assert limit.exact is sp.oo and limit.condition.subs(name, good) and not limit.condition.subs(name, bad)
