"""The bounds on a cell of steps, against the ratios that they bound."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy as sp
from flint import arb, arb_mat, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.criteria.contraction import log_contraction
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import UNKNOWN
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.workers.isolation import Worker, WorkerCrashed
from rsdp_verify.schemes.factors.base import Gauge, Setting
from rsdp_verify.schemes.factors.cuts import Cut, CutRate, Region, Stiffness
from rsdp_verify.schemes.factors.second_opinion import hold_rate
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.one_step import LinearStep
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.solvability import solvable_below


def quarters(low, high):
    return st.integers(4 * low, 4 * high).map(lambda k: fmpq(k, 4))


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(quarters(-9, 0), quarters(0, 4), quarters(-9, 9), quarters(0, 9)), min_size=1, max_size=4
    ),
    st.sets(quarters(0, 3), min_size=1, max_size=3),
    quarters(0, 3),
    st.none() | quarters(0, 2),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_cuts_bound_every_step_of_a_cell(draws, steps, start, width, switches):
    is_line, is_bounded, is_backward = switches
    points = [(u, u * u + (0 if is_line else more), p, 0 if is_backward else w) for u, more, p, w in draws]

    def rate(delta):
        return max(
            (p + 2 * u + delta * (w - v)) / (1 - 2 * delta * u + delta**2 * v) for u, v, p, w in points
        )

    region = Region(max(u for u, *_ in points), fmpq(10) if is_bounded else None, is_line)
    ratio = fmpq(0 if is_backward else 1)
    w = Stiffness(ratio, max(fmpq(0), *(w - ratio * v for _, v, _, w in points)), is_backward)
    bounds = CutRate(
        region, w, [Cut(c, rate(c), 1 + c * rate(c)) for c in sorted(steps) if 1 + c * rate(c) >= 0]
    )
    end = None if width is None else start + width
    inside = [start + (k**3 if width is None else width * k / 8) for k in range(9)]
    for power in (0, -1) if width is None else (1, 0):
        c = bounds.above(start, end, power)
        assert not c.is_finite() or all(d ** (1 - power) * rate(d) <= c.fmpq() for d in inside)
    for cut in bounds.cuts:
        assert bounds.above(cut.step, cut.step, 1) <= cut.level + arb(1e-9)


@given(st.integers(0, 10**6), st.sampled_from(["backward", "theta", "split_step"]))
def test_the_line_of_an_implicit_step_holds_its_rate(seed, name):
    A, B = np.random.default_rng(seed).integers(-3, 4, (2, 2, 2))
    theta, (a, b) = 0.5 if name == "theta" else 1, (sp.Rational(1, 32), sp.Rational(1, 16))
    with precision(100):
        step = LinearStep([Slopes(sp.Matrix(A), [sp.Matrix(B)]).in_balls()], scheme_of(name))
        first, last = step.line(0, a, b, arb_mat([[1, 0], [0, 1]]))
    for t in (0.1, 0.5, 0.8):
        delta = float(a + t * (b - a))
        inverse = np.linalg.inv(np.eye(2) - theta * delta * A)
        F, G = (
            inverse @ (np.eye(2) + (1 - theta) * delta * A),
            B @ inverse if name == "split_step" else inverse @ B,
        )
        rate = (F.T @ F - np.eye(2)) / delta + G.T @ G
        line = (first * (1 - t) + last * t).entries()
        assert all(
            ball.is_finite() and ball.overlaps(arb(x, 1e-11)) for ball, x in zip(line, rate.flat, strict=True)
        )


def test_a_factor_that_is_too_low_is_a_fault():
    model, half = rv.load("superlinear"), sp.Rational(1, 2)
    # From the second regime to the first, at x = 0: (1 + 1/8)/(1 + 1)² = 1 + δr.
    rate = Fraction(9, 32) * 2 - 2
    arguments = model.regimes[1], model.regimes[0], model.domain, sp.S.One, half
    hold_rate(*arguments, arb(float(rate)))
    with pytest.raises(Contradiction, match="coefficients as written"):
        hold_rate(*arguments, arb(float(rate) - 0.2))


@pytest.mark.parametrize(
    ("state", "drift", "limit"),
    [
        ("x", "2*x - x^3", 1),
        ("x", "-x^3", sp.oo),
        ("x", "sign(x)", 0),
        ("x", "x^3", 0),
        (["x", "y"], ["-x + 100*y", "-y"], sp.oo),
        (["x", "y"], ["4*y", "x"], 1),
    ],
)
def test_solvable_steps(state, drift, limit):
    model = rv.Model(state, [[0]], [drift], [1 if state == "x" else [[1], [1]]])
    assert solvable_below(model, scheme_of("theta"), Budget.of(100)).lower == limit


@pytest.mark.parametrize(("error", "averaging"), [(Contradiction, "undecided"), (WorkerCrashed, "proved")])
def test_a_fault_in_a_theorem_leaves_nothing_standing_that_it_may_touch(monkeypatch, error, averaging):
    def fail(c):
        raise error("a planted fault")

    monkeypatch.setattr(log_contraction, "decide", fail)
    found = rv.check(rv.load("ou"), criteria=["averaging", "log_contraction"])
    assert [c.status for c in found.criteria.values()] == [averaging, "undecided"]
    assert "a planted fault" in found.faults[0]


@pytest.mark.parametrize(
    ("name", "drift", "factor"), [("euler", "-x - sin(x)", None), ("backward", "-x - x^3", 4 / 9)]
)
def test_factors_around_an_equilibrium(name, drift, factor):
    model, half, x = rv.Model("x", [[0]], [drift], [0]), sp.Rational(1, 2), np.linspace(1e-6, 20, 10**5)
    with Worker() as worker:
        setting = Setting(
            model.regimes, model.state, [(UNKNOWN, UNKNOWN)], worker, Budget.of(200), Gauge.ORIGIN
        )
        factors = scheme_of(name).factors(setting)
        factors.search_at(half, Budget.of(200))
    expected = factor or ((1 - (1 + np.sin(x) / x) / 2) ** 2).max()
    assert 1 + float(factors.above(0, 0, half, half, 1)) / 2 == pytest.approx(expected, abs=1e-6)


TERMS = ["sin(x)", "tanh(2x)", "abs(x)", "x/(1 + x^2)", "-x^3", "x^2/(1 + abs(x))"]
NOISES = ["x/2", "sin(x)", "abs(x)", "x^2/3"]


@settings(max_examples=settings().max_examples // 4)
@given(
    st.lists(
        st.tuples(st.integers(-4, 1), st.sampled_from(TERMS), st.sampled_from(NOISES)), min_size=2, max_size=2
    ),
    st.sampled_from(["1", "3/4", "1/2", "0"]).map(sp.Rational),
    st.sampled_from(Gauge),
    st.sampled_from([0, sp.S.Half]),
)
def test_searched_factors_bound_the_ratios_of_every_pair_of_regimes(terms, theta, gauge, tilt):
    model = rv.Model("x", [[-1, 1], [1, -1]], [f"{a}*x + {f}" for a, f, _ in terms], [s for *_, s in terms])
    size = np.geomspace(1e9, 1e10, 500) if gauge is Gauge.FAR else np.geomspace(1e-3, 300, 2000)
    x = np.r_[-size, size]
    functions = [[sp.lambdify(model.state, entry) for entry in r.coefficients] for r in model.regimes]
    y = x * (1 + 1e-6) if gauge is Gauge.GAP else 0 * x
    slopes = [[(f(x) - f(y)) / (x - y) for f in own] for own in functions]

    def rate(i, j, delta):
        (earlier, _), (later, noise), share = slopes[i], slopes[j], float(theta)
        after = (1 + delta * ((1 - share) * later - 2 * float(tilt) * noise)) ** 2 + delta * noise**2
        return ((after / (1 - delta * share * earlier) ** 2).max() - 1) / delta

    unknown, budget = [(UNKNOWN, UNKNOWN)] * 2, Budget.of(600)
    setting = Setting(model.regimes, model.state, unknown, Worker(), budget, gauge, tilts=[[tilt]] * 2)
    factors = scheme_of("theta", theta=theta).factors(setting)
    step = min(factors.solvable.lower, 1) / sp.S(2)
    factors.search_at(step, budget)
    cells = [(0, step / 8, 1), (step / 2, step, 1), (step, step, 1), (step, step * 3 / 2, 0)]
    cells += [(step, sp.oo, power) for power in (0, -1) if factors.solvable.lower is sp.oo]
    for i, j in product(range(2), repeat=2) if factors.in_pairs else [(0, 0), (1, 1)]:
        for start, end, power in cells:
            c = factors.above(i, j, sp.S(start), end, power)
            for delta in np.geomspace(float(start or end / 9), float(min(end, 1000)), 5):
                value = rate(i, j, delta) * delta ** (1 - power)
                assert not c.is_finite() or value <= float(c) + 1e-4 * (1 + abs(value))
        assert not factors.below(i, j, step) > factors.above(i, j, step, step, 1)
